"""The `rolling_horizon` method: refine the day on which operation without foresight fails."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gridfold._base.log import logger
from gridfold._dispatch.days import day_numbers, operate
from gridfold._dispatch.policy import policy_of
from gridfold._dispatch.targets import mean_price
from gridfold._lp.candidate import Candidate
from gridfold._lp.operation import TOLERANCE, Operation
from gridfold._lp.problem import Floats, Ints, TwoStageLP
from gridfold._methods.chronological.intervals import coarse_days
from gridfold._methods.chronological.step import next_round
from gridfold._methods.rounds.state import RoundResult, Status
from gridfold._methods.rounds.task import Task


class DayPosition(NamedTuple):
    subproblem: int
    day: int


class Failure(NamedTuple):
    day: int
    """On which demand went unmet. One past the last if the stores end lower than they began."""
    fallen: Floats
    """By day, how much further the stores fell behind their targets."""


def failures(problem: TwoStageLP, candidate: Candidate, start: DayPosition) -> Iterator[Failure]:
    """Operate a subproblem from this day to its end, and after each failure from the next day.

    Each run starts from the candidate's levels in this very scenario, and takes them as its
    targets. The paper's highest and mean levels of all scenarios can fail even on the hourly
    optimum.
    """
    operation = Operation(problem.subproblems[start.subproblem], candidate.first_stage)
    planned = np.clip(
        candidate.dispatch(problem, start.subproblem), operation.lower, operation.upper
    )
    policy = policy_of(operation, [planned], mean_price(problem, candidate.objective))
    day, stores = day_numbers(operation.subproblem), operation.level_columns
    first = int(np.searchsorted(np.unique(day), start.day))
    while first < len(np.unique(day)):
        run = operate(operation, policy, planned, first_day=first, stop_at_failure=True)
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


def _choose(task: Task, last: RoundResult) -> tuple[list[int], DayPosition]:
    problem = task.problem
    chosen: list[int] = []
    position = resumed = last.memory.position or DayPosition(0, 0)
    count = len(problem.subproblems)
    # The days before the last failure passed at other capacities, so the lap ends with them.
    others = range(resumed.subproblem + 1, resumed.subproblem + count + bool(resumed.day))
    for start in (resumed, *(DayPosition(number % count, 0) for number in others)):
        own = slice(start.subproblem, start.subproblem + 1)
        coarse = coarse_days(problem.subproblems[own], last.partitions[own])
        for failure in failures(problem, last.candidate, start):
            if not len(left := np.setdiff1d(coarse, chosen)):
                break
            chosen.append(day_to_blame(failure, left))
            position = DayPosition(start.subproblem, failure.day)
            if len(chosen) == task.settings.refinement.days_per_round:
                return chosen, position
    if not chosen:
        logger.info("Every training scenario passes the rolling horizon.")
    return chosen, position


def run_round(task: Task) -> RoundResult | Status:
    return next_round(task, _choose)
