"""Readings that cannot be right: named with their time and value, and never used silently."""

import numpy as np
import pandas as pd

from gridfold._base.errors import GridfoldError
from gridfold._config.history import OutlierPolicy
from gridfold._history.quality import Log, spelled
from gridfold._history.readings import Readings
from gridfold._history.units import PROFILE_SLACK

_WINDOW_HOURS = 7


def screen(readings: Readings, kind: str, policy: OutlierPolicy, log: Log) -> Readings:
    """Name the outliers, and leave them out if the policy is to replace them."""
    start, length, values = readings[:3]
    doubtful = np.zeros(len(values), bool)
    if kind == "profile":
        wrong = (values < -PROFILE_SLACK) | (values > 1 + PROFILE_SLACK)
        expected = "a profile lies between 0 and 1"
    else:
        wrong, doubtful = _spikes(values, int(np.median(length)))
        if kind != "demand":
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
            action = " It was clipped." if kind == "profile" else action
            log.add("warning", "outlier", what + action, span, float(values[i]))
    if policy == "replace" and wrong.any():
        start, length, values = start[~wrong], length[~wrong], values[~wrong]
    if kind == "profile" and (outside := (values < 0) | (values > 1)).any():
        span = (start[outside][0], (start + length)[outside][-1])
        log.add("repair", "clipped", f"Clipped {outside.sum()} readings to 0 and 1.", span)
        values = values.clip(0, 1)
    return readings._replace(start=start, length=length, values=values)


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
