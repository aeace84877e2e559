"""The snapshots of one period as a time axis: their length, their days and their gaps."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from gridfold._plan.check.arrays import Array, Audit

WEEK = 168


class Clock(NamedTuple):
    """The snapshots of one period."""

    times: Array
    """Dates, or numbers from 0 if the network has no dates."""
    hours: Array
    """The length of each."""
    gaps: Array
    """The places of the snapshots after which time is left out."""
    weights: Array
    """The hours that each counts for in the cost."""
    energy_hours: float
    """The hours that all count for in totals of energy."""
    discount: float

    @property
    def is_dated(self) -> bool:
        return self.times.dtype.kind == "M"

    @property
    def axis(self) -> str:
        return "" if self.is_dated else "snapshot"

    @property
    def day_numbers(self) -> Array:
        """For each snapshot, its day counted from 0, without gaps."""
        elapsed = np.cumsum(self.hours) - self.hours
        days = self.times.astype("datetime64[D]") if self.is_dated else elapsed // 24
        return np.unique(days, return_inverse=True)[1]

    @property
    def day_starts(self) -> Array:
        return self.times[np.unique(self.day_numbers, return_index=True)[1]]

    @property
    def day_gaps(self) -> Array:
        """The places among `day_starts` after which time is left out."""
        days = self.day_numbers
        return days[self.gaps][days[self.gaps] != days[self.gaps + 1]]


def clock_of(audit: Audit, places: Array) -> Clock:
    stamps = audit.snapshots.get_level_values(-1)[places]
    hours, weights, energy = (
        audit.weighting[name][places] for name in ("stores", "objective", "generators")
    )
    times, gaps = np.arange(len(places)), np.zeros(0, int)
    if isinstance(stamps, pd.DatetimeIndex) and stamps.is_monotonic_increasing:
        times = stamps.tz_localize(None).to_numpy("datetime64[m]")
        if len(steps := np.diff(times) / np.timedelta64(1, "h")):
            # Segments of uneven length are as long as their weighting, and leave no gap.
            usual, is_whole = np.median(steps), np.isclose(steps, hours[:-1])
            gaps = np.flatnonzero((steps > 1.5 * usual) & ~is_whole)
            hours = np.append(steps, hours[-1] if is_whole.all() else usual)
            hours[gaps] = usual
    return Clock(times, hours, gaps, weights, energy.sum(), float(audit.discount[places[0]]))


def hardest_week(shortage: Array, hours: Array, gaps: Array | tuple = ()) -> tuple[float, int, int]:
    """Return the highest mean over a week's snapshots, and the first and last of these.

    The week spans no gap, so it is shorter if all stretches are.
    """
    edges = np.r_[0, np.asarray(gaps, int) + 1, len(shortage)]
    length = max(round(WEEK / (hours.mean() or 1.0)), 2)
    if (longest := int(np.diff(edges).max())) > 1 or len(shortage) == 1:
        length = min(length, longest)
    means = np.convolve(
        shortage, np.full(length := min(length, len(shortage)), 1 / length), "valid"
    )
    stretch = np.searchsorted(edges, np.arange(len(shortage)), "right")
    first = int(np.where(stretch[: len(means)] == stretch[length - 1 :], means, -np.inf).argmax())
    return float(means[first]), first, first + length - 1
