"""A lower bound from any prices. It trusts no solver, and is None where the prices prove nothing.

A solver leaves reduced costs that point, ever so slightly, to where there is no limit. The prices
are repaired until none does, and only the Lagrangian at the repaired prices counts.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from gridfold._lp.aggregate import terms_by_column
from gridfold._lp.lagrangian import Lagrangian, admissible, lagrangian
from gridfold._lp.linear import Builder
from gridfold._lp.problem import Floats, Ints, Prices, Series, TwoStageLP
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


def _flat(prices: Prices) -> Floats:
    return np.concatenate(
        [*(rows.ravel() for rows in prices.rows), *prices.budgets, prices.first_stage_rows]
    )


def _shaped(flat: np.ndarray, like: Prices) -> Prices:
    shapes = [array.shape for array in (*like.rows, *like.budgets, like.first_stage_rows)]
    parts = np.split(flat, np.cumsum([np.prod(shape) for shape in shapes])[:-1])
    *arrays, first_stage_rows = (
        part.reshape(shape) for part, shape in zip(parts, shapes, strict=True)
    )
    return Prices(
        tuple(arrays[: len(like.rows)]), tuple(arrays[len(like.rows) :]), first_stage_rows
    )


class _Repair:
    """A least-squares change of the prices, which zeroes each reduced cost that was infeasible."""

    def __init__(self, problem: TwoStageLP, like: Prices) -> None:
        self.problem, self.like = problem, like
        self.places = _shaped(np.arange(len(_flat(like))), like)
        self.hours: dict[tuple[int, int], np.ndarray] = {}
        self.variables: set[int] = set()
        scales = fit_scales(problem)
        hourly = (
            np.repeat(s, b.hours) for s, b in zip(scales.rows, problem.subproblems, strict=True)
        )
        self.ease = 1 / np.concatenate([*hourly, *scales.budgets, scales.first_stage_rows])
        """The scale of each price's change. It is 0 once a sign constraint stops the price."""

    def _add_columns(self, builder: Builder, number: int) -> None:
        subproblem, rows = self.problem.subproblems[number], self.places.rows[number]
        terms = terms_by_column(subproblem)

        def pick(series: Series, hours: Ints) -> Floats:
            return np.broadcast_to(series, subproblem.hours)[hours]

        for j, column in enumerate(subproblem.columns):
            hours = np.flatnonzero(self.hours.get((number, j), ()))
            if hours.size:
                cost = subproblem.weight * pick(column.cost, hours)
                equations = builder.rows(cost, cost)
                for i, term in terms[j]:
                    later = (hours + term.lag) % subproblem.hours
                    builder.entries(equations, rows[i, later], pick(term.coefficient, later))
                for budget, place in zip(
                    subproblem.budgets, self.places.budgets[number], strict=True
                ):
                    builder.entries(equations, place, pick(budget.columns.get(j, 0.0), hours))

    def _add_variables(self, builder: Builder, slopes: Floats) -> None:
        equation = {k: builder.rows(slopes[k], slopes[k]) for k in sorted(self.variables)}
        first_stage = [row.terms for row in self.problem.first_stage.rows]
        sums: list = [*zip(first_stage, self.places.first_stage_rows, strict=True)]
        for n, subproblem in enumerate(self.problem.subproblems):
            places = [*self.places.rows[n], *self.places.budgets[n]]
            tied = [row.first_stage for row in subproblem.rows] + [
                b.first_stage for b in subproblem.budgets
            ]
            sums += zip(tied, places, strict=True)
        for terms, place in sums:
            for k in terms.keys() & equation.keys():
                builder.entries(equation[k], place, terms[k])

    def __call__(self, prices: Prices, found: Lagrangian, variables: list[int]) -> Prices:
        for key, hours in found.unlimited.items():
            self.hours[key] = hours | self.hours.get(key, False)
        self.variables.update(variables)
        builder, flat = Builder(), _flat(prices)
        builder.columns(flat, 0.0, 0.0)
        for number in range(len(self.problem.subproblems)):
            self._add_columns(builder, number)
        first_variable = builder.row_count
        self._add_variables(builder, found.slopes)
        lp = builder.build()
        paid, wanted = lp.matrix.tocsr(), lp.row_lower
        wanted[first_variable:] += paid[first_variable:] @ flat
        eased = paid @ sparse.diags(self.ease)
        norms = np.sqrt(np.asarray(eased.multiply(eased).sum(axis=1)).ravel())
        scale = np.divide(1.0, norms, out=np.zeros_like(norms), where=norms > 0)
        eased = sparse.diags(scale) @ eased
        factor = splu(sparse.csc_matrix(eased @ eased.T + 1e-13 * sparse.identity(len(norms))))
        moved = flat
        for _ in range(4):
            moved = moved + self.ease * (eased.T @ factor.solve(scale * (wanted - paid @ moved)))
        # A price that should have become 0 is left with the rounding error of the largest move.
        change = np.divide(moved - flat, self.ease, out=np.zeros_like(flat), where=self.ease > 0)
        moved[(change != 0) & (np.abs(moved) < 1e-9 * np.abs(change).max() * self.ease)] = 0.0
        kept = admissible(self.problem, _shaped(moved, self.like))
        self.ease[_flat(kept) != moved] = 0.0
        return kept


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
        if not (found.unlimited or found.unlimited_first_stage):
            return Proof(found.value, prices)
        # Scaling all prices down repairs a capacity with a negative reduced cost.
        earning = [
            k
            for k in found.unlimited_first_stage
            if found.slopes[k] < 0 < cost[k] and problem.first_stage.keys[k].component != "Risk"
        ]
        others = sorted({*found.unlimited_first_stage} - {*earning})
        if found.unlimited or others:
            repair = repair or _Repair(problem, prices)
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


def prove(problem: TwoStageLP, prices: Prices) -> Proof | None:
    """The bound that the prices prove, once they are repaired.

    A tiny residual can ruin it, if it is charged against a limit of 1e13 or a capacity that is
    nearly free. The prices are then also repaired as if there were no such limit.
    """
    problem = linearised(without_free_limits(problem))
    given_up = np.zeros(len(problem.first_stage.keys))
    proof = _proof(problem, prices, given_up)
    lost = np.where(given_up > 1e-7, given_up, 0.0) * (abs(proof.bound) if proof else 0.0)
    relaxed = without_far_limits(_with_cheap_capacities_free(problem, lost))
    repaired = None if relaxed is problem else _proof(relaxed, prices)
    return highest(proof, repaired and _proof(problem, repaired.prices))
