"""What any prices prove: the Lagrangian of the hourly LP, with rounding charged.

Subtract the priced rows from the cost. Each column then takes the limit that its reduced cost
points to. That leaves a function that is linear in the first-stage variables, and each of these
takes a bound in the same way. No plan costs less than the sum. As Neumaier and Shcherbina (2004)
show, it stays a proof in floating point once each reduced cost is widened by the most that it can
be off.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from gridfold._lp.aggregate import terms_by_column
from gridfold._lp.problem import Floats, Limit, Prices, Series, Subproblem, TwoStageLP, rolled

EPSILON = float(np.finfo(float).eps)
SUMMING = 100
"""In `EPSILON`s of the terms' sizes: more than NumPy's pairwise sum over the hours can be off."""


@dataclass
class Lagrangian:
    """Its value is a bound only if nothing is `unlimited` or `unlimited_first_stage`."""

    slopes: Floats
    """The reduced cost of each first-stage variable."""
    slope_errors: Floats
    """A bound on the rounding error of each slope."""
    parts: list[float] = field(default_factory=list)
    unlimited: dict[tuple[int, int], np.ndarray] = field(default_factory=dict)
    """By subproblem and column, the hours in which the reduced cost points to where there is no
    limit, or would after a repair of the same size."""
    has_unlimited: bool = False
    """Whether any rank has such hours, since `unlimited` is of this rank's subproblems alone."""
    unlimited_first_stage: list[int] = field(default_factory=list)
    """The same for the first-stage variables."""

    @property
    def value(self) -> float:
        return math.fsum(self.parts)

    def add(self, price: Series, error_bound: Series, limit: Limit, sign: float = 1.0) -> None:
        """Add `price` times a limit, whose first-stage terms count with `sign`."""

        def summed(series: Series) -> tuple[float, float]:
            return float(np.sum(price * series)), float(np.sum(error_bound * np.abs(series)))

        if np.any(limit.constant):
            value, error = summed(np.where(np.isfinite(limit.constant), limit.constant, 0.0))
            self.parts += [value, -error]
        for k, series in limit.first_stage.items():
            value, error = summed(series)
            self.slopes[k] += sign * value
            self.slope_errors[k] += error + EPSILON * abs(self.slopes[k])

    def add_row(self, price: Series, lower: Series, upper: Series, first_stage: dict) -> None:
        bound = np.where(price > 0, lower, upper)
        self.add(price, SUMMING * EPSILON * np.abs(price), Limit(bound, first_stage), -1.0)


def admissible_price(price: Floats, lower: Series, upper: Series) -> Floats:
    """The price, or 0 where it points to a side on which its row has no bound."""
    has_bound = np.where(price > 0, np.isfinite(lower), np.isfinite(upper))
    return np.where(has_bound & np.isfinite(price), price, 0.0)


def admissible(problem: TwoStageLP, prices: Prices) -> Prices:
    """The prices, with 0 for each that points to a side on which its row has no bound."""

    def each(found: Floats, rows: tuple) -> Floats:
        if not found.size:
            return found
        kept = [
            admissible_price(p, row.lower, row.upper) for p, row in zip(found, rows, strict=True)
        ]
        return np.reshape(kept, found.shape)

    subproblems = list(zip(problem.subproblems, prices.rows, prices.budgets, strict=True))
    return Prices(
        tuple(each(rows, subproblem.rows) for subproblem, rows, _ in subproblems),
        tuple(each(budgets, subproblem.budgets) for subproblem, _, budgets in subproblems),
        each(prices.first_stage_rows, problem.first_stage.rows),
    )


def _add_subproblem(
    found: Lagrangian, number: int, subproblem: Subproblem, rows: Floats, budgets: Floats
) -> None:
    for row, price in zip(subproblem.rows, rows, strict=True):
        found.add_row(price, row.lower, row.upper, row.first_stage)
    priced = list(zip(subproblem.budgets, budgets, strict=True))
    for budget, price in priced:
        found.add_row(price, budget.lower, budget.upper, budget.first_stage)
    terms = terms_by_column(subproblem)
    for j, column in enumerate(subproblem.columns):
        payments = [rolled(term.coefficient * rows[i], -term.lag) for i, term in terms[j]]
        payments += [price * budget.columns[j] for budget, price in priced if j in budget.columns]
        reduced = np.full(subproblem.hours, subproblem.weight) * column.cost
        error_bound = np.abs(reduced)
        for payment in payments:
            reduced -= payment
            error_bound += np.abs(payment)
        error_bound *= (SUMMING + len(payments)) * EPSILON
        for sign, limit in ((1, column.lower), (-1, column.upper)):
            if not (limit.first_stage or np.any(limit.constant)):
                continue
            pull, is_open = sign * reduced, np.isinf(limit.constant)
            if (
                is_open.any()
                and (pull > error_bound)[is_open := np.broadcast_to(is_open, pull.shape)].any()
            ):
                hours = is_open & (pull > -pull[is_open].max())
                found.unlimited[number, j] = hours | found.unlimited.get((number, j), False)
            taken = (pull > -error_bound) & ~is_open
            found.add(sign * np.maximum(pull, 0.0) * taken, error_bound * taken, limit)


def lagrangian(problem: TwoStageLP, prices: Prices) -> Lagrangian:
    """Evaluate the Lagrangian of a problem without `risk`, at admissible prices.

    A reduced cost that is no larger than its own rounding error counts as 0 where it points to no
    limit. Without that, no floating point number could price a lossless link of unlimited size.
    """
    first_stage = problem.first_stage
    slope_errors = SUMMING * EPSILON * np.abs(first_stage.cost)
    found = Lagrangian(first_stage.cost.astype(float), slope_errors, [first_stage.constant])
    for row, price in zip(first_stage.rows, prices.first_stage_rows, strict=True):
        found.add_row(price, row.lower, row.upper, row.terms)
    own = Lagrangian(*np.zeros((2, len(first_stage.keys))))
    for n in problem.held:
        _add_subproblem(own, n, problem.subproblems[n], prices.rows[n], prices.budgets[n])
    for slopes, errors, parts in problem.ranks.each((own.slopes, own.slope_errors, own.parts)):
        found.slopes += slopes
        found.slope_errors += errors + EPSILON * np.abs(found.slopes)
        found.parts += parts
    found.unlimited, found.has_unlimited = own.unlimited, problem.ranks.any(own.unlimited)
    for k, (slope, error_bound) in enumerate(zip(found.slopes, found.slope_errors, strict=True)):
        for sign, bound in ((1, first_stage.lower[k]), (-1, first_stage.upper[k])):
            if np.isfinite(bound) and sign * slope > -error_bound:
                found.parts += [sign * max(sign * slope, 0.0) * bound, -error_bound * abs(bound)]
            elif sign * slope > error_bound:
                found.unlimited_first_stage.append(k)
    return found
