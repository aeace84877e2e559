"""The `rolling_horizon` method: refine the day on which operation without foresight fails."""

import sys
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gridfold._lp.operation import TOLERANCE, Operation
from gridfold._lp.program import Floats, Ints, Program
from gridfold._rounds.chronological.intervals import coarse_days
from gridfold._rounds.chronological.step import next_round
from gridfold._rounds.method import Task
from gridfold._rounds.state import Draft, Proposal, Status
from gridfold._rounds.steering import mean_price
from gridfold._validation.course import course_of
from gridfold._validation.days import day_numbers, operate


class Position(NamedTuple):
    block: int
    day: int


class Failure(NamedTuple):
    day: int
    """On which demand went unmet. One past the last if the stores end lower than they began."""
    fallen: Floats
    """By day, how much further the stores fell behind their targets."""


def failures(program: Program, draft: Draft, start: Position) -> Iterator[Failure]:
    """Operate a block from this day to its end, and after each failure from the next day.

    Each run starts from the draft's levels in this very scenario, and steers to them. The paper's
    highest and mean levels of all scenarios can fail even on the hourly optimum.
    """
    operation = Operation(program.blocks[start.block], draft.shared)
    planned = np.clip(draft.dispatch(program, start.block), operation.lower, operation.upper)
    course = course_of(operation, [planned], mean_price(program, draft.objective))
    day, stores = day_numbers(operation.block), operation.level_columns
    first = int(np.searchsorted(np.unique(day), start.day))
    while first < len(np.unique(day)):
        run = operate(operation, course, planned, first_day=first, stop_at_failure=True)
        behind = np.maximum(planned[stores] - run.dispatch[stores], 0.0)
        fallen = np.bincount(day, np.diff(behind.sum(axis=0), prepend=0.0)).astype(float)
        if not len(run.failing_hours):
            cyclic = operation.retention[:, 0] != 0
            if (behind[:, -1] > TOLERANCE * (1 + np.abs(planned[stores, -1])))[cyclic].any():
                yield Failure(int(day[-1]) + 1, fallen)
            return
        failed = int(day[run.failing_hours[0]])
        yield Failure(failed, fallen)
        first = int(np.searchsorted(np.unique(day), failed, side="right"))


def day_to_blame(failure: Failure, coarse: Ints) -> int:
    """The failing day. If that is hourly, the coarse day on which storage fell furthest behind.

    If it fell behind on none, the nearest before the failure.
    """
    if failure.day in coarse:
        return failure.day
    fallen = failure.fallen[coarse]
    fallen = np.where((coarse < failure.day) & (fallen > TOLERANCE), fallen, 0.0)
    distance = (failure.day - coarse) % (len(failure.fallen) + 1)
    return int(coarse[np.lexsort((distance, -fallen))[0]])


def _choose(task: Task, last: Proposal) -> tuple[list[int], Position]:
    program = task.program
    chosen: list[int] = []
    position = resumed = last.memory.position or Position(0, 0)
    count = len(program.blocks)
    # The days before the last failure passed at other capacities, so the lap ends with them.
    others = range(resumed.block + 1, resumed.block + count + bool(resumed.day))
    for start in (resumed, *(Position(number % count, 0) for number in others)):
        own = slice(start.block, start.block + 1)
        coarse = coarse_days(program.blocks[own], last.partitions[own])
        for failure in failures(program, last.draft, start):
            if not len(left := np.setdiff1d(coarse, chosen)):
                break
            chosen.append(day_to_blame(failure, left))
            position = Position(start.block, failure.day)
            if len(chosen) == task.settings.refinement.days_per_round:
                return chosen, position
    if not chosen:
        print("Every training scenario passes the rolling horizon.", file=sys.stderr)
    return chosen, position


def propose(task: Task) -> Proposal | Status:
    return next_round(task, _choose)
