"""A lower bound from any prices. It trusts no solver, and is None where the prices prove nothing.

A solver leaves reduced costs that point, ever so slightly, to where there is no limit. The prices
are repaired until none does, and only the Lagrangian at the repaired prices counts.
"""

from dataclasses import dataclass, replace

import numpy as np

from gridfold._lp.lagrangian import admissible, lagrangian
from gridfold._lp.problem import Floats, Prices, TwoStageLP
from gridfold._lp.repair import Repair
from gridfold._lp.risk import linearised
from gridfold._lp.scales import fit_scales
from gridfold._lp.unlimited import without_far_limits, without_free_limits

MOST_REPAIRS = 12


@dataclass(frozen=True)
class Proof:
    bound: float
    prices: Prices


def highest(*proofs: Proof | None) -> Proof | None:
    return max(filter(None, proofs), key=lambda proof: proof.bound, default=None)


def shrunk(problem: TwoStageLP, prices: Prices, share: float) -> Prices:
    """Scale the prices down. By concavity, each slope gains that share of its value at prices of 0.

    The prices of a risk preference are its scenarios' weights, and stay.
    """

    def each(found: Floats, rows: tuple) -> Floats:
        return found * np.array([1 - share * (row.key.component != "Risk") for row in rows])

    budgets = (each(p, b.budgets) for p, b in zip(prices.budgets, problem.subproblems, strict=True))
    rows = tuple((1 - share) * own for own in prices.rows)
    return Prices(rows, tuple(budgets), each(prices.first_stage_rows, problem.first_stage.rows))


def _proof(problem: TwoStageLP, prices: Prices, given_up: Floats | None = None) -> Proof | None:
    """`given_up` gets, for each capacity, the share by which its repair has lowered the prices."""
    cost, prices, repair = problem.first_stage.cost, admissible(problem, prices), None
    for attempt in range(MOST_REPAIRS + 1):
        with np.errstate(over="ignore", invalid="ignore"):
            found = lagrangian(problem, prices)
        if not np.isfinite([*found.parts, *found.slopes, *found.slope_errors]).all():
            return None
        if not (found.has_unlimited or found.unlimited_first_stage):
            return Proof(found.value, prices)
        # Scaling all prices down repairs a capacity with a negative reduced cost.
        earning = [
            k
            for k in found.unlimited_first_stage
            if found.slopes[k] < 0 < cost[k] and problem.first_stage.keys[k].component != "Risk"
        ]
        others = sorted({*found.unlimited_first_stage} - {*earning})
        if found.has_unlimited or others:
            repair = repair or Repair(problem, prices)
            prices = repair(prices, found, others)
            continue
        excess = (found.slope_errors - found.slopes)[earning]
        shares = excess / (cost[earning] + excess)
        prices = shrunk(problem, prices, min(shares.max() * 1.5 ** min(attempt, 6), 1.0))
        if given_up is not None:
            given_up[earning] += shares
    return None


def _with_cheap_capacities_free(problem: TwoStageLP, lost: Floats) -> TwoStageLP:
    """Return a relaxation without the cost of each capacity whose repair has `lost` more bound."""
    first_stage = problem.first_stage
    is_free = lost > 0
    if is_free.any():
        is_free &= lost > first_stage.cost * fit_scales(problem).first_stage
    if not is_free.any():
        return problem
    free_of_cost = replace(first_stage, cost=np.where(is_free, 0.0, first_stage.cost))
    return without_free_limits(replace(problem, first_stage=free_of_cost))


def prove(problem: TwoStageLP, prices: Prices, tries_twice: bool = True) -> Proof | None:
    """The bound that the prices prove, once they are repaired.

    A tiny residual can ruin it, if it is charged against a limit of 1e13 or a capacity that is
    nearly free. A second try repairs the prices as if there were no such limit.
    """
    problem = linearised(without_free_limits(problem))
    given_up = np.zeros(len(problem.first_stage.keys))
    proof = _proof(problem, prices, given_up)
    if not tries_twice:
        return proof
    lost = np.where(given_up > 1e-7, given_up, 0.0) * (abs(proof.bound) if proof else 0.0)
    relaxed = without_far_limits(_with_cheap_capacities_free(problem, lost))
    repaired = None if relaxed is problem else _proof(relaxed, prices)
    return highest(proof, repaired and _proof(problem, repaired.prices))
