"""The same program in units that suit its solvers, and the way back.

Buses may carry watts, litres and gigatonnes side by side, and a solver's tolerances are absolute.
So each column, row and shared variable gets a unit of its own, and money gets one from the rough
cost. All factors are powers of two, which change no digit. A program that is in good units stays.
"""

from collections import defaultdict
from dataclasses import replace
from typing import Any

import numpy as np

from gridfold._lp.program import (
    Block,
    Column,
    Floats,
    Key,
    Limit,
    Prices,
    Program,
    Row,
    RowKind,
    Shared,
    Solution,
    Units,
    compact,
)
from gridfold._lp.rough import rough_cost
from gridfold._lp.simplify import Simplified
from gridfold._lp.sizes import largest, typical_sizes

TYPICAL_FLOW, TYPICAL_COST = 32.0, 4.0
"""In good units. The cost is that of one hour."""
TOLERATED = 2.0**8
"""Units that are off by no more than this factor are good."""
FAR = 2.0**20
"""In typical flows. A first level beyond this stands for "unlimited"."""


def _power_of_two(value: float) -> float:
    return float(2.0 ** np.round(np.log2(value)))


def _ceiling(column: Column, shared: Shared) -> float:
    """The most that a column can be, either way."""
    most = np.maximum(np.abs(shared.lower), np.abs(shared.upper))
    return max(
        float(np.max(np.abs(limit.constant)))
        + sum(largest(s) * most[k] for k, s in limit.shared.items())
        for limit in (column.lower, column.upper)
    )


def _factors(program: Program) -> dict[Key, float]:
    """How many of the program's units of energy make one good unit of each family."""
    sizes, found = typical_sizes(program), defaultdict(list)

    def note(key: Key, size: float, own: float = 0.0) -> None:
        # A village on a country's grid must not drown in the country's tolerance.
        found[key].append(np.log(min(size, 16 * TOLERATED * own or size) / TYPICAL_FLOW))

    for n, block in enumerate(program.blocks):
        for column, size in zip(block.columns, sizes.columns[n], strict=True):
            note(column.key, size, _ceiling(column, program.shared))
        for row, size in zip(block.rows, sizes.rows[n], strict=True):
            note(row.key, size, largest(row.lower) * (row.key.component == "Bus"))
        for budget, size in zip(block.budgets, sizes.budgets[n], strict=True):
            note(budget.key, size / block.hours)
    if all(abs(np.mean(logs)) <= np.log(TOLERATED) for logs in found.values()):
        return {}
    shared = program.shared
    for key, size, lower, upper in zip(
        shared.keys, sizes.shared, shared.lower, shared.upper, strict=True
    ):
        note(key, size, max(abs(lower), abs(upper)))
    for tie, size in zip(shared.rows, sizes.shared_rows, strict=True):
        if tie.key not in found:
            note(tie.key, size)
    factors = {key: _power_of_two(np.exp(np.mean(logs))) for key, logs in found.items()}
    # The methods count on a level that is its row's unit, and on parts that add up to a budget.
    for block in program.blocks:
        for row in block.rows:
            if row.kind is RowKind.STORAGE:
                factors[block.columns[row.level.column].key] = factors[row.key]
        for budget in block.budgets:
            factors |= {shared.keys[k]: factors[budget.key] for k in budget.shared}
    return factors


def _in_units(program: Program, factors: dict[Key, float], money: float) -> Program:
    shared = program.shared
    units = Units(program.units.energy, program.units.money * money, factors)
    of_shared = np.array([units.factor(key) for key in shared.keys])

    def terms(given: dict, factor: float) -> dict:
        return {k: series * (of_shared[k] / factor) for k, series in given.items()}

    def limit(given: Limit, factor: float) -> Limit:
        return Limit(given.constant / factor, terms(given.shared, factor))

    def bounded(row: Any, **changes: Any) -> Any:
        factor = units.factor(row.key)
        return replace(row, lower=row.lower / factor, upper=row.upper / factor, **changes)

    def block_of(block: Block) -> Block:
        own = [units.factor(column.key) for column in block.columns]
        columns = tuple(
            Column(c.key, limit(c.lower, f), limit(c.upper, f), c.cost * (f / money))
            for c, f in zip(block.columns, own, strict=True)
        )
        rows, budgets = [], []
        for row in block.rows:
            factor = units.factor(row.key)
            scaled = (
                t._replace(coefficient=t.coefficient * (own[t.column] / factor)) for t in row.terms
            )
            rows.append(bounded(row, terms=tuple(scaled), shared=terms(row.shared, factor)))
        for budget in block.budgets:
            factor = units.factor(budget.key)
            spent = {j: series * (own[j] / factor) for j, series in budget.columns.items()}
            budgets.append(bounded(budget, columns=spent, shared=terms(budget.shared, factor)))
        return replace(block, columns=columns, rows=tuple(rows), budgets=tuple(budgets))

    scaled = Shared(
        shared.keys,
        shared.cost * of_shared / money,
        shared.lower / of_shared,
        shared.upper / of_shared,
        tuple(bounded(row, terms=terms(row.terms, units.factor(row.key))) for row in shared.rows),
        shared.constant / money,
    )
    return Program(scaled, tuple(map(block_of, program.blocks)), units, program.risk)


def _offsets(block: Block, sizes: Floats) -> Floats:
    """For each level that costs nothing to hold, its first value if that is huge. Otherwise 0."""
    offsets = np.zeros(len(block.columns))
    for row in block.rows:
        if row.kind is RowKind.STORAGE:
            j, first = row.level.column, -float(np.ravel(row.lower)[0])
            if abs(first) > FAR * sizes[j] and not np.any(block.columns[j].cost):
                offsets[j] = first
    return offsets


def _shifted(block: Block, offsets: Floats) -> Block:
    """With each column counted from its offset, so that small flows keep their digits."""

    def less(limit: Limit, offset: float) -> Limit:
        return replace(limit, constant=limit.constant - offset)

    def row_of(row: Row) -> Row:
        given = sum((term.coefficient * offsets[term.column] for term in row.terms), 0.0)
        return replace(row, lower=compact(row.lower - given), upper=compact(row.upper - given))

    if not offsets.any():
        return block
    budgets = []
    for budget in block.budgets:
        parts = (
            np.broadcast_to(s * offsets[j], block.hours).sum() for j, s in budget.columns.items()
        )
        given = float(sum(parts))
        budgets.append(replace(budget, lower=budget.lower - given, upper=budget.upper - given))
    columns = (
        replace(column, lower=less(column.lower, offset), upper=less(column.upper, offset))
        for column, offset in zip(block.columns, offsets, strict=True)
    )
    rows = tuple(map(row_of, block.rows))
    return replace(block, columns=tuple(columns), rows=rows, budgets=tuple(budgets))


class Prepared:
    """`program` is what the loop solves: `original`, simplified and in good units."""

    def __init__(self, original: Program) -> None:
        self.original, self._simplified = original, Simplified(original)
        simple = self._simplified.program
        self._offsets = list(map(_offsets, simple.blocks, typical_sizes(simple).columns))
        shifted = replace(simple, blocks=tuple(map(_shifted, simple.blocks, self._offsets)))
        factors = _factors(shifted)
        self.program = _in_units(shifted, factors, 1.0) if factors else shifted
        hours = max(block.hours for block in simple.blocks)
        money = _power_of_two(
            rough_cost(self.program, typical_sizes(self.program)) / hours / TYPICAL_COST
        )
        if not 1 / TOLERATED <= money <= TOLERATED:
            self.program = _in_units(shifted, factors, money)

    def _factors_of(self, families: tuple, count: int = 0) -> Floats:
        """What comes after the families belongs to a risk preference, and is priced in weights."""
        money = self.program.units.money / self.original.units.money
        own = [self.program.units.factor(family.key) for family in families]
        return np.array(own + [money] * (count - len(own)))

    def restore_prices(self, prices: Prices) -> Prices:
        money = self.program.units.money / self.original.units.money

        def restored(found: Floats, families: tuple) -> Floats:
            return (found.T * (money / self._factors_of(families, len(found)))).T

        blocks = self.program.blocks
        simple = Prices(
            tuple(restored(own, b.rows) for own, b in zip(prices.rows, blocks, strict=True)),
            tuple(restored(own, b.budgets) for own, b in zip(prices.budgets, blocks, strict=True)),
            restored(prices.shared_rows, self.program.shared.rows),
        )
        return self._simplified.restore_prices(simple)

    def restore(self, solution: Solution) -> Solution:
        """A solution of `program` as one of the original, at the same cost."""
        factors = [self.program.units.factor(key) for key in self.program.shared.keys]
        parts = zip(self.program.blocks, solution.dispatch, self._offsets, strict=True)
        dispatch = tuple(
            (flows.T * self._factors_of(block.columns) + offsets).T
            for block, flows, offsets in parts
        )
        found = self._simplified.restore(Solution(solution.shared * factors, dispatch))
        return replace(found, prices=solution.prices and self.restore_prices(solution.prices))
