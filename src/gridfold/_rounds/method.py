"""What a method is, and the step that all methods on partitions share."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path

from gridfold._config.solve import SolveSettings
from gridfold._errors import GridfoldError
from gridfold._lp.aggregate import Aggregate, aggregate
from gridfold._lp.cuts import Cuts
from gridfold._lp.partition import Partition
from gridfold._lp.program import Program
from gridfold._lp.relaxation import Relaxation
from gridfold._lp.solvers import Answer, Outcome, solve
from gridfold._rounds.infeasible import Shortage, find_shortage
from gridfold._rounds.splitting import halved
from gridfold._rounds.state import Check, Proposal, Resolution, State, Status


@dataclass(frozen=True)
class Task:
    """All that a method may use in one round."""

    program: Program
    settings: SolveSettings
    state: State
    checks: tuple[Check, ...]
    """Of the last proposal, one for each block, or none."""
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


Method = Callable[[Task], Proposal | Status]
"""From the last round's results to the next proposal, or to the reason why there is none."""

Solver = Callable[[Aggregate, Callable[[], Answer]], Answer]
"""Solves a round's LP. Its second argument does so in the usual way, for it to fall back on."""

_MODULES = {
    "adaptive": "gridfold._rounds.adaptive",
    "random": "gridfold._rounds.chronological.random",
    "rho": "gridfold._rounds.chronological.rho",
    "rolling_horizon": "gridfold._rounds.chronological.rolling_horizon",
    "lagrangian": "gridfold._rounds.segments.lagrangian",
    "consensus": "gridfold._rounds.segments.consensus",
}


def method_named(name: str) -> Method:
    """The `propose` function of a method. Only its own module is imported."""
    return import_module(_MODULES[name]).propose


def solve_partitions(
    task: Task,
    partitions: tuple[Partition, ...],
    solver: Solver | None = None,
    cuts: Sequence[Sequence[Cuts]] = (),
) -> Proposal | Status:
    """Solve the LP on these partitions. Raise `Shortage` if that proves the study infeasible.

    The proposal's memory is the basis, if `solver` gives one.
    """
    program, started = task.program, time.monotonic()
    exact = all(partition.is_hourly for partition in partitions)
    relaxed = aggregate(program, partitions, () if exact else cuts)
    shortages: list[Shortage | None] = []

    def is_infeasible() -> bool:
        shortages.append(find_shortage(program, aggregate(program, partitions), task.seconds_left))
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
            raise GridfoldError(
                "The study has no optimum: its cost can fall without end. Look for something that "
                "earns money, through a negative cost, and has no limit on its capacity."
            )
        case Outcome.UNBOUNDED:
            return solve_partitions(task, tuple(map(halved, partitions)), solver)
        case Outcome.TIME_LIMIT:
            return Status.TIME_LIMIT
        case Outcome.FAILED:
            return Status.SOLVER_FAILED
    relaxation = Relaxation.of(program, relaxed, answer)
    return Proposal(
        relaxation,
        relaxation.all_prices(program),
        Resolution.WHOLE if exact else Resolution.GROUPS,
        partitions,
        solver_seconds=time.monotonic() - started,
        iterations=answer.iterations,
        memory=answer.basis,
    )
