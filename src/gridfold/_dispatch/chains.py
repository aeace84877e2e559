"""What energy costs along a system's conversion chains, from its running costs alone."""

from typing import NamedTuple

import numpy as np

from gridfold._lp.operation import Operation
from gridfold._lp.problem import Floats, Ints

LONGEST_CHAIN = 6
"""Conversions in a row. The limit also ends a loop that gains energy."""


def _energy_terms(operation: Operation) -> Ints:
    """The terms that move energy into or out of a bus or a store within one hour."""
    rows = np.union1d(operation.demand_rows, operation.storage_rows)
    is_level = np.isin(operation.term_column, operation.level_columns)
    return np.flatnonzero(np.isin(operation.term_row, rows) & ~is_level)


def plant_terms(operation: Operation) -> Ints:
    """The terms of the columns that feed one bus from outside the system."""
    terms = _energy_terms(operation)
    columns = operation.term_column[terms]
    alone = np.bincount(columns, minlength=len(operation.cost))[columns] == 1
    feeds = (operation.coefficient[terms] > 0).any(axis=1)
    return terms[alone & feeds & (operation.upper[columns] > 0).any(axis=1)]


class _Conversion(NamedTuple):
    sources: Ints
    taken: Floats
    sinks: Ints
    given: Floats
    cost: float


class Chains:
    """The ways from row to row, at their mean efficiency and cost, whatever their capacity."""

    def __init__(self, operation: Operation) -> None:
        self._operation = operation
        coefficient, cost = operation.coefficient.mean(axis=1), operation.cost.mean(axis=1)
        plants = plant_terms(operation)
        self._plant_rows = operation.term_row[plants]
        self._plant_costs = np.maximum(cost[operation.term_column[plants]] / coefficient[plants], 0)
        self._conversions = []
        moving = _energy_terms(operation)
        for column in np.unique(operation.term_column[moving]):
            terms = moving[operation.term_column[moving] == column]
            for sign, limit in ((1, operation.upper), (-1, operation.lower)):
                rows, flow = operation.term_row[terms], sign * coefficient[terms]
                out, into = flow < 0, flow > 0
                if out.any() and into.any() and (sign * limit[column] > 0).any():
                    running = max(sign * cost[column], 0.0)
                    step = _Conversion(rows[out], -flow[out], rows[into], flow[into], running)
                    self._conversions.append(step)

    def _spread(self, rows: Ints, prices: Floats) -> Floats:
        """The least cost in every row, given the prices in some. Both are over (row, case)."""
        least = np.full((len(self._operation.reach), prices.shape[1]), np.inf)
        np.minimum.at(least, rows, prices)
        for _ in range(LONGEST_CHAIN):
            for step in self._conversions:
                paid = step.cost + (step.taken[:, None] * least[step.sources]).sum(axis=0)
                least[step.sinks] = np.minimum(least[step.sinks], paid / step.given[:, None])
        return least

    @staticmethod
    def _line(at_zero: Floats, at_one: Floats) -> tuple[Floats, Floats]:
        reached = np.isfinite(at_zero)
        cost = np.where(reached, at_zero, 0.0)
        return cost, np.where(reached, 1 / np.maximum(at_one - cost, 1e-9), 0.0)

    def filling(self) -> tuple[Floats, Floats]:
        """For each store, the running cost of a unit put in, and the efficiency from the plants.

        Both are 0 for a store that no plant can fill, such as a reservoir.
        """
        prices = np.tile([0.0, 1.0], (len(self._plant_rows), 1))
        return self._line(*self._spread(self._plant_rows, prices)[self._operation.storage_rows].T)

    def release(self) -> tuple[Floats, Floats]:
        """For each store, the running cost of a unit given back beside the plants, and the
        efficiency of that. Both are 0 for a store with no way back."""
        rows = self._operation.storage_rows
        own = np.eye(len(rows), dtype=bool)
        least = (self._spread(rows, np.where(own, price, np.inf)) for price in (0.0, 1.0))
        return self._line(*(one[self._plant_rows].min(axis=0, initial=np.inf) for one in least))

    def dearest(self, ceiling: float) -> float:
        """The highest running cost, up to `ceiling`, of a plant, or of a converter that burns a
        plant's fuel."""
        fuel = self._spread(self._plant_rows, self._plant_costs[:, None])[:, 0]
        stores = self._operation.storage_rows
        prices = [
            (step.cost + step.taken @ fuel[step.sources]) / step.given.max()
            for step in self._conversions
            if not np.isin(stores, [*step.sources, *step.sinks]).any()
        ]
        return float(max(p for p in (0.0, *self._plant_costs, *prices) if p <= ceiling))
