"""What the calendar adds to load: weekdays, and holidays on fixed dates."""

import calendar

import numpy as np

from gridfold._weather.record import DAYS

_DAY = np.arange(DAYS)
_AFTER_FEBRUARY = _DAY >= 59
_WEEKEND = np.array([0, 0, 0, 0, 0, 0.5, 1])


def calendar_weekdays(year: int) -> np.ndarray:
    """The weekday of each day of a year without 29 February. Monday is 0."""
    return (calendar.weekday(year, 1, 1) + _DAY + calendar.isleap(year) * _AFTER_FEBRUARY) % 7


def find_weekdays(years: list[int], load: np.ndarray) -> np.ndarray:
    """The weekdays, over (year, day), that a load over (year, day, hour) follows.

    Modelled load often puts every weather year on one calendar, whatever its dates say. The dates
    are believed unless weekends read from the load itself explain clearly more of it.
    """
    swing = _swing(load, 7).mean(axis=2)
    dated = np.array([calendar_weekdays(year) for year in years])
    candidates = np.array(
        [(first + _DAY + leap * _AFTER_FEBRUARY) % 7 for leap in (0, 1) for first in range(7)]
    )
    read = candidates[(swing @ _WEEKEND[candidates].T).argmin(axis=1)]

    def explained(weekdays: np.ndarray) -> float:
        return sum(swing[weekdays == day].mean() ** 2 for day in range(7))

    return dated if explained(dated) >= 0.8 * explained(read) else read


def fit_calendar(load: np.ndarray, weekdays: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The MW added by each (weekday, hour), and by each day of the year."""
    swing = _swing(load, 7)
    week = np.array([swing[weekdays == day].mean(axis=0) for day in range(7)])
    if len(load) < 3:
        return week, np.zeros(DAYS)
    dips = _swing(load - week[weekdays], 29).mean(axis=2)
    dip = dips.mean(axis=0)
    # A holiday lowers load on its date in every year, which weather does not.
    error = np.maximum(dips.std(axis=0, ddof=1), dips.std() / 2) / np.sqrt(len(load))
    return week, np.where(dip < -3.5 * error, dip, 0)


def _swing(load: np.ndarray, days: int) -> np.ndarray:
    """Load less its mean at the same hour of the surrounding days."""
    shifts = range(-(days // 2), days // 2 + 1)
    return load - sum(np.roll(load, shift, axis=1) for shift in shifts) / days
