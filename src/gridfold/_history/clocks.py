"""Local clocks: how far ahead of UTC they are, also in the hours around a change."""

from datetime import tzinfo

import numpy as np
import pandas as pd

from gridfold._history.quality import Log, spelled


def offsets_at(minutes: np.ndarray, zone: tzinfo) -> np.ndarray:
    """Minutes ahead of UTC. A skipped or repeated time is on the clock before the change."""
    offsets = _ahead(minutes, zone, True)
    lost = np.isnan(offsets)
    offsets[lost] = _ahead(minutes[lost] - 1440, zone, True)
    return offsets.astype(np.int64)


def row_offsets(minutes: np.ndarray, zone: tzinfo, at_end: bool, log: Log) -> np.ndarray:
    """Minutes ahead of UTC for rows in the file's order, and NaN for the hour lost in spring."""
    if at_end:
        minutes = minutes - _ends_on_old_clock(minutes, zone)
    steps = np.sign(np.diff(minutes))
    order = slice(None, None, -1 if steps.sum() < 0 else 1)
    # The hour that autumn repeats is summer time when it first comes.
    series = pd.Series(minutes[order])
    summer = (series.groupby(series).cumcount().to_numpy() % 2 == 0)[order]
    offsets = _ahead(minutes, zone, summer)
    for hour in np.unique(minutes[np.isnan(offsets)] // 60):
        message = f"The local hour {spelled(hour * 60)} does not exist. Its rows were left out."
        log.add("repair", "clock_change", message)
    if min((steps > 0).sum(), (steps < 0).sum()) > len(steps) / 20:
        winter = _ahead(minutes, zone, ~summer)
        if not np.array_equal(winter, offsets, equal_nan=True):
            message = "The rows are unsorted, so the two hours of autumn's change may be swapped."
            log.add("warning", "clock_change", message)
    return offsets


def _ahead(minutes: np.ndarray, zone: tzinfo, summer: np.ndarray | bool) -> np.ndarray:
    local = pd.DatetimeIndex(minutes.astype("datetime64[m]"))
    first_pass = np.broadcast_to(summer, len(local)).copy()
    utc = local.tz_localize(zone, ambiguous=first_pass, nonexistent="NaT").tz_convert(None)
    return np.array((local - utc) / pd.Timedelta(minutes=1), float)


def _ends_on_old_clock(minutes: np.ndarray, zone: tzinfo) -> np.ndarray:
    """For each row, whether an interval that ends at a change is stamped on the clock it ran on.

    In spring it then ends at a time that does not exist. In autumn, the times that come twice tell.
    """

    def repeated(times: np.ndarray) -> np.ndarray:
        return np.abs(_ahead(times, zone, True) - _ahead(times, zone, False)) > 0

    old = np.full(len(minutes), np.isnan(_ahead(minutes, zone, True)).any())
    twice = minutes[pd.Series(minutes).duplicated().to_numpy()]
    votes = repeated(twice - 1).astype(int) - repeated(twice)
    for day in np.unique(twice[votes != 0] // 1440):
        if vote := votes[twice // 1440 == day].sum():
            old[np.abs(minutes - (day * 1440 + 720)) <= 1440] = vote > 0
    return old
