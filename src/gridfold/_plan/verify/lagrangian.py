"""The lower bound that given prices prove. It repairs nothing, and shares no code with a solver.

Subtract the priced rows from the cost, and let each variable take the limit that its reduced cost
points to. No plan costs less than what remains. After Neumaier and Shcherbina (2004), each number
goes with the sum of the sizes of its terms, which bounds its rounding error, and that is charged.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from gridfold._errors import GridfoldError
from gridfold._lp.program import Block, Key, Prices, Program

Wide = np.longdouble
EPSILON = np.finfo(Wide).eps
STEPS = 100
"""More roundings than a product and NumPy's pairwise sum over the hours make."""
CONCESSION = 1e-13
"""A reduced cost within this share of its own terms counts as 0 where it points to no limit."""


def _name(key: Key) -> str:
    return f"the {key.attribute} of {key.component} {key.name!r}"


class _Lagrangian:
    """`value + slopes @ x`, for the shared variables x, in the program's units."""

    def __init__(self, program: Program, size_of: Callable[[Key], float]) -> None:
        self.size_of = size_of
        self.value, self.conceded = Wide(program.shared.constant), Wide(0)
        self.slopes = program.shared.cost.astype(Wide)
        self.terms = np.abs(self.slopes)
        self.errors = np.zeros_like(self.slopes)

    def add(self, price: Any, terms: Any, error: Any, constant: Any, shared: Mapping) -> None:
        """Add `price * (constant + shared @ x)`, summed over the hours."""
        if np.any(constant):
            self.value += np.sum(price * constant) - np.sum(error * np.abs(constant))
            self.value -= 2 * EPSILON * abs(self.value)
        for k, series in shared.items():
            self.slopes[k] += np.sum(price * series)
            self.terms[k] += np.sum(terms * np.abs(series))
            self.errors[k] += np.sum(error * np.abs(series)) + EPSILON * abs(self.slopes[k])

    def add_row(self, row: Any, price: Any, shared: Mapping) -> None:
        bound = np.where(price == 0, 0.0, np.where(price > 0, row.lower, row.upper))
        if not np.isfinite(bound).all():
            raise GridfoldError(f"the price of {_name(row.key)} has the wrong sign")
        moved = {k: -series for k, series in shared.items()}
        self.add(price, np.abs(price), STEPS * EPSILON * np.abs(price), bound, moved)

    def add_variable(
        self, key: Key, reduced: Any, terms: Any, error: Any, limits: list, hours: Any = 1.0
    ) -> None:
        """`limits` has the constant and the shared terms of the lower, then the upper limit."""
        for sign, (constant, shared) in zip((1, -1), limits, strict=True):
            if not (shared or np.any(constant)):
                continue
            pull, is_open = sign * reduced, np.isinf(constant)
            if np.any(is_open):
                if np.any(is_open & (pull > CONCESSION * terms)):
                    raise GridfoldError(f"{_name(key)} would earn money without limit at them")
                ignored = np.maximum(pull + error, 0) * is_open
                self.conceded += np.sum(ignored * hours) * self.size_of(key)
            near, taken = (~is_open & (pull > -margin) for margin in (CONCESSION * terms, error))
            price, constant = sign * np.maximum(pull, 0) * taken, np.where(is_open, 0.0, constant)
            self.add(price, terms * near, error * taken, constant, shared)

    def add_block(self, block: Block, weight: Any, rows: Any, budgets: Any) -> None:
        payments: list[list[tuple[Any, Any, int]]] = [[] for _ in block.columns]
        for row, price in zip(block.rows, rows, strict=True):
            self.add_row(row, price, row.shared)
            for column, coefficient, lag in row.terms:
                payments[column].append((price, coefficient, lag))
        for budget, price in zip(block.budgets, budgets, strict=False):
            self.add_row(budget, price, budget.shared)
            for column, coefficient in budget.columns.items():
                payments[column].append((price, coefficient, 0))
        for variable, paid in zip(block.columns, payments, strict=True):
            reduced = np.full(block.hours, weight, Wide) * variable.cost
            terms = np.abs(reduced)
            for price, coefficient, lag in paid:
                payment = np.roll(price * coefficient, -lag) if lag else price * coefficient
                reduced -= payment
                terms += np.abs(payment)
            error = (STEPS + len(paid)) * EPSILON * terms
            limits = [(limit.constant, limit.shared) for limit in (variable.lower, variable.upper)]
            self.add_variable(variable.key, reduced, terms, error, limits, block.duration)


def _weights(program: Program, prices: Prices) -> list[Any]:
    """Of each block's running cost.

    CVaR is the highest mean under any weights that add up to 1, with none above its scenario's
    probability over 1 - alpha. So any such weights give a bound, and the prices name them.
    """
    if (risk := program.risk) is None:
        return [block.weight for block in program.blocks]
    tails = -prices.shared_rows[len(program.shared.rows) :]
    most = risk.omega * np.array(list(risk.probability.values())) / (1 - risk.alpha)
    of_scenario = dict(zip(risk.probability, tails, strict=True))
    of_blocks = np.array([-budgets[-1] for budgets in prices.budgets])
    misses = [*-tails, *(tails - most), abs(tails.sum() - risk.omega)]
    misses += [*np.abs(of_blocks - [of_scenario[block.scenario] for block in program.blocks])]
    if max(misses) > 10 * CONCESSION:
        raise GridfoldError("their weights of the scenarios do not fit the risk preference")
    return [
        (1 - risk.omega) * block.weight + Wide(tail) * risk.weight_in_scenario(block)
        for block, tail in zip(program.blocks, of_blocks, strict=True)
    ]


def proven_bound(
    program: Program, prices: Prices, sizes: Mapping[tuple[str, str], float]
) -> tuple[float, float]:
    """In EUR, the bound, and what the conceded reduced costs come to at flows of `sizes` MW.

    Huge prices that cancel could pass a real cost off as rounding. The second number shows that.
    """
    units, shared, largest = program.units, program.shared, max(sizes.values(), default=1.0)
    found = _Lagrangian(
        program, lambda key: sizes.get((key.component, key.name), largest) / units.of(key)
    )
    for row, price in zip(shared.rows, prices.shared_rows.astype(Wide), strict=False):
        found.add_row(row, price, row.terms)
    blocks = program.blocks, _weights(program, prices), prices.rows, prices.budgets
    for block, weight, rows, budgets in zip(*blocks, strict=True):
        found.add_block(block, weight, rows.astype(Wide), budgets.astype(Wide))
    for k, key in enumerate(shared.keys):
        error = found.errors[k] + 2 * EPSILON * abs(found.slopes[k])
        limits: list = [(shared.lower[k], {}), (shared.upper[k], {})]
        found.add_variable(key, found.slopes[k], found.terms[k], error, limits)
    return float(found.value * units.money), float(found.conceded * units.money)
