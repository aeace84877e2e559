"""Rounds by groups of hours that need not be neighbours, split by prices."""

from dataclasses import replace

from gridfold._lp.operation import Operation
from gridfold._lp.partition import Partition, halved
from gridfold._methods.adaptive.groups.focus import focused
from gridfold._methods.adaptive.groups.refining import excesses, refined
from gridfold._methods.rounds.first_partition import first_partition, with_short_term_stores
from gridfold._methods.rounds.state import Resolution, RoundResult, Status
from gridfold._methods.rounds.task import Task, solve_partitions

PATIENCE = 4
"""After this many rounds without progress, every class is halved."""
NEARLY_HOURLY = 0.9
"""With more groups than this to the hour, the exact LP is no larger and ends the loop."""


def _shape(partition: Partition) -> tuple[int, int]:
    return len(partition.layer_of_row), len(partition.labels[0])


def _size(partitions: tuple[Partition, ...]) -> int:
    return sum(partition.classes for partition in partitions)


def _first(task: Task) -> RoundResult | Status:
    problem = task.problem
    coarse = tuple(map(first_partition, problem.subproblems))
    if list(map(_shape, task.start.partitions)) == list(map(_shape, coarse)):
        return solve_partitions(task, task.start.partitions)

    coarsest = solve_partitions(task, coarse)
    if isinstance(coarsest, Status):
        return coarsest
    candidate = coarsest.candidate
    finer = tuple(
        with_short_term_stores(
            Operation(subproblem, candidate.first_stage),
            partition,
            candidate.dispatch(problem, n),
            problem.first_stage.cost,
        )
        for n, (subproblem, partition) in enumerate(
            zip(problem.subproblems, coarsest.partitions, strict=True)
        )
    )
    pairs = zip(finer, coarsest.partitions, strict=True)
    is_same = all(new.layer_of_row == old.layer_of_row for new, old in pairs)
    return coarsest if is_same else solve_partitions(task, finer)


def run_round(task: Task) -> RoundResult | Status:
    """`RoundResult.memory` holds the pinned passes' excess in each round since the last halving."""
    problem, last = task.problem, task.state.latest
    if last is None or last.resolution is Resolution.HOURS:
        return _first(task)
    if last.exact:
        return Status.HALTED
    allowance = task.settings.gap * abs(last.candidate.objective)
    finer, cuts = focused(task, refined(problem, last, task.checks, task.settings.gap))

    excess = sum(excesses(problem, task.checks))
    history = [*(last.memory or []), max(excess, allowance / 10)]
    stalled = len(history) > PATIENCE and min(history[-PATIENCE:]) > min(history[:-PATIENCE]) / 2
    if stalled or _size(finer) == _size(last.partitions):
        finer, history = tuple(map(halved, finer)), history[-1:]
    if sum(p.groups for p in finer) > NEARLY_HOURLY * sum(b.hours for b in problem.subproblems):
        finer = tuple(map(Partition.hourly, problem.subproblems))
    latest = solve_partitions(task, finer, cuts=cuts)
    return latest if isinstance(latest, Status) else replace(latest, memory=history)
