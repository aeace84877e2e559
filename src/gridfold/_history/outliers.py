"""Readings that cannot be right: named with their time and value, and never used silently."""

import numpy as np
import pandas as pd

from gridfold._base.errors import GridfoldError
from gridfold._config.history import OutlierPolicy
from gridfold._history.quality import Log, spelled
from gridfold._history.readings import Readings
from gridfold._history.units import PROFILE_SLACK

_WINDOW_HOURS = 7
_FILL_VALUES = -1, -9, -99, -999, -9999, -99999, -999.9, -9999.9
"""What files write in place of a reading that is missing."""


def screen(readings: Readings, kind: str, policy: OutlierPolicy, log: Log) -> Readings:
    """Name the outliers, and leave them out if the policy is to replace them."""
    start, length, values = readings[:3]
    doubtful = np.zeros(len(values), bool)
    if kind == "profile":
        wrong = (values < -PROFILE_SLACK) | (values > 1 + PROFILE_SLACK)
        expected = "a profile lies between 0 and 1"
    else:
        wrong, doubtful = _spikes(values, int(np.median(length)))
        if kind == "demand" and (is_surplus := _surplus(readings)).any():
            wrong &= ~is_surplus & ((values < 0) | (values > np.median(values)))
        elif kind != "demand":
            # Floods, and factories that stop, are real. Only a flow below zero is surely wrong.
            doubtful = (wrong | doubtful) & (values > np.median(values))
            wrong = values < 0
        low, high = (float(f"{bound:.3g}") for bound in np.quantile(values, [0.01, 0.99]))
        expected = f"most readings lie between {low:,.10g} and {high:,.10g}"
    for i in np.flatnonzero(wrong | doubtful):
        what = f"{values[i]:,.10g} at {spelled(start[i])} UTC is an outlier: {expected}."
        if policy == "stop":
            raise GridfoldError(
                f"{readings.file}: {log.series} at {log.node}: {what} "
                "Mend it, or set `outliers` to `replace` or `keep`."
            )
        span = (start[i], start[i] + length[i])
        if wrong[i] and policy == "replace":
            action = " It was treated as missing. Set `outliers: keep` if it is real."
            log.add("repair", "outlier", what + action, span, float(values[i]))
        else:
            action = " It was kept, and may size the grid. Empty its cell if it is wrong."
            is_clipped = kind == "profile" or (kind != "demand" and wrong[i])
            action = " It was clipped." if is_clipped else action
            log.add("warning", "outlier", what + action, span, float(values[i]))
    if policy == "replace" and wrong.any():
        start, length, values = start[~wrong], length[~wrong], values[~wrong]
    if kind == "profile" and (outside := (values < 0) | (values > 1)).any():
        span = (start[outside][0], (start + length)[outside][-1])
        log.add("repair", "clipped", f"Clipped {outside.sum()} readings to 0 and 1.", span)
        values = values.clip(0, 1)
    values = values if kind == "demand" else values.clip(min=0)
    return readings._replace(start=start, length=length, values=values)


def _surplus(readings: Readings) -> np.ndarray:
    """Return the negative readings that are a net demand's, and no sign of a fault.

    They are so if the demand nears 0 beside them, or if they come at one time of several days.
    """
    start, _, values = readings[:3]
    size, usual = np.quantile(np.abs(values), [0.99, 0.5], method="lower")
    is_negative = (values < 0) & (values >= -2 * size)
    is_plain = is_negative & ~np.isin(values, _FILL_VALUES)
    times = np.bincount(start[is_plain] // 60 % 24, minlength=1).max()
    is_daily = times >= max(2, 0.02 * len(np.unique(start // 1440)))
    above = np.where(values < 0, np.inf, values)
    beside = np.minimum(np.r_[above[1:], np.inf], np.r_[np.inf, above[:-1]])
    if not (is_daily or (is_plain & (beside < usual / 2)).any()):
        return np.zeros(len(values), bool)
    return is_plain | (is_negative & (values >= values[is_plain].min()))


def _spikes(values: np.ndarray, step: int) -> tuple[np.ndarray, np.ndarray]:
    """The readings that are surely wrong, and those that are only suspiciously high.

    The bounds scale with the series' own spread, so a town's ragged load passes as a country's
    smooth one does. Real national loads stay within 25 % of the median of their 7 hours.
    """
    low, middle, high = np.quantile(values, [0.01, 0.5, 0.99], method="nearest")
    if len(values) < 3 or high <= 0:
        return np.zeros(len(values), bool), np.zeros(len(values), bool)
    # In a short series, or one with many faults, the outer quantiles are themselves faults.
    lower, upper = np.quantile(values, [0.1, 0.9], method="nearest")
    if lower > middle / 2:
        low, high = max(low, lower / 2), min(high, 2 * upper)
    wrong = (values > 2 * high) | ((values < low / 4) & (low > middle / 10))
    window = min(max(_WINDOW_HOURS * 60 // step, _WINDOW_HOURS), 121) | 1
    sound = pd.Series(values).mask(wrong)
    local = sound.rolling(window, center=True, min_periods=1).median().to_numpy()
    departure = np.abs(values - local)
    usual = np.quantile(departure[~wrong], 0.99, method="lower")
    wrong |= (departure > 4 * usual) & ((values > 1.25 * local) | (values < local / 1.5))
    if usual == 0:
        # A series of flat blocks was written by hand, and its peaks are meant.
        return values < min(low, 0), wrong & (values > high)
    return wrong, ~wrong & (values > 1.5 * high)
