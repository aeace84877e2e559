"""What a method is, and the step that all methods on partitions share."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from gridfold._base.errors import UnboundedStudy
from gridfold._config.solve import SolveSettings
from gridfold._lp.aggregate import Aggregate, aggregate
from gridfold._lp.cuts import Cuts
from gridfold._lp.partition import Partition, halved
from gridfold._lp.problem import TwoStageLP
from gridfold._lp.relaxation import Relaxation
from gridfold._lp.solvers import Answer, Outcome, solve
from gridfold._methods.rounds.infeasible import Shortage, find_shortage
from gridfold._methods.rounds.state import Check, Resolution, RoundResult, State, Status


@dataclass(frozen=True)
class Task:
    """All that a method may use in one round."""

    problem: TwoStageLP
    settings: SolveSettings
    state: State
    checks: tuple[Check, ...]
    """Of the last round, one for each subproblem, or none."""
    start: tuple[Partition, ...] | None
    """Partitions that suited a similar study."""
    threads: int
    deadline: float | None
    """On the clock of `time.monotonic`."""
    iterate_file: Path | None = None
    """Where a long round may keep what it needs to resume."""

    @property
    def seconds_left(self) -> float | None:
        return None if self.deadline is None else self.deadline - time.monotonic()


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
    shortages: list[Shortage | None] = []

    def is_infeasible() -> bool:
        shortages.append(find_shortage(problem, aggregate(problem, partitions), task.seconds_left))
        return shortages[0] is not None

    tolerance = 1e-9 if exact else min(task.settings.gap / 100, 1e-4)

    def solve_anew() -> Answer:
        return solve(relaxed.lp, tolerance, task.seconds_left, is_infeasible)

    answer = solver(relaxed, solve_anew) if solver else solve_anew()
    match answer.outcome:
        case Outcome.INFEASIBLE:
            if not shortages:
                is_infeasible()
            raise shortages[0] or Shortage([], [])
        case Outcome.UNBOUNDED if exact:
            raise UnboundedStudy(
                "The study has no optimum: its cost can fall without end. Look for something that "
                "earns money, through a negative cost, and has no limit on its capacity."
            )
        case Outcome.UNBOUNDED:
            return solve_partitions(task, tuple(map(halved, partitions)), solver)
        case Outcome.TIME_LIMIT:
            return Status.TIME_LIMIT
        case Outcome.FAILED:
            return Status.SOLVER_FAILED
    relaxation = Relaxation.of(problem, relaxed, answer)
    return RoundResult(
        relaxation,
        relaxation.all_prices(problem),
        Resolution.WHOLE if exact else Resolution.GROUPS,
        partitions,
        solver_seconds=time.monotonic() - started,
        iterations=answer.iterations,
        memory=answer.basis,
    )
