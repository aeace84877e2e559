"""The `lagrangian` method: segments that pay their own prices for capacity, and a true bound."""

import sys
import time
from dataclasses import dataclass, replace

from gridfold._rounds.method import Task
from gridfold._rounds.segments.ascent import Ascent
from gridfold._rounds.segments.dual import (
    Dual,
    Evaluation,
    capacity_limits,
    cost_with_half_the_investment,
)
from gridfold._rounds.segments.outline import first_outline, joined, priced, refuse_risk
from gridfold._rounds.state import Proposal, Status, relative_gap


@dataclass(frozen=True)
class Memory:
    ascent: Ascent
    halved: float
    """`cost_with_half_the_investment`."""
    guess: float
    """Stands in for the cost of a plan while none is known."""


def _bound(task: Task, found: Evaluation, ceiling: float, number: int) -> float | None:
    """What an iteration proves.

    The capacity limits keep every plan that costs at most `ceiling`. Either the optimum is one of
    them and the dual function bounds it, or the optimum lies above `ceiling`.
    """
    bound = min(found.value, ceiling) if found.proven else None
    said = "no bound" if bound is None else f"bound {bound * task.program.units.money:.6e} EUR"
    print(f"  Iteration {number}: {said}", file=sys.stderr, flush=True)
    return bound


def _first(task: Task) -> Proposal | Status:
    """Solve the segments once, and have the outline's plan priced as the target of the steps."""
    settings, started = task.settings.lagrangian, time.monotonic()
    refuse_risk(task)
    outline = first_outline(task)
    if isinstance(outline, Status):
        return outline
    halved = cost_with_half_the_investment(task.program)
    guess = outline.objective + abs(outline.objective)
    dual = Dual(task, capacity_limits(task.program, guess, halved))
    at = dual.at_prices_of(outline) if settings.start == "prices" else dual.equal()
    found = dual.evaluate(at, None, outline.shared)
    if isinstance(found, Status):
        return found
    ascent = Ascent(at, found, settings.step_factor)
    return Proposal(
        outline,
        _bound(task, found, guess, 1),
        insist=True,
        solver_seconds=time.monotonic() - started,
        iterations=found.iterations,
        memory=Memory(ascent.evaluated(found, guess, settings.averaging_power), halved, guess),
    )


def propose(task: Task) -> Proposal | Status:
    last, best = task.state.proposal, task.state.best
    if last is None:
        return _first(task)
    settings, started = task.settings.lagrangian, time.monotonic()
    memory: Memory = last.memory
    ceiling = best.cost if best else memory.guess
    dual = Dual(task, capacity_limits(task.program, ceiling, memory.halved))
    ascent, bounds, iterations = memory.ascent, [], 0
    stop = Status.HALTED
    for _ in range(settings.iterations_per_round):
        ahead = ascent.stepped(dual, ceiling)
        if ahead is None:
            break
        found = dual.evaluate(ahead.at, ascent.found)
        if isinstance(found, Status):
            stop = found
            break
        ascent = ahead.evaluated(found, ceiling, settings.averaging_power)
        iterations += found.iterations
        if (bound := _bound(task, found, ceiling, len(ascent.values))) is not None:
            bounds.append(bound)
            gap = relative_gap(best and best.cost, bound)
            if gap is not None and gap < 0.999 * task.settings.gap:
                break
    # The first round's optima have not been made into a plan yet.
    if ascent is memory.ascent and (len(task.state.records) or stop is not Status.HALTED):
        return stop

    draft = last.draft
    if ascent.averages.count:
        draft = joined(task, ascent.averages.combined(), priced(task.program.shared))
        if isinstance(draft, Status):
            return draft
    return Proposal(
        draft,
        max(bounds, default=None),
        insist=True,
        solver_seconds=time.monotonic() - started,
        iterations=iterations,
        memory=replace(memory, ascent=ascent),
    )
