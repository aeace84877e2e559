"""The same problem in units that suit its solvers, and the way back.

Buses may carry watts, litres and gigatonnes side by side, and a solver's tolerances are absolute.
So each column, row and first-stage variable gets a unit of its own, and money gets one from the
rough cost. All factors are powers of two, which change no digit. A problem that is in good units
stays.
"""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from gridfold._lp.problem import (
    Column,
    FirstStage,
    Floats,
    Key,
    Limit,
    Prices,
    Row,
    RowKind,
    Solution,
    Subproblem,
    TwoStageLP,
    compact,
)
from gridfold._lp.rough import rough_cost
from gridfold._lp.scales import fit_scales, largest
from gridfold._lp.simplify import Simplified
from gridfold._lp.units import in_units

TYPICAL_FLOW, TYPICAL_COST = 32.0, 4.0
"""In good units. The cost is that of one hour."""
TOLERATED = 2.0**8
"""Units that are off by no more than this factor are good."""
FAR = 2.0**20
"""In typical flows. A first level beyond this stands for "unlimited"."""


def _power_of_two(value: float) -> float:
    return float(2.0 ** np.round(np.log2(value)))


def _ceiling(column: Column, first_stage: FirstStage) -> float:
    """The most that a column can be, either way."""
    most = np.maximum(np.abs(first_stage.lower), np.abs(first_stage.upper))
    return max(
        float(np.max(np.abs(limit.constant)))
        + sum(largest(s) * most[k] for k, s in limit.first_stage.items())
        for limit in (column.lower, column.upper)
    )


def _factors(problem: TwoStageLP) -> dict[Key, float]:
    """How many of the problem's units of energy make one good unit of each family."""
    scales, found = fit_scales(problem), defaultdict(list)

    def note(key: Key, size: float, own: float = 0.0) -> None:
        # A village on a country's grid must not drown in the country's tolerance.
        found[key].append(np.log(min(size, 16 * TOLERATED * own or size) / TYPICAL_FLOW))

    for n, subproblem in enumerate(problem.subproblems):
        for column, size in zip(subproblem.columns, scales.columns[n], strict=True):
            note(column.key, size, _ceiling(column, problem.first_stage))
        for row, size in zip(subproblem.rows, scales.rows[n], strict=True):
            note(row.key, size, largest(row.lower) * (row.key.component == "Bus"))
        for budget, size in zip(subproblem.budgets, scales.budgets[n], strict=True):
            note(budget.key, size / subproblem.hours)
    if all(abs(np.mean(logs)) <= np.log(TOLERATED) for logs in found.values()):
        return {}
    first_stage = problem.first_stage
    for key, size, lower, upper in zip(
        first_stage.keys, scales.first_stage, first_stage.lower, first_stage.upper, strict=True
    ):
        note(key, size, max(abs(lower), abs(upper)))
    for tie, size in zip(first_stage.rows, scales.first_stage_rows, strict=True):
        if tie.key not in found:
            note(tie.key, size)
    factors = {key: _power_of_two(np.exp(np.mean(logs))) for key, logs in found.items()}
    # The methods count on a level that is its row's unit, and on parts that add up to a budget.
    for subproblem in problem.subproblems:
        for row in subproblem.rows:
            if row.kind is RowKind.STORAGE:
                factors[subproblem.columns[row.level.column].key] = factors[row.key]
        for budget in subproblem.budgets:
            factors |= {first_stage.keys[k]: factors[budget.key] for k in budget.first_stage}
    return factors


def _offsets(subproblem: Subproblem, scales: Floats) -> Floats:
    """For each level that costs nothing to hold, its first value if that is huge. Otherwise 0."""
    offsets = np.zeros(len(subproblem.columns))
    for row in subproblem.rows:
        if row.kind is RowKind.STORAGE:
            j, first = row.level.column, -float(np.ravel(row.lower)[0])
            if abs(first) > FAR * scales[j] and not np.any(subproblem.columns[j].cost):
                offsets[j] = first
    return offsets


def _shifted(subproblem: Subproblem, offsets: Floats) -> Subproblem:
    """With each column counted from its offset, so that small flows keep their digits."""

    def less(limit: Limit, offset: float) -> Limit:
        return replace(limit, constant=limit.constant - offset)

    def row_of(row: Row) -> Row:
        given = sum((term.coefficient * offsets[term.column] for term in row.terms), 0.0)
        return replace(row, lower=compact(row.lower - given), upper=compact(row.upper - given))

    if not offsets.any():
        return subproblem
    budgets = []
    for budget in subproblem.budgets:
        parts = (
            np.broadcast_to(s * offsets[j], subproblem.hours).sum()
            for j, s in budget.columns.items()
        )
        given = float(sum(parts))
        budgets.append(replace(budget, lower=budget.lower - given, upper=budget.upper - given))
    columns = (
        replace(column, lower=less(column.lower, offset), upper=less(column.upper, offset))
        for column, offset in zip(subproblem.columns, offsets, strict=True)
    )
    rows = tuple(map(row_of, subproblem.rows))
    return replace(subproblem, columns=tuple(columns), rows=rows, budgets=tuple(budgets))


class Prepared:
    """`problem` is what the loop solves: `original`, simplified and in good units."""

    def __init__(self, original: TwoStageLP) -> None:
        self.original, self._simplified = original, Simplified(original)
        simple = self._simplified.problem
        self._offsets = list(map(_offsets, simple.subproblems, fit_scales(simple).columns))
        shifted = replace(
            simple, subproblems=tuple(map(_shifted, simple.subproblems, self._offsets))
        )
        factors = _factors(shifted)
        self.problem = in_units(shifted, factors, 1.0) if factors else shifted
        hours = max(subproblem.hours for subproblem in simple.subproblems)
        money = _power_of_two(
            rough_cost(self.problem, fit_scales(self.problem)) / hours / TYPICAL_COST
        )
        if not 1 / TOLERATED <= money <= TOLERATED:
            self.problem = in_units(shifted, factors, money)

    def _factors_of(self, families: tuple, count: int = 0) -> Floats:
        """What comes after the families belongs to a risk preference, and is priced in weights."""
        money = self.problem.units.money / self.original.units.money
        own = [self.problem.units.factor(family.key) for family in families]
        return np.array(own + [money] * (count - len(own)))

    def restore_prices(self, prices: Prices) -> Prices:
        money = self.problem.units.money / self.original.units.money

        def restored(found: Floats, families: tuple) -> Floats:
            return (found.T * (money / self._factors_of(families, len(found)))).T

        subproblems = self.problem.subproblems
        simple = Prices(
            tuple(restored(own, b.rows) for own, b in zip(prices.rows, subproblems, strict=True)),
            tuple(
                restored(own, b.budgets) for own, b in zip(prices.budgets, subproblems, strict=True)
            ),
            restored(prices.first_stage_rows, self.problem.first_stage.rows),
        )
        return self._simplified.restore_prices(simple)

    def restore(self, solution: Solution) -> Solution:
        """A solution of `problem` as one of the original, at the same cost."""
        factors = [self.problem.units.factor(key) for key in self.problem.first_stage.keys]
        parts = zip(self.problem.subproblems, solution.dispatch, self._offsets, strict=True)
        dispatch = tuple(
            (flows.T * self._factors_of(subproblem.columns) + offsets).T
            for subproblem, flows, offsets in parts
        )
        found = self._simplified.restore(Solution(solution.first_stage * factors, dispatch))
        return replace(found, prices=solution.prices and self.restore_prices(solution.prices))
