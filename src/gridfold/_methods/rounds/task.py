"""What a method is, and the step that all methods on partitions share."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from gridfold._config.solve import SolveSettings
from gridfold._lp.aggregate import Aggregate, aggregate
from gridfold._lp.cuts import Cuts
from gridfold._lp.partition import Partition, halved
from gridfold._lp.problem import TwoStageLP
from gridfold._lp.relaxation import Relaxation
from gridfold._lp.solvers import Answer, Outcome, solve
from gridfold._methods.rounds.infeasible import Shortage, find_shortage
from gridfold._methods.rounds.state import Check, Resolution, RoundResult, Start, State, Status
from gridfold._methods.rounds.unbounded import find_ray, unbounded_study
from gridfold._methods.rounds.vertex import clean_plan

ITERATE_FILE = "iterate.pickle"
"""Among a study's working files, whichever rule solves it."""


@dataclass(frozen=True)
class Task:
    """All that a method may use in one round."""

    problem: TwoStageLP
    settings: SolveSettings
    state: State
    checks: tuple[Check, ...]
    """Of the last round, one for each subproblem, or none."""
    start: Start
    threads: int
    deadline: float | None
    """On the clock of `Ranks.now`."""
    iterate_file: Path | None = None
    """Where a long round may keep what it needs to resume."""

    @property
    def seconds_left(self) -> float | None:
        return None if self.deadline is None else self.deadline - self.problem.ranks.now()


Method = Callable[[Task], RoundResult | Status]
"""From the last round's results to the next round, or to the reason why there is none."""

Solver = Callable[[Aggregate, Callable[[], Answer]], Answer]
"""Solves a round's LP. Its second argument does so in the usual way, for it to fall back on."""


def solve_partitions(
    task: Task,
    partitions: tuple[Partition, ...],
    solver: Solver | None = None,
    cuts: Sequence[Sequence[Cuts]] = (),
) -> RoundResult | Status:
    """Solve the LP on these partitions. Raise `Shortage` if that proves the study infeasible.

    The round's memory is the basis, if `solver` gives one.
    """
    problem, started = task.problem, time.monotonic()
    exact = all(partition.is_hourly for partition in partitions)
    relaxed = aggregate(problem, partitions, () if exact else cuts)

    @cache
    def explain() -> None:
        """Raise the reason why the LP has no optimum, if one is proven."""
        if ray := find_ray(problem, partitions):
            raise unbounded_study(ray)
        if shortage := find_shortage(problem, aggregate(problem, partitions), task.seconds_left):
            raise shortage

    tolerance = 1e-9 if exact else min(task.settings.gap / 100, 1e-4)

    def solve_anew() -> Answer:
        return solve(relaxed.lp, tolerance, task.seconds_left, explain)

    answer = solver(relaxed, solve_anew) if solver else solve_anew()
    match answer.outcome:
        case Outcome.INFEASIBLE:
            explain()
            raise Shortage([], [])
        case Outcome.UNBOUNDED if (ray := find_ray(problem, partitions)) or exact:
            raise unbounded_study(ray)
        case Outcome.UNBOUNDED:
            return solve_partitions(task, tuple(map(halved, partitions)), solver)
        case Outcome.TIME_LIMIT:
            return Status.TIME_LIMIT
        case Outcome.FAILED:
            return Status.SOLVER_FAILED
    relaxation, gap, plan = Relaxation.of(problem, relaxed, answer), task.settings.gap, None
    if exact and not task.settings.stop_at_gap:
        plan = clean_plan(problem, relaxed, answer, gap, task.deadline)
    return RoundResult(
        relaxation,
        relaxation.all_prices(problem),
        Resolution.WHOLE if exact else Resolution.GROUPS,
        partitions,
        solver_seconds=time.monotonic() - started,
        iterations=answer.iterations,
        memory=answer.basis,
        plan=plan,
    )
