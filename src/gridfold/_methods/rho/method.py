"""The `rho` method: refine the day whose rows disagree most on how to share out their intervals."""

from dataclasses import dataclass, replace

import numpy as np

from gridfold._base.log import logger
from gridfold._dispatch.days import day_numbers
from gridfold._lp.operation import TOLERANCE, Operation, total_cost
from gridfold._lp.problem import Floats, Ints, TwoStageLP
from gridfold._lp.relaxation import Relaxation
from gridfold._methods.chronological.intervals import coarse_days
from gridfold._methods.chronological.step import next_round
from gridfold._methods.rho.ratios import Ratios
from gridfold._methods.rounds.state import Resolution, RoundResult, Status
from gridfold._methods.rounds.task import Task


@dataclass(frozen=True)
class RhoSolution(Relaxation):
    """An optimum on intervals, with the hourly dispatch that rho makes of it."""

    hourly: tuple[Floats, ...] = ()

    def dispatch(self, problem: TwoStageLP, number: int) -> Floats:
        return self.hourly[number]


def _ratios(problem: TwoStageLP, latest: RoundResult, number: int) -> Ratios:
    operation = Operation(problem.subproblems[number], latest.candidate.first_stage)
    return Ratios(operation, latest.partitions[number])


def _choose(task: Task, last: RoundResult) -> tuple[Ints, None]:
    problem, settings = task.problem, task.settings.refinement
    coarse = coarse_days(problem.subproblems, last.partitions)
    variance, changes = np.zeros((2, len(coarse)))
    for number, subproblem in enumerate(problem.subproblems):
        ratios, day = _ratios(problem, last, number), day_numbers(subproblem)
        variance += np.bincount(day, ratios.variance(), coarse[-1] + 1)[coarse]
        changes += np.bincount(day, ratios.sign_changes(), coarse[-1] + 1)[coarse]
    # Each score settles the ties of the other: a single row has no variance.
    keys = (-variance, -changes) if settings.score == "sign_changes" else (-changes, -variance)
    return coarse[np.lexsort(keys)[: settings.days_per_round]], None


def _rho_solution(problem: TwoStageLP, latest: RoundResult) -> RhoSolution | None:
    """The hourly optimum, if rho is constant and not negative, and its solution keeps all else."""
    candidate, hourly, running = latest.candidate, [], []
    for number in range(len(problem.subproblems)):
        ratios = _ratios(problem, latest, number)
        if not ratios.check():
            return None
        hourly.append(ratios.rho_solution(candidate.dispatch(problem, number)))
        if not ratios.operation.holds(hourly[-1]):
            return None
        running.append(ratios.operation.running_cost(hourly[-1]))
    excess = total_cost(problem, candidate.first_stage, running) - candidate.objective
    if excess > TOLERANCE * (abs(candidate.objective) + 0.01):
        return None
    return RhoSolution(**vars(candidate), hourly=tuple(hourly))


def run_round(task: Task) -> RoundResult | Status:
    latest = next_round(task, _choose)
    if isinstance(latest, Status) or latest.exact:
        return latest
    if (solution := _rho_solution(task.problem, latest)) is None:
        return latest
    logger.info("Rho is constant and not negative: these intervals lose nothing.")
    return replace(latest, candidate=solution, resolution=Resolution.WHOLE)
