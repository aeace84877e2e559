"""Chronological partitions: where they start, and how a day is refined.

A partition is written as `starts`: for each hour, whether an interval starts with it.
"""

from collections.abc import Collection, Sequence

import numpy as np
from numpy.typing import NDArray

from gridfold._config.refinement import RefinementSettings
from gridfold._errors import GridfoldError
from gridfold._lp.aggregate import terms_by_column
from gridfold._lp.partition import GROUPS, Partition
from gridfold._lp.program import Block, Floats, Ints, Program
from gridfold._rounds.first import sunny
from gridfold._validation.days import day_numbers, days

Flags = NDArray[np.bool_]

HALF_DAY = 12
DAWN = 6
"""The hour at which the day starts in a system without sun."""


def _partition(block: Block, starts: Flags) -> Partition:
    return Partition.uniform(block, np.r_[0, np.cumsum(starts[1:])])


def _changes(labels: NDArray) -> Flags:
    return np.r_[True, labels[1:] != labels[:-1]]


def _cut(starts: Flags, parts: Ints | int) -> Flags:
    """Each interval cut into its number of `parts`, as equal as whole hours allow."""
    first, labels = np.flatnonzero(starts), np.cumsum(starts) - 1
    size = np.diff(first, append=len(starts))
    offset = np.arange(len(starts)) - first[labels]
    return starts | _changes(offset * np.broadcast_to(parts, len(first))[labels] // size[labels])


def _clock(block: Block) -> Floats:
    return np.round(np.cumsum(block.duration) - block.duration, 6)


def _day_and_night(block: Block) -> Flags:
    """Twelve hours around the system's noon, and the twelve after them: 730 intervals a year."""
    clock = _clock(block)
    pull = np.exp(1j * np.pi * (clock + block.duration / 2) / HALF_DAY) @ sunny(block)
    dawn = round(np.angle(pull) * HALF_DAY / np.pi - HALF_DAY / 2) if abs(pull) > 1e-6 else DAWN
    # The hours before the first dawn or dusk join the first interval.
    return _changes(np.maximum((clock - dawn % HALF_DAY) // HALF_DAY, 0))


def variable_plants(block: Block) -> dict[int, tuple[int, Floats | float]]:
    """The columns that feed one bus up to a limit that varies, with that row and coefficient."""
    found = {}
    for j, entries in terms_by_column(block).items():
        (row, term), upper = entries[0], block.columns[j].upper
        varies = any(np.ptp(series) > 0 for series in upper.shared.values())
        if np.isfinite(upper.constant).all() and (varies or np.ptp(upper.constant) > 0):
            feeds = block.rows[row].key.component == "Bus" and np.all(term.coefficient > 0)
            if feeds and len(entries) == 1:
                found[j] = (row, term.coefficient)
    return found


def _net_load(block: Block) -> Floats:
    """Demand less supply, if each variable plant yields an equal part of the demand.

    No capacities are known before the first solve.
    """
    buses = [row.lower for row in block.rows if row.key.component == "Bus"]
    demand = np.zeros(block.hours) + sum(buses)
    limits = [block.columns[j].upper for j in variable_plants(block)]
    series = [one for limit in limits for one in (limit.constant, *limit.shared.values())]
    profiles = [one / np.mean(one) for one in series if np.ptp(one) > 0 and np.mean(one) > 0]
    return demand - np.mean(demand) * np.mean(profiles, axis=0) if profiles else demand


def _peaks(block: Block, longest: int) -> Flags:
    net, starts = _net_load(block), np.arange(block.hours) == 0
    for start, stop in days(block):
        starts[start + np.array([net[start:stop].argmin(), net[start:stop].argmax()])] = True
    hours = np.bincount(np.cumsum(starts) - 1, block.duration)
    return _cut(starts, np.ceil(np.round(hours / longest, 6)).astype(int))


def first_partitions(program: Program, settings: RefinementSettings) -> tuple[Partition, ...]:
    """The intervals of each block before any day is refined."""
    hours = max(block.hours for block in program.blocks)
    if (last := max(settings.breakpoints, default=0)) > hours:
        raise GridfoldError(
            f"solve.refinement.breakpoints: {last} lies beyond the study's {hours} hours. "
            f"Give hours from 0 to {hours - 1}."
        )

    def starts(block: Block) -> Flags:
        match settings.start:
            case "day_night":
                return _day_and_night(block)
            case "blocks":
                return _changes(_clock(block) // settings.block_hours)
            case "peaks":
                return _peaks(block, settings.block_hours)
        return np.isin(np.arange(block.hours), settings.breakpoints)

    return tuple(_partition(block, starts(block)) for block in program.blocks)


def coarse_days(blocks: Sequence[Block], partitions: Sequence[Partition]) -> Ints:
    """The days, in order, that are not yet hourly in all of these blocks."""
    found = []
    for block, partition in zip(blocks, partitions, strict=True):
        labels = partition.labels[GROUPS]
        found.append(day_numbers(block)[np.bincount(labels)[labels] > 1])
    return np.unique(np.concatenate(found))


def refined(
    block: Block, partition: Partition, chosen: Collection[int], parts: int | None
) -> Partition:
    """The chosen days in hours, or with each of their intervals cut into `parts`."""
    day = day_numbers(block)
    inside = np.isin(day, list(chosen))
    starts = _changes(partition.labels[GROUPS]) | _changes(np.where(inside, day, -1))
    if parts is None:
        return _partition(block, starts | inside)
    return _partition(block, _cut(starts, np.where(inside[starts], min(parts, block.hours), 1)))
