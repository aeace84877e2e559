"""Chronological partitions: where they start, and how a day is refined.

A partition is written as `starts`: for each hour, whether an interval starts with it.
"""

from collections.abc import Collection, Sequence

import numpy as np
from numpy.typing import NDArray

from gridfold._base.errors import GridfoldError
from gridfold._config.refinement import RefinementSettings
from gridfold._dispatch.days import day_numbers, days
from gridfold._lp.aggregate import terms_by_column
from gridfold._lp.partition import GROUPS, Partition
from gridfold._lp.problem import Floats, Ints, Subproblem, TwoStageLP
from gridfold._methods.rounds.first_partition import sunny

Flags = NDArray[np.bool_]

HALF_DAY = 12
DAWN = 6
"""The hour at which the day starts in a system without sun."""


def _partition(subproblem: Subproblem, starts: Flags) -> Partition:
    return Partition.uniform(subproblem, np.r_[0, np.cumsum(starts[1:])])


def _changes(labels: NDArray) -> Flags:
    return np.r_[True, labels[1:] != labels[:-1]]


def _cut(starts: Flags, parts: Ints | int) -> Flags:
    """Each interval cut into its number of `parts`, as equal as whole hours allow."""
    first, labels = np.flatnonzero(starts), np.cumsum(starts) - 1
    size = np.diff(first, append=len(starts))
    offset = np.arange(len(starts)) - first[labels]
    return starts | _changes(offset * np.broadcast_to(parts, len(first))[labels] // size[labels])


def _clock(subproblem: Subproblem) -> Floats:
    return np.round(np.cumsum(subproblem.duration) - subproblem.duration, 6)


def _day_and_night(subproblem: Subproblem) -> Flags:
    """Twelve hours around the system's noon, and the twelve after them: 730 intervals a year."""
    clock = _clock(subproblem)
    pull = np.exp(1j * np.pi * (clock + subproblem.duration / 2) / HALF_DAY) @ sunny(subproblem)
    dawn = round(np.angle(pull) * HALF_DAY / np.pi - HALF_DAY / 2) if abs(pull) > 1e-6 else DAWN
    # The hours before the first dawn or dusk join the first interval.
    return _changes(np.maximum((clock - dawn % HALF_DAY) // HALF_DAY, 0))


def variable_plants(subproblem: Subproblem) -> dict[int, tuple[int, Floats | float]]:
    """The columns that feed one bus up to a limit that varies, with that row and coefficient."""
    found = {}
    for j, entries in terms_by_column(subproblem).items():
        (row, term), upper = entries[0], subproblem.columns[j].upper
        varies = any(np.ptp(series) > 0 for series in upper.first_stage.values())
        if np.isfinite(upper.constant).all() and (varies or np.ptp(upper.constant) > 0):
            feeds = subproblem.rows[row].key.component == "Bus" and np.all(term.coefficient > 0)
            if feeds and len(entries) == 1:
                found[j] = (row, term.coefficient)
    return found


def _net_load(subproblem: Subproblem) -> Floats:
    """Demand less supply, if each variable plant yields an equal part of the demand.

    No capacities are known before the first solve.
    """
    buses = [row.lower for row in subproblem.rows if row.key.component == "Bus"]
    demand = np.zeros(subproblem.hours) + sum(buses)
    limits = [subproblem.columns[j].upper for j in variable_plants(subproblem)]
    series = [one for limit in limits for one in (limit.constant, *limit.first_stage.values())]
    profiles = [one / np.mean(one) for one in series if np.ptp(one) > 0 and np.mean(one) > 0]
    return demand - np.mean(demand) * np.mean(profiles, axis=0) if profiles else demand


def _peaks(subproblem: Subproblem, longest: int) -> Flags:
    net, starts = _net_load(subproblem), np.arange(subproblem.hours) == 0
    for start, stop in days(subproblem):
        starts[start + np.array([net[start:stop].argmin(), net[start:stop].argmax()])] = True
    hours = np.bincount(np.cumsum(starts) - 1, subproblem.duration)
    return _cut(starts, np.ceil(np.round(hours / longest, 6)).astype(int))


def first_partitions(problem: TwoStageLP, settings: RefinementSettings) -> tuple[Partition, ...]:
    """The intervals of each subproblem before any day is refined."""
    hours = max(subproblem.hours for subproblem in problem.subproblems)
    if (last := max(settings.breakpoints, default=0)) > hours:
        raise GridfoldError(
            f"solve.refinement.breakpoints: {last} lies beyond the study's {hours} hours. "
            f"Give hours from 0 to {hours - 1}."
        )

    def starts(subproblem: Subproblem) -> Flags:
        match settings.start:
            case "day_night":
                return _day_and_night(subproblem)
            case "blocks":
                return _changes(_clock(subproblem) // settings.block_hours)
            case "peaks":
                return _peaks(subproblem, settings.block_hours)
        return np.isin(np.arange(subproblem.hours), settings.breakpoints)

    return tuple(_partition(subproblem, starts(subproblem)) for subproblem in problem.subproblems)


def coarse_days(subproblems: Sequence[Subproblem], partitions: Sequence[Partition]) -> Ints:
    """The days, in order, that are not yet hourly in all of these subproblems."""
    found = []
    for subproblem, partition in zip(subproblems, partitions, strict=True):
        labels = partition.labels[GROUPS]
        found.append(day_numbers(subproblem)[np.bincount(labels)[labels] > 1])
    return np.unique(np.concatenate(found))


def refined(
    subproblem: Subproblem, partition: Partition, chosen: Collection[int], parts: int | None
) -> Partition:
    """The chosen days in hours, or with each of their intervals cut into `parts`."""
    day = day_numbers(subproblem)
    inside = np.isin(day, list(chosen))
    starts = _changes(partition.labels[GROUPS]) | _changes(np.where(inside, day, -1))
    if parts is None:
        return _partition(subproblem, starts | inside)
    return _partition(
        subproblem, _cut(starts, np.where(inside[starts], min(parts, subproblem.hours), 1))
    )
