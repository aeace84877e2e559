"""The lower bound that given prices prove. It repairs nothing, and shares no code with a solver.

Subtract the priced rows from the cost, and let each variable take the limit that its reduced cost
points to. No plan costs less than what remains. After Neumaier and Shcherbina (2004), each number
goes with the sum of the sizes of its terms, which bounds its rounding error, and that is charged.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from gridfold._base.errors import GridfoldError
from gridfold._lp.problem import Key, Prices, Subproblem, TwoStageLP

Wide = np.longdouble
EPSILON = np.finfo(Wide).eps
STEPS = 100
"""More roundings than a product and NumPy's pairwise sum over the hours make."""
CONCESSION = 1e-13
"""A reduced cost within this share of its own terms counts as 0 where it points to no limit."""
MOST_CONCEDED = 1e-8
"""The share of the gross cost that the reduced costs which count as 0 may be worth."""
MOST_OF_NOISE = 1e-6
"""Where the gross cost is 0, they may be worth this share of a cost that counts as 0."""


def most_conceded(scale: float, zero: float) -> float:
    """Return the EUR that may be conceded, given the size of the cost and one that counts as 0."""
    return max(MOST_CONCEDED * scale, MOST_OF_NOISE * min(zero, 1.0))


def _name(key: Key) -> str:
    return f"the {key.attribute} of {key.component} {key.name!r}"


class _Lagrangian:
    """`value + slopes @ x`, for the first-stage variables x, in the problem's units."""

    def __init__(self, problem: TwoStageLP, size_of: Callable[[Key], float]) -> None:
        self.size_of = size_of
        self.value, self.conceded = Wide(problem.first_stage.constant), Wide(0)
        self.slopes = problem.first_stage.cost.astype(Wide)
        self.terms = np.abs(self.slopes)
        self.errors = np.zeros_like(self.slopes)

    def add(self, price: Any, terms: Any, error: Any, constant: Any, first_stage: Mapping) -> None:
        """Add `price * (constant + first_stage @ x)`, summed over the hours."""
        if np.any(constant):
            self.value += np.sum(price * constant) - np.sum(error * np.abs(constant))
            self.value -= 2 * EPSILON * abs(self.value)
        for k, series in first_stage.items():
            self.slopes[k] += np.sum(price * series)
            self.terms[k] += np.sum(terms * np.abs(series))
            self.errors[k] += np.sum(error * np.abs(series)) + EPSILON * abs(self.slopes[k])

    def add_row(self, row: Any, price: Any, first_stage: Mapping) -> None:
        bound = np.where(price == 0, 0.0, np.where(price > 0, row.lower, row.upper))
        if not np.isfinite(bound).all():
            raise GridfoldError(f"the price of {_name(row.key)} has the wrong sign")
        moved = {k: -series for k, series in first_stage.items()}
        self.add(price, np.abs(price), STEPS * EPSILON * np.abs(price), bound, moved)

    def add_variable(
        self, key: Key, reduced: Any, terms: Any, error: Any, limits: list, hours: Any = 1.0
    ) -> None:
        """`limits` has the constant and first-stage terms of the lower, then the upper limit."""
        for sign, (constant, first_stage) in zip((1, -1), limits, strict=True):
            if not (first_stage or np.any(constant)):
                continue
            pull, is_open = sign * reduced, np.isinf(constant)
            if np.any(is_open):
                if np.any(is_open & (pull > CONCESSION * terms)):
                    raise GridfoldError(f"{_name(key)} would earn money without limit at them")
                ignored = np.maximum(pull + error, 0) * is_open
                self.conceded += np.sum(ignored * hours) * self.size_of(key)
            near, taken = (~is_open & (pull > -margin) for margin in (CONCESSION * terms, error))
            price, constant = sign * np.maximum(pull, 0) * taken, np.where(is_open, 0.0, constant)
            self.add(price, terms * near, error * taken, constant, first_stage)

    def add_subproblem(self, subproblem: Subproblem, weight: Any, rows: Any, budgets: Any) -> None:
        payments: list[list[tuple[Any, Any, int]]] = [[] for _ in subproblem.columns]
        for row, price in zip(subproblem.rows, rows, strict=True):
            self.add_row(row, price, row.first_stage)
            for column, coefficient, lag in row.terms:
                payments[column].append((price, coefficient, lag))
        for budget, price in zip(subproblem.budgets, budgets, strict=False):
            self.add_row(budget, price, budget.first_stage)
            for column, coefficient in budget.columns.items():
                payments[column].append((price, coefficient, 0))
        for variable, paid in zip(subproblem.columns, payments, strict=True):
            reduced = np.full(subproblem.hours, weight, Wide) * variable.cost
            terms = np.abs(reduced)
            for price, coefficient, lag in paid:
                payment = np.roll(price * coefficient, -lag) if lag else price * coefficient
                reduced -= payment
                terms += np.abs(payment)
            error = (STEPS + len(paid)) * EPSILON * terms
            limits = [
                (limit.constant, limit.first_stage) for limit in (variable.lower, variable.upper)
            ]
            self.add_variable(variable.key, reduced, terms, error, limits, subproblem.duration)


def _weights(problem: TwoStageLP, prices: Prices) -> list[Any]:
    """Of each subproblem's running cost.

    CVaR is the highest mean under any weights that add up to 1, with none above its scenario's
    probability over 1 - alpha. So any such weights give a bound, and the prices name them.
    """
    if (risk := problem.risk) is None:
        return [subproblem.weight for subproblem in problem.subproblems]
    tails = -prices.first_stage_rows[len(problem.first_stage.rows) :]
    most = risk.omega * np.array(list(risk.probability.values())) / (1 - risk.alpha)
    of_scenario = dict(zip(risk.probability, tails, strict=True))
    of_subproblems = np.array([-budgets[-1] for budgets in prices.budgets])
    misses = [*-tails, *(tails - most), abs(tails.sum() - risk.omega)]
    misses += [
        *np.abs(
            of_subproblems
            - [of_scenario[subproblem.scenario] for subproblem in problem.subproblems]
        )
    ]
    if max(misses) > 10 * CONCESSION:
        raise GridfoldError("their weights of the scenarios do not fit the risk preference")
    return [
        (1 - risk.omega) * subproblem.weight + Wide(tail) * risk.weight_in_scenario(subproblem)
        for subproblem, tail in zip(problem.subproblems, of_subproblems, strict=True)
    ]


def proven_bound(
    problem: TwoStageLP, prices: Prices, sizes: Mapping[tuple[str, str], float]
) -> tuple[float, float]:
    """In EUR, the bound, and what the conceded reduced costs come to at flows of `sizes` MW.

    Huge prices that cancel could pass a real cost off as rounding. The second number shows that.
    """
    units, first_stage, largest = (
        problem.units,
        problem.first_stage,
        max(sizes.values(), default=1.0),
    )
    found = _Lagrangian(
        problem, lambda key: sizes.get((key.component, key.name), largest) / units.of(key)
    )
    for row, price in zip(first_stage.rows, prices.first_stage_rows.astype(Wide), strict=False):
        found.add_row(row, price, row.terms)
    subproblems = problem.subproblems, _weights(problem, prices), prices.rows, prices.budgets
    for subproblem, weight, rows, budgets in zip(*subproblems, strict=True):
        found.add_subproblem(subproblem, weight, rows.astype(Wide), budgets.astype(Wide))
    for k, key in enumerate(first_stage.keys):
        error = found.errors[k] + 2 * EPSILON * abs(found.slopes[k])
        limits: list = [(first_stage.lower[k], {}), (first_stage.upper[k], {})]
        found.add_variable(key, found.slopes[k], found.terms[k], error, limits)
    return float(found.value * units.money), float(found.conceded * units.money)
