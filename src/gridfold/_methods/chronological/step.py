"""The round that the three methods share: refine some days, and solve again from the last basis."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from gridfold._lp.aggregate import Aggregate
from gridfold._lp.relaxation import Relaxation
from gridfold._lp.solvers import Answer, Basis, Outcome, warm_simplex
from gridfold._methods.chronological.basis import refined_basis
from gridfold._methods.chronological.intervals import first_partitions, refined
from gridfold._methods.rounds.state import RoundResult, Status
from gridfold._methods.rounds.task import Task, solve_partitions


@dataclass(frozen=True)
class RefinementMemory:
    """What a round leaves to the next, beside its partitions."""

    basis: Basis | None
    position: Any = None
    """Where the method's search for a day goes on."""


Chooser = Callable[[Task, RoundResult], tuple[Collection[int], Any]]
"""From the last round to the days to refine, or none to halt, and the method's position."""


def _solve_warm(task: Task, relaxed: Aggregate, solve_anew: Callable[[], Answer]) -> Answer:
    last = task.state.latest
    if last is not None and last.memory.basis is not None:
        assert isinstance(last.candidate, Relaxation)
        basis = refined_basis(task.problem, last.memory.basis, last.candidate.layouts, relaxed)
        answer = warm_simplex(relaxed.lp, basis, task.seconds_left)
        if answer.outcome is not Outcome.FAILED:
            return answer
    # Simplex from nothing takes many times as long as an interior point and the way to a vertex.
    interior = solve_anew()
    if interior.outcome is not Outcome.OPTIMAL:
        return interior
    vertex = warm_simplex(relaxed.lp, interior.values, task.seconds_left)
    return vertex if vertex.outcome is Outcome.OPTIMAL else interior


def next_round(task: Task, choose: Chooser) -> RoundResult | Status:
    """Solve on the first intervals, or on the last round's with the chosen days refined."""
    settings, last = task.settings.refinement, task.state.latest
    if last is None:
        number, position, partitions = 1, None, first_partitions(task.problem, settings)
    else:
        chosen, position = ((), None) if last.exact else choose(task, last)
        if not len(chosen):
            return Status.HALTED
        pairs = zip(task.problem.subproblems, last.partitions, strict=True)
        partitions = tuple(refined(*pair, chosen, settings.parts) for pair in pairs)
        # The last round gets its record only after this one is solved.
        number = len(task.state.records) + 2
    solver = partial(_solve_warm, task) if settings.warm_start else None
    latest = solve_partitions(task, partitions, solver)
    if isinstance(latest, Status):
        return latest
    check = number % settings.check_every == 0
    return replace(latest, check=check, memory=RefinementMemory(latest.memory, position))
