"""Solve all segments side by side, each from its last basis."""

import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from gridfold._lp.partition import Partition, join
from gridfold._lp.solvers import Answer, Outcome
from gridfold._methods.rounds.first_partition import first_partition
from gridfold._methods.rounds.state import Status
from gridfold._methods.rounds.task import Task, solve_partitions
from gridfold._methods.segments.cutting import Segment


def _raise_if_short(task: Task, segment: Segment) -> None:
    """Raise `Shortage` if the hours of this segment prove the whole study infeasible."""
    partitions = list(map(first_partition, task.problem.subproblems))
    for stretch in segment:
        coarse, hour = partitions[stretch.number], np.arange(stretch.subproblem.hours)
        single = np.where(np.isin(hour, stretch.hours), hour, -1)
        labels = tuple(join(layer, single) for layer in coarse.labels)
        partitions[stretch.number] = Partition(coarse.layer_of_row, labels)
    solve_partitions(task, tuple(partitions))


def solve_segments(
    task: Task, segments: Sequence[Segment], solve: Callable[[int], Answer]
) -> list[Answer] | Status:
    """The optimum of each segment, by `solve(its number)`, or why one of them has none."""

    def in_time(number: int) -> Answer:
        late = task.deadline is not None and time.monotonic() >= task.deadline
        return Answer(Outcome.TIME_LIMIT) if late else solve(number)

    # HiGHS releases the interpreter's lock.
    with ThreadPoolExecutor(task.threads) as pool:
        answers = list(pool.map(in_time, range(len(segments))))
    for segment, answer in zip(segments, answers, strict=True):
        if answer.outcome is Outcome.TIME_LIMIT:
            return Status.TIME_LIMIT
        if answer.outcome is Outcome.INFEASIBLE:
            _raise_if_short(replace(task, deadline=None), segment)
        if answer.outcome is not Outcome.OPTIMAL:
            return Status.SOLVER_FAILED
    return answers
