"""A date with the number of a period, such as Great Britain's half hours 1 to 46, 48 or 50."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from gridfold._base.errors import GridfoldError
from gridfold._config.history import time_zone_of
from gridfold._history.clocks import offsets_at
from gridfold._history.dates import Stamps
from gridfold._history.names import terms
from gridfold._history.quality import Log, spelled
from gridfold._history.time_columns import names_hours

_STEPS = (60, 30, 15, 10, 5)
_SET_ZONE = "`time_zone` to the clock of the dates, such as Europe/London"


class Periods(NamedTuple):
    """For each row, its local midnight in minutes since 1970, and its number in that day."""

    midnight: np.ndarray
    numbers: np.ndarray
    title: str
    place: Callable[[int], str]
    """Names a row, by position, in a message."""


def period_stamps(
    periods: Periods, zone: str | None, step: int | None, point: str | None, log: Log
) -> tuple[Stamps, str]:
    """The time of each period, and whether that is its `start` or `end`.

    `point` is what a setting or the header says, and decides whether hour 1 starts at 01:00.
    """
    numbers, hours = periods.numbers, names_hours(periods.title)
    step = 60 if hours else step or _step(periods)
    point = _point(periods, point, log) if hours else "end" if numbers.min() > 0 else "start"
    first = int(point == "end" or (numbers.min() > 0 and numbers.max() >= 1440 // step))
    days, day = np.unique(periods.midnight, return_inverse=True)
    clock = time_zone_of(zone or "UTC")
    offsets = offsets_at(days, clock)
    lengths = (1440 + offsets - offsets_at(days + 1440, clock)) // step
    usual = 1440 // step
    last = pd.Series(numbers + 1 - first).groupby(day).max().to_numpy()

    if (over := last > np.maximum(lengths, usual)).any():
        row = int(np.flatnonzero(over[day] & (numbers + 1 - first == last[day]))[0])
        has = f"has {lengths[day[row]]} periods of {step} minutes on the clock {zone or 'UTC'}"
        raise GridfoldError(
            f"{periods.place(row)}: {_date(days[day[row]])} {has}, and this row has the number "
            f"{numbers[row]}. If the clocks went back on that day, set {_SET_ZONE}."
        )
    if zone is None and (not hours or (last[1:-1] == usual - 1).any()):
        message = "The periods were counted from midnight UTC. If that is wrong, set "
        log.add("warning", "time_zone", f"{message}{_SET_ZONE}.")

    minutes = periods.midnight + numbers * step
    counted = _counted(periods, day, lengths - usual, last - usual, hours, log)
    counted &= point == "end" or first == 0
    ahead = np.where(counted[day], offsets[day], np.nan)
    # Hours 0, 3, 6 and so on are not an hour long.
    is_stated = not hours or (np.diff(np.unique(numbers)) == 1).any()
    return Stamps(minutes, ahead, np.full(len(minutes), step if is_stated else np.nan)), point


def _date(minute: int) -> str:
    return spelled(minute)[:10]


def _step(periods: Periods) -> int:
    """The length of a period in minutes, from how many of them a day has."""
    highest = pd.Series(periods.numbers).groupby(periods.midnight).max()
    named = terms(periods.title)
    for count in (highest.max(), highest.median()):
        for step in _STEPS:
            if abs(count + (periods.numbers.min() == 0) - 1440 / step) <= 60 / step:
                return step
    if {"half", "hh"}.intersection(named) or ("settlement" in named and highest.max() <= 50):
        return 30
    raise GridfoldError(
        f"{periods.place(int(periods.numbers.argmax()))}: the periods of a day run up to "
        f"{highest.max()}, which does not tell how long one is. Set `step_minutes`."
    )


def _point(periods: Periods, stated: str | None, log: Log) -> str:
    if stated or periods.numbers.min() == 0:
        return stated or "start"
    if (periods.numbers.max() >= 23 and periods.numbers.min() == 1) or periods.numbers.max() >= 24:
        message = "Hours are numbered from 1, so hour 1 was read as ending at 01:00."
        log.add("note", "timestamps", message + " Else set `timestamps: start`.")
        return "end"
    message = "No hour is 0 or 24, so hour 7 may start or end at 07:00. It was read as starting."
    log.add("warning", "timestamps", message + " Set `timestamps` to `start` or `end`.")
    return "start"


def _counted(
    periods: Periods, day: np.ndarray, extra: np.ndarray, over: np.ndarray, hours: bool, log: Log
) -> np.ndarray:
    """For each day, whether its periods are counted through, and not named after the clock.

    A day has `extra` periods more than usual, and its last number is `over` the usual one.
    """
    by_count = (extra != 0) & ((over == extra) | ((extra > 0) & (over > 0)))
    by_clock = (extra < 0) & (over > extra)
    for long_day in np.flatnonzero((extra > 0) & ~by_count):
        by_clock[long_day] = pd.Series(periods.numbers[day == long_day]).duplicated().any()
    for long_day in np.flatnonzero((extra > 0) & by_count & by_clock.any()):
        date = _date(periods.midnight[day == long_day][0])
        message = (
            f"Spring's change skips a number, and {date} has an extra one. It was read as the "
            "last period of that day. If it is the repeated hour, give it that hour's number."
        )
        log.add("warning", "clock_change", message)
    undecided = not by_clock.any() and (by_count.any() or not hours)
    return (extra == 0) | by_count | (~by_clock & undecided)
