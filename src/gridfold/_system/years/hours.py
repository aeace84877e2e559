"""Which hours of a weather year each snapshot stands for, and series from the one to the other."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy import sparse

from gridfold._history.store import HOURS
from gridfold._lp.problem import Floats

if TYPE_CHECKING:
    import pypsa

_FEBRUARY_ENDS = (31 + 28) * 24


def _spans(times: pd.Index, weighting: Floats) -> tuple[Floats, Floats]:
    """Return the hour of the year at which each snapshot of one period starts, and its length."""
    length = np.where(weighting > 0, weighting, 1.0)
    if not isinstance(times, pd.DatetimeIndex):
        return np.cumsum(length) - length, length
    times = times.tz_convert("UTC").tz_localize(None) if times.tz else times
    moments = times.to_numpy()
    start = (moments - moments.astype("datetime64[Y]")) / np.timedelta64(1, "h")
    # Histories have no 29 February, so that day repeats the one before.
    start -= 24 * (times.is_leap_year & (start >= _FEBRUARY_ENDS))
    # A weighting may let a week stand for a month, and the snapshot is then as long as its step.
    steps = np.diff(moments) / np.timedelta64(1, "h")
    if len(steps) and (steps > 0).all():
        is_scaled = length[-2] > steps[-1]
        length = np.minimum(length, np.r_[steps, steps[-1] if is_scaled else np.inf])
    return start, length


class SnapshotHours:
    """`overlap` has, over (snapshot, hour of the year), how much of each hour a snapshot covers."""

    def __init__(self, network: "pypsa.Network") -> None:
        snapshots, weighting = (
            network.snapshots,
            network.snapshot_weightings["stores"].to_numpy(float),
        )
        periods = snapshots.get_level_values(0) if network.has_periods else np.zeros(len(snapshots))
        start, length = np.empty((2, len(snapshots)))
        for period in pd.unique(periods):
            own = np.asarray(periods == period)
            start[own], length[own] = _spans(snapshots.get_level_values(-1)[own], weighting[own])
        first = np.floor(start + 1e-9).astype(int)
        counts = np.maximum(np.ceil(start + length - 1e-9).astype(int) - first, 1)
        rows = np.repeat(np.arange(len(start)), counts)
        hours = first[rows] + np.arange(len(rows)) - np.repeat(np.cumsum(counts) - counts, counts)
        shares = np.minimum((start + length)[rows], hours + 1) - np.maximum(start[rows], hours)
        self.overlap = sparse.csr_array((shares, (rows, hours % HOURS)), (len(start), HOURS))
        self.length = length

    @property
    def hours_needed(self) -> int:
        """The snapshots lie within so many first hours of a year."""
        return int(self.overlap.indices.max()) + 1

    def means(self, hourly: Floats) -> Floats:
        """Return each snapshot's mean of values over (hour, series)."""
        return (self.overlap @ hourly) / self.length[:, None]

    def spread(self, values: Floats) -> Floats:
        """Return values over (snapshot, series) by the hour, repeated over the rest of the year."""
        covered = self.overlap.sum(axis=0)
        known = np.flatnonzero(covered > 0)
        hourly = (self.overlap.T @ values)[known] / covered[known, None]
        # Whole days are repeated where there are any, so that the sun keeps its hours.
        cycle = len(known) // 24 * 24 or len(known)
        places = (np.arange(HOURS) - known[0]) % cycle
        places[known] = np.arange(len(known))
        return hourly[places]
