"""Why a study cannot meet its demand: what falls short, where and when, and which limits bind.

The round's LP is solved again for the least shortfall instead of the least cost. It is a
relaxation, so a shortfall in it proves one at least as large in the hourly LP.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from gridfold._lp.aggregate import Aggregate
from gridfold._lp.linear import LinearProgram
from gridfold._lp.problem import Floats, Ints, Key, Prices, Subproblem, TwoStageLP
from gridfold._lp.relaxation import Relaxation
from gridfold._lp.solvers import Answer, Outcome, solve

NOTICEABLE = 1e-5
"""In the problem's units. Less than this may be the solver's tolerance."""


@dataclass(frozen=True)
class Shortfall:
    """A row or budget of one subproblem that cannot be met."""

    key: Key
    scenario: str
    period: int | None
    amount: float
    """In MWh, or the budget's unit. Negative where there is too much."""
    hours: Ints
    """The hours among which it arises. Empty for a budget."""


@dataclass(frozen=True)
class Binding:
    """A limit that, if it were wider, would lessen the shortfall."""

    key: Key
    value: float | None
    """In MW, MWh or the budget's unit. None for a fixed capacity."""


class Shortage(Exception):
    """The proof that a study is infeasible. `_plan.shortage` puts it into a planner's words."""

    def __init__(
        self,
        shortfalls: list[Shortfall],
        binding: list[Binding],
        crossed: Sequence[Key] = (),
        prices: Prices | None = None,
    ) -> None:
        """`crossed` has the variables whose minimum is above their maximum.

        `prices` are the duals of the least shortfall, which prove it.
        """
        super().__init__(shortfalls, binding, crossed, prices)
        self.prices = prices
        self.shortfalls, self.binding, self.crossed = shortfalls, binding, crossed


def _least_miss(
    lp: LinearProgram, rows: Ints, signs: Floats, sizes: Floats, most: Floats, seconds: float | None
) -> tuple[LinearProgram, Answer]:
    slack = sparse.csc_matrix((signs, (rows, np.arange(len(rows)))), (len(lp.row_lower), len(rows)))
    elastic = replace(
        lp,
        cost=np.r_[np.zeros_like(lp.cost), sizes],
        lower=np.r_[lp.lower, np.zeros(len(rows))],
        upper=np.r_[lp.upper, most],
        matrix=sparse.hstack([lp.matrix, slack], format="csc"),
        constant=0.0,
    )
    return elastic, solve(elastic, 1e-6, seconds)


def _binding(
    problem: TwoStageLP, relaxed: Aggregate, elastic: LinearProgram, duals: Floats
) -> list[Binding]:
    first_stage = problem.first_stage
    reduced = elastic.cost - elastic.matrix.T @ duals
    scored: dict[Binding, float] = {}

    def note(key: Key, value: float | None, worth: float) -> None:
        binding = Binding(key, None if value is None else float(value) * problem.units.of(key))
        if worth > 1e-3 and (value is None or np.isfinite(value)):
            scored[binding] = scored.get(binding, 0.0) + worth

    for k, key in enumerate(first_stage.keys):
        note(key, first_stage.upper[k], -reduced[k])
    for row, dual in zip(first_stage.rows, duals, strict=False):
        note(row.key, row.upper if dual < 0 else row.lower, abs(dual))
    for subproblem, layout in zip(problem.subproblems, relaxed.layouts, strict=True):
        for budget, number in zip(subproblem.budgets, layout.budgets, strict=True):
            dual = duals[number] / subproblem.hours
            note(budget.key, budget.upper if dual < 0 else budget.lower, abs(dual))
        for column, span in zip(subproblem.columns, layout.columns, strict=True):
            if not column.upper.first_stage:
                room = elastic.upper[span.numbers] > 0
                note(column.key, None, -reduced[span.numbers][room].clip(max=0).sum())
    return sorted(scored, key=lambda binding: (binding.value is None, -scored[binding]))


def _in_energy(subproblem: Subproblem, key: Key, missed: Floats, labels: Ints) -> float:
    """Add up what a family of rows misses in each class of hours."""
    if not (subproblem.has_flows_in_power and key.component == "Bus"):
        return float(missed.sum())
    return float(missed @ (np.bincount(labels, subproblem.duration) / np.bincount(labels)))


def find_shortage(
    problem: TwoStageLP, relaxed: Aggregate, seconds: float | None
) -> Shortage | None:
    """The least shortfall on this partition, or None if none is proven."""
    families = []
    for subproblem, layout in zip(problem.subproblems, relaxed.layouts, strict=True):
        for row, span in zip(subproblem.rows, layout.rows, strict=True):
            families.append(
                (subproblem, row.key, span.numbers, span.classes.size, span.classes.labels)
            )
        for budget, number in zip(subproblem.budgets, layout.budgets, strict=True):
            size = np.array([subproblem.hours])
            families.append((subproblem, budget.key, np.array([number]), size, np.zeros(0, int)))

    # Unmet demand is the usual cause, and a bus can lack no more than its own. Only if that is no
    # way out may a bus lack more, as where a link must run, and only then may other rows give way.
    demand = [(family, 1.0) for family in families if family[1].component == "Bus"]
    every = [(family, sign) for family in families for sign in (1.0, -1.0)]
    for eased, is_limited in ((demand, True), (demand, False), (every, False)):
        if not eased:
            continue
        rows = np.concatenate([family[2] for family, _ in eased])
        sizes = np.concatenate([family[3] for family, _ in eased]).astype(float)
        signs = np.concatenate([np.full(len(family[2]), sign) for family, sign in eased])
        most = relaxed.lp.row_lower[rows].clip(min=0) if is_limited else np.full(len(rows), np.inf)
        elastic, answer = _least_miss(relaxed.lp, rows, signs, sizes, most, seconds)
        if answer.outcome is Outcome.OPTIMAL:
            break
    else:
        return None
    if elastic.dual_objective(answer.duals, answer.values) < NOTICEABLE:
        return None

    missed = answer.values[len(relaxed.lp.cost) :] * sizes
    parts = np.split(missed, np.cumsum([len(family[2]) for family, _ in eased])[:-1])
    least = 1e-4 * missed.sum()
    shortfalls = [
        Shortfall(
            key,
            subproblem.scenario,
            subproblem.period,
            sign * _in_energy(subproblem, key, part, labels) * problem.units.of(key),
            np.flatnonzero((part > 1e-3 * part.max())[labels]),
        )
        for ((subproblem, key, _, _, labels), sign), part in zip(eased, parts, strict=True)
        if part.sum() > least
    ]
    shortfalls.sort(key=lambda shortfall: -abs(shortfall.amount))
    prices = Relaxation.of(problem, replace(relaxed, lp=elastic), answer).all_prices(problem)
    return Shortage(shortfalls, _binding(problem, relaxed, elastic, answer.duals), (), prices)
