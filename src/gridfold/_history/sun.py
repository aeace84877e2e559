"""Whether a profile follows the sun, and whether it does so at the right time of day."""

import re
import warnings
from collections.abc import Iterable

import numpy as np

from gridfold._history.quality import Log

# Degrees east of the middle of each country, to the nearest degree.
_LONGITUDES = {
    code: int(degrees)
    for code, degrees in re.findall(
        r"(\w\w)(-?\d+)",
        "AL20 AT14 BA18 BE5 BG25 CH8 CY33 CZ15 DE10 DK10 EE26 ES-4 FI26 FR2 GB-2 GR23 HR16 HU19 "
        "IE-8 IT13 LT24 LU6 LV25 MD29 ME19 MK22 MT14 NL5 NO9 PL19 PT-8 RO25 RS21 SE15 SI15 SK19 "
        "TR34 UA31 UK-2",
    )
}
_REMEDY = "Check `time_zone`: times that state no zone are read as UTC."


def _mean_day(years: Iterable[np.ndarray], days: slice | np.ndarray = slice(None)) -> np.ndarray:
    """The mean of each hour of the day, over some days of each year. 0 without readings."""
    values = np.concatenate([year.reshape(365, 24)[days] for year in years])
    with warnings.catch_warnings(action="ignore"):
        return np.nan_to_num(np.nanmean(values, axis=0))


def middle_of(day: np.ndarray) -> float:
    """The hour of the day around which the values gather."""
    turn = np.exp(2j * np.pi * (np.arange(24) + 0.5) / 24)
    return float(np.angle(day @ turn) * 12 / np.pi % 24)


def hours_apart(one: float | np.ndarray, other: float) -> np.ndarray:
    """Hours from `other` to `one`, the short way round the clock."""
    return (np.asarray(one) - other + 12) % 24 - 12


def _clock(hour: float) -> str:
    return "{:02}:{:02}".format(*divmod(round(hour * 60) % 1440, 60))


def is_dark_at_night(years: Iterable[np.ndarray]) -> bool:
    """Whether there are four hours of the day with next to no output."""
    day = _mean_day(years)
    return bool(np.sort(day)[3] < 0.02 * day.max())


def check_sun(
    solar: dict[int, np.ndarray],
    load: dict[int, np.ndarray] | None,
    longitude: float | None,
    log: Log,
) -> None:
    """Warn of output at night. Without a longitude, the node's name or its load tells the night."""
    day = _mean_day(solar.values())
    if not day.any():
        return
    noon = middle_of(day)
    if longitude is None and (code := re.fullmatch(r"([A-Z]{2})[-_ ]?\d*", log.node)):
        longitude = _LONGITUDES.get(code[1])
    peak = f"its day is centred on {_clock(noon)} UTC"
    doubt = None
    if longitude is not None:
        true_noon = 12 - longitude / 15
        if abs(hours_apart(noon, true_noon)) > 1.4:
            doubt = f"{peak}, and the sun at {longitude:g}° east on {_clock(true_noon)}"
    elif load and np.ptp(demand := _mean_day(load.values())) > 0.05 * demand.max():
        if abs(hours_apart(noon, middle_of(demand))) > 6:
            doubt = f"{peak}, and that of the load on {_clock(middle_of(demand))}"
    elif abs(hours_apart(noon, 0)) < 5:
        doubt = f"{peak}, which is right only near the Pacific (`coordinates` would settle it)"
    if doubt:
        log.add("warning", "solar_at_night", f"Solar output falls at night: {doubt}. {_REMEDY}")

    # Around the equinoxes, midnight is dark at every latitude.
    days, night = np.r_[45:90, 255:300], np.abs(hours_apart(np.arange(24) + 0.5, noon)) > 10
    for year, values in solar.items():
        dark = values.reshape(365, 24)[days][:, night]
        if count := int((dark > 0.02).sum()):
            message = (
                f"Solar output falls at night: up to {np.nanmax(dark):.2g} per unit in {count} "
                f"hours near midnight in the spring and autumn of {year}. Check the column. "
            )
            log.add("warning", "solar_at_night", message + _REMEDY)

    july = _mean_day(solar.values(), slice(151, 212))
    january = _mean_day(solar.values(), np.r_[0:31, 334:365])
    if july.any() and january.any():
        shift = abs(float(hours_apart(middle_of(july), middle_of(january))))
        if shift > 0.7:
            message = f"Solar noon moves by {shift:.1f} h with the seasons, as on a local clock. "
            log.add("warning", "daylight_saving", message + _REMEDY)
