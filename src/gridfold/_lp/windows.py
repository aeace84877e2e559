"""How the hours of a subproblem are cut into windows of about a week."""

from itertools import pairwise

import numpy as np

from gridfold._lp.problem import Ints, Subproblem

WINDOW_HOURS = 168
FEWEST_SNAPSHOTS = 24


def windows(subproblem: Subproblem) -> list[tuple[int, int]]:
    """The start and stop of each window: about a week, and at least two windows to a subproblem."""
    size = max(round(WINDOW_HOURS / (subproblem.duration.mean() or 1.0)), FEWEST_SNAPSHOTS)
    size = min(size, (subproblem.hours + 1) // 2)
    starts = range(0, subproblem.hours - size // 2, size)
    return list(pairwise([*starts, subproblem.hours]))


def window_starts(subproblem: Subproblem) -> Ints:
    return np.array([start for start, _ in windows(subproblem)])


def window_of_hour(starts: Ints, hours: int) -> Ints:
    return np.searchsorted(starts, np.arange(hours), side="right") - 1
