"""The `lagrangian` method: segments that pay their own prices for capacity, and a true bound."""

import sys
import time
from dataclasses import dataclass, replace

import numpy as np

from gridfold._lp.bound import Proof, highest, prove
from gridfold._lp.partition import Partition
from gridfold._lp.program import Floats
from gridfold._rounds.method import Task, solve_partitions
from gridfold._rounds.segments.ascent import Ascent
from gridfold._rounds.segments.cutting import cut_into_segments
from gridfold._rounds.segments.dual import (
    Dual,
    Evaluation,
    capacity_limits,
    cost_with_half_the_investment,
)
from gridfold._rounds.segments.outline import (
    first_outline,
    joined,
    priced,
    refuse_risk,
    with_headroom,
)
from gridfold._rounds.state import Draft, Proposal, Status, closes_gap

HEADROOM = (0.005, 0.2)
"""The first and the greatest share."""


@dataclass(frozen=True)
class Memory:
    ascent: Ascent
    halved: float
    """`cost_with_half_the_investment`."""
    guess: float
    """Stands in for the cost of a plan while none is known."""
    headroom: Floats
    """By block, the share of its budgets that the next draft leaves unused."""


def _headroom(task: Task, before: Floats) -> Floats:
    """More where the check has found no plan, and a little less where it has.

    The outline sees too little curtailment and cycling, so it meets a target or a cap with less
    capacity than the hours need, and the check buys only for unmet demand.
    """
    failed = np.isin(np.arange(len(before)), [c.number for c in task.checks if not c.rolled])
    return np.where(failed, np.clip(2 * before, *HEADROOM), 0.8 * before)


def _recovered(task: Task, wanted: Floats, last: Draft, headroom: Floats) -> Draft | Status:
    """One draft for the whole year, with at least the `wanted` capacities."""
    settled = priced(task.program.shared)
    if any(b.budgets and share for b, share in zip(task.program.blocks, headroom, strict=True)):
        roomy = joined(task, wanted, settled, blocks=with_headroom(task.program, last, headroom))
        if isinstance(roomy, Status):
            return roomy
        # Only its capacities are of use. The prices of tighter budgets would mislead the check.
        wanted = roomy.shared
    return joined(task, wanted, settled)


def _proof(task: Task, found: Evaluation, number: int) -> Proof | None:
    proof = prove(task.program, found.prices)
    said = f"bound {proof.bound * task.program.units.money:.6e} EUR" if proof else "no bound"
    print(f"  Iteration {number}: {said}", file=sys.stderr, flush=True)
    return proof


def _first(task: Task) -> Proposal | Status:
    """Solve the segments once, and have the outline's plan priced as the target of the steps."""
    settings, started = task.settings.lagrangian, time.monotonic()
    refuse_risk(task)
    if len(cut_into_segments(task.program, settings.segment_hours)) == 1:
        print("The study is one segment long, so it is solved whole.", file=sys.stderr, flush=True)
        return solve_partitions(task, tuple(map(Partition.hourly, task.program.blocks)))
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
    ascent = ascent.evaluated(found, guess, settings.averaging_power)
    return Proposal(
        outline,
        _proof(task, found, 1),
        insist=True,
        each_block=True,
        solver_seconds=time.monotonic() - started,
        iterations=found.iterations,
        memory=Memory(ascent, halved, guess, np.zeros(len(task.program.blocks))),
    )


def propose(task: Task) -> Proposal | Status:
    last, best = task.state.proposal, task.state.best
    if last is None:
        return _first(task)
    if last.exact:
        return Status.HALTED
    settings, started = task.settings.lagrangian, time.monotonic()
    memory: Memory = last.memory
    ceiling = best.cost if best else memory.guess
    dual = Dual(task, capacity_limits(task.program, ceiling, memory.halved))
    ascent, proofs, iterations = memory.ascent, [], 0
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
        if proof := _proof(task, found, len(ascent.values)):
            proofs.append(proof)
            if best and closes_gap(best.cost, proof.bound, task.settings.gap):
                break
    # The first round's optima have not been made into a plan yet.
    if ascent is memory.ascent and (len(task.state.records) or stop is not Status.HALTED):
        return stop

    draft, headroom = last.draft, _headroom(task, memory.headroom)
    if ascent.averages.count:
        recovered = _recovered(task, ascent.averages.combined(), draft, headroom)
        if isinstance(recovered, Status):
            return recovered
        draft = recovered
    return Proposal(
        draft,
        highest(*proofs),
        insist=True,
        each_block=True,
        solver_seconds=time.monotonic() - started,
        iterations=iterations,
        memory=replace(memory, ascent=ascent, headroom=headroom),
    )
