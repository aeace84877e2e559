"""The single-node controller: store what is spare, and draw on the stores for what is lacking.

It looks at the present hour alone, and solves nothing.
"""

from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from gridfold._base.errors import GridfoldError
from gridfold._dispatch.days import Operated, significant
from gridfold._lp.operation import Operation
from gridfold._lp.problem import Floats, Ints, RowKind


class _Converter(NamedTuple):
    """A column between the grid and a pool. Arrays are over the hours."""

    column: int
    pool: int
    grid: Floats
    """The electricity that one unit of the column takes or gives."""
    stored: Floats
    """What the same unit puts into the pool, or takes from it."""


@dataclass(frozen=True)
class _Layout:
    """A *pool* is a store, or all stores on one bus together with that bus's demand."""

    pool_of_row: Ints
    plants: list[int]
    """Cheapest first."""
    chargers: list[_Converter]
    dischargers: list[_Converter]
    """Both with the most efficient first."""


def _refuse(what: str) -> GridfoldError:
    return GridfoldError(
        f"validation.controller: `rule` runs one node of plants, converters and stores, and "
        f"cannot run {what}. Use `rolling_horizon`."
    )


def _layout(operation: Operation, grid: int) -> _Layout:
    subproblem, terms = operation.subproblem, defaultdict(list)
    for row in subproblem.rows:
        if row.kind is RowKind.OTHER:
            raise _refuse(f"the {row.key.attribute} of {row.key.component} {row.key.name!r}")
    for term, column in enumerate(operation.term_column):
        if column not in operation.level_columns:
            terms[int(column)].append(term)
    joins = [j for j in terms if subproblem.columns[j].key[:2] == ("Store", "p")]
    pairs = np.array([operation.term_row[terms[j]] for j in joins], int).reshape(-1, 2)
    pairs = pairs[(pairs != grid).all(axis=1)]
    links = sparse.coo_matrix((np.ones(len(pairs)), pairs.T), shape=(len(subproblem.rows),) * 2)
    pool_of_row = connected_components(links, directed=False)[1]

    plants, chargers, dischargers = [], [], []
    for j, own in terms.items():
        key, rows = subproblem.columns[j].key, operation.term_row[own]
        if key.attribute == "spill" or (j in joins and grid not in rows):
            continue
        unknown = _refuse(f"{key.component} {key.name!r}")
        if (
            list(rows).count(grid) != 1
            or len(rows) > 2
            or (j not in joins and operation.lower[j].any())
        ):
            raise unknown
        at = list(rows).index(grid)
        power, stored = operation.coefficient[own[at]], operation.coefficient[own[at - 1]]
        if len(rows) == 1 and (power == 1).all():
            plants.append(j)
            continue
        if not (power * stored < 0).all():
            raise unknown
        converter = _Converter(j, pool_of_row[rows[at - 1]], np.abs(power), np.abs(stored))
        if power[0] < 0 or j in joins:
            chargers.append(converter)
        if power[0] > 0:
            dischargers.append(converter)

    def efficiency(pool: int, converters: list[_Converter], sign: int) -> float:
        rates = ((one.stored / one.grid).mean() ** sign for one in converters if one.pool == pool)
        return float(max(rates, default=0.0))

    def rank(one: _Converter, sign: int) -> tuple[float, float]:
        round_trip = efficiency(one.pool, chargers, 1) * efficiency(one.pool, dischargers, -1)
        return -round_trip, -(float((one.stored / one.grid).mean()) ** sign)

    return _Layout(
        pool_of_row,
        sorted(plants, key=lambda j: operation.cost[j].mean()),
        sorted(chargers, key=lambda one: rank(one, 1)),
        sorted(dischargers, key=lambda one: rank(one, -1)),
    )


class _Hour:
    """The flows of one hour. `level` and `spare` change as converters run."""

    def __init__(self, operation: Operation, hour: int, level: Floats, spare: float) -> None:
        self.hour, self.level, self.spare = hour, level, spare
        self.most = operation.upper[:, hour]
        self.flow = np.zeros(len(self.most))

    def charge(self, one: _Converter, up_to: Floats) -> None:
        grid, stored = one.grid[self.hour], one.stored[self.hour]
        room = (up_to[one.pool] - self.level[one.pool]) / stored
        self._run(one.column, min(room, self.spare / grid), one.pool, -grid, stored)

    def discharge(self, one: _Converter, down_to: Floats, wanted: float) -> None:
        grid, stored = one.grid[self.hour], one.stored[self.hour]
        held = (self.level[one.pool] - down_to[one.pool]) / stored
        self._run(one.column, min(held, (wanted - self.spare) / grid), one.pool, grid, -stored)

    def needed(self, one: _Converter, up_to: Floats) -> float:
        """The electricity that a charger could use to bring its pool to a level."""
        room = (up_to[one.pool] - self.level[one.pool]) / one.stored[self.hour]
        return float(np.clip(room, 0, self.most[one.column]) * one.grid[self.hour])

    def _run(self, column: int, amount: float, pool: int, grid: float, stored: float) -> None:
        amount = max(min(amount, self.most[column] - self.flow[column]), 0.0)
        self.flow[column] += amount
        self.spare += grid * amount
        self.level[pool] += stored * amount


def operate_by_rule(operation: Operation, before: Floats, grids: Ints) -> Operated:
    """Run a subproblem that is not simplified. `grids` are its rows of electricity buses.

    In each hour, all that the plants can give serves demand first, then hydrogen demand that its
    store cannot, and then fills the stores. The stores give only what the plants cannot.
    The dispatch has the plants, the converters and the levels.
    """
    if len(grids) != 1:
        raise _refuse(f"{len(grids)} electricity buses")
    grid, stores = int(grids[0]), operation.level_columns
    layout = _layout(operation, grid)
    home = layout.pool_of_row[operation.storage_rows]
    floor, size, drawn = np.zeros((3, layout.pool_of_row.max() + 1, operation.hours))
    np.add.at(floor, home, operation.lower[stores])
    np.add.at(size, home, operation.upper[stores])
    np.add.at(drawn, layout.pool_of_row, operation.row_lower)
    demand = drawn[layout.pool_of_row[grid]].copy()
    drawn[layout.pool_of_row[grid]] = 0.0
    supply = operation.upper[layout.plants]
    # An unlimited plant would make the spare power infinite, and its output unknown.
    supply = np.minimum(supply, 1e6 * max(np.abs(operation.row_lower).max(), 1.0))
    with np.errstate(invalid="ignore", divide="ignore"):
        room = (operation.upper - operation.lower)[stores]
        share = np.nan_to_num(room / (size - floor)[home], nan=1.0)

    dispatch, levels = np.zeros(operation.lower.shape), before[stores, -1]
    short, output = np.zeros(floor.shape), np.zeros(operation.hours)
    for t in range(operation.hours):
        level = np.bincount(home, operation.retention[:, t] * levels, len(floor)) - drawn[:, t]
        available, least = supply[:, t].sum(), floor[:, t]
        hour = _Hour(operation, t, level, available - demand[t])
        wanted = sum(hour.needed(one, least) for one in layout.chargers)
        for one in layout.dischargers:
            hour.discharge(one, least, wanted)
        for up_to in (least, size[:, t]):
            for one in layout.chargers:
                hour.charge(one, up_to)
        short[:, t] = np.maximum(least - level, 0.0)
        short[layout.pool_of_row[grid], t] = max(-hour.spare, 0.0)
        output[t] = available - max(hour.spare, 0.0)
        # Inflow that a full pool cannot hold is spilled.
        above = np.clip(level, least, size[:, t]) - least
        levels = operation.lower[stores, t] + share[:, t] * above[home]
        dispatch[:, t], dispatch[stores, t] = hour.flow, levels
    dispatch[layout.plants] = np.clip(output - (supply.cumsum(axis=0) - supply), 0.0, supply)

    buses = operation.demand_rows
    unserved = np.minimum(
        short[layout.pool_of_row[buses]], np.maximum(operation.row_lower[buses], 0)
    )
    missed = short.sum(axis=0) - unserved.sum(axis=0)
    return Operated(dispatch, significant(unserved), significant(missed))
