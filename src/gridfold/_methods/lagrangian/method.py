"""The `lagrangian` method: segments that pay their own prices for capacity, and a true bound."""

import time
from dataclasses import dataclass, replace

import numpy as np

from gridfold._base.log import logger
from gridfold._lp.bound import Proof, highest, prove
from gridfold._lp.candidate import Candidate
from gridfold._lp.partition import Partition
from gridfold._lp.plans import closes_gap
from gridfold._lp.problem import Floats
from gridfold._methods.lagrangian.ascent import Ascent
from gridfold._methods.lagrangian.dual import (
    Dual,
    Evaluation,
    capacity_limits,
    cost_with_half_the_investment,
)
from gridfold._methods.rounds.state import RoundResult, Status
from gridfold._methods.rounds.task import Task, solve_partitions
from gridfold._methods.segments.coarse_lp import (
    first_coarse_lp,
    joined,
    priced,
    refuse_risk,
    with_headroom,
)
from gridfold._methods.segments.cutting import cut_into_segments

HEADROOM = (0.005, 0.2)
"""The first and the greatest share."""


@dataclass(frozen=True)
class LagrangianMemory:
    ascent: Ascent
    halved: float
    """`cost_with_half_the_investment`."""
    guess: float
    """Stands in for the cost of a plan while none is known."""
    headroom: Floats
    """By subproblem, the share of its budgets that the next candidate leaves unused."""


def _headroom(task: Task, before: Floats) -> Floats:
    """More where the check has found no plan, and a little less where it has.

    The coarse LP sees too little curtailment and cycling, so it meets a target or a cap with less
    capacity than the hours need, and the check adds capacity only for unmet demand.
    """
    failed = np.isin(np.arange(len(before)), [c.number for c in task.checks if not c.rolled])
    return np.where(failed, np.clip(2 * before, *HEADROOM), 0.8 * before)


def _recovered(task: Task, wanted: Floats, last: Candidate, headroom: Floats) -> Candidate | Status:
    """One candidate for the whole year, with at least the `wanted` capacities."""
    settled = priced(task.problem.first_stage)
    if any(
        b.budgets and share for b, share in zip(task.problem.subproblems, headroom, strict=True)
    ):
        roomy = joined(
            task, wanted, settled, subproblems=with_headroom(task.problem, last, headroom)
        )
        if isinstance(roomy, Status):
            return roomy
        # Only its capacities are of use. The prices of tighter budgets would mislead the check.
        wanted = roomy.first_stage
    return joined(task, wanted, settled)


def _proof(task: Task, found: Evaluation, number: int) -> Proof | None:
    proof = prove(task.problem, found.prices)
    said = f"bound {proof.bound * task.problem.units.money:.6e} EUR" if proof else "no bound"
    logger.info(f"  Iteration {number}: {said}")
    return proof


def _first(task: Task) -> RoundResult | Status:
    """Solve the segments once, and have the coarse LP's plan priced as the target of the steps."""
    settings, started = task.settings.lagrangian, time.monotonic()
    refuse_risk(task)
    if len(cut_into_segments(task.problem, settings.segment_hours)) == 1:
        logger.info("The study is one segment long, so it is solved whole.")
        return solve_partitions(task, tuple(map(Partition.hourly, task.problem.subproblems)))
    coarse_lp = first_coarse_lp(task)
    if isinstance(coarse_lp, Status):
        return coarse_lp
    halved = cost_with_half_the_investment(task.problem)
    guess = coarse_lp.objective + abs(coarse_lp.objective)
    dual = Dual(task, capacity_limits(task.problem, guess, halved))
    at = dual.at_prices_of(coarse_lp) if settings.start == "prices" else dual.equal()
    found = dual.evaluate(at, None, coarse_lp.first_stage)
    if isinstance(found, Status):
        return found
    ascent = Ascent(at, found, settings.step_factor)
    ascent = ascent.evaluated(found, guess, settings.averaging_power)
    return RoundResult(
        coarse_lp,
        _proof(task, found, 1),
        insist=True,
        each_subproblem=True,
        solver_seconds=time.monotonic() - started,
        iterations=found.iterations,
        memory=LagrangianMemory(ascent, halved, guess, np.zeros(len(task.problem.subproblems))),
    )


def run_round(task: Task) -> RoundResult | Status:
    last, best = task.state.latest, task.state.best
    if last is None:
        return _first(task)
    if last.exact:
        return Status.HALTED
    settings, started = task.settings.lagrangian, time.monotonic()
    memory: LagrangianMemory = last.memory
    ceiling = best.cost if best else memory.guess
    dual = Dual(task, capacity_limits(task.problem, ceiling, memory.halved))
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

    candidate, headroom = last.candidate, _headroom(task, memory.headroom)
    if ascent.averages.count:
        recovered = _recovered(task, ascent.averages.combined(), candidate, headroom)
        if isinstance(recovered, Status):
            return recovered
        candidate = recovered
    return RoundResult(
        candidate,
        highest(*proofs),
        insist=True,
        each_subproblem=True,
        solver_seconds=time.monotonic() - started,
        iterations=iterations,
        memory=replace(memory, ascent=ascent, headroom=headroom),
    )
