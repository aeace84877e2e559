"""A point of the method, in a form that suits any number of threads, and the first such point."""

from dataclasses import dataclass

import numpy as np

from gridfold._lp.hours.presolve import moves
from gridfold._lp.program import Block, Floats, Key, Prices, Program, Series
from gridfold._lp.rough import rough_cost
from gridfold._lp.sizes import Sizes

FIRST_GAP = 100.0
"""Times the cost. From so high a start, the residuals fall before the gap does."""
BOUND_WEIGHT = 0.02
"""A capacity's bound faces the barriers of all its hours. It gets this share of their weight."""


@dataclass(frozen=True)
class Iterate:
    """Each point has five fields: a value, the slacks of its two limits, and their duals."""

    shared: Floats
    """Over (field, shared variable)."""
    columns: tuple[Floats, ...]
    """For each block, over (field, column, hour)."""
    prices: Prices
    weights: tuple[Floats, ...]
    """For each block, the weight of each hour's barriers."""
    money: float
    """The rough size of the cost."""
    iteration: int = 0


def uses(program: Program) -> Floats:
    """For each shared variable, 1 more than the hourly values that it limits."""
    counts = np.ones(len(program.shared.keys))
    for block in program.blocks:
        for column in block.columns:
            for k, series in (column.lower.shared | column.upper.shared).items():
                counts[k] += np.count_nonzero(np.broadcast_to(series, block.hours))
    return counts


def _slack(program: Program, key: Key, terms: dict[int, float]) -> int | None:
    """The shared variable that `Standard` has added to a budget or a shared row, if any."""
    return max(terms) if terms and program.shared.keys[max(terms)] == key else None


def bound_weights(program: Program) -> Floats:
    """The slack of a budget or a shared row faces as many barriers as what it limits."""
    counts = uses(program)
    for block in program.blocks:
        for budget in block.budgets:
            counts[list(budget.shared)] += block.hours * len(budget.columns)
    for row in program.shared.rows:
        if (slack := _slack(program, row.key, row.terms)) is not None:
            counts[slack] = counts[list(row.terms)].max()
    return np.maximum(BOUND_WEIGHT * counts, 1.0)


def _centred(value: Series, lower: Series, upper: Series, least: Series, goal: Series) -> list:
    """The five fields, with each slack at least `least`, and each product at `goal`."""
    rooms = np.subtract(value, lower), np.subtract(upper, value)
    slacks = [np.where(np.isfinite(room), np.maximum(room, least), 1.0) for room in rooms]
    return [
        value,
        *slacks,
        *(goal * np.isfinite(r) / s for r, s in zip(rooms, slacks, strict=True)),
    ]


def _inside(lower: Series, upper: Series, room: Series) -> Floats:
    """As near to 0 as leaves this room to both limits."""
    return np.clip(0.0, np.add(lower, room), np.subtract(upper, room))


def _first_flows(block: Block, sizes: Floats, shared: Floats, mu: float) -> Floats:
    """Flows start mid-range where a capacity limits them, but dear ones near 0."""
    point = np.empty((5, len(block.columns), block.hours))
    for j, (column, size) in enumerate(zip(block.columns, sizes, strict=True)):
        lower, upper = column.lower.at(shared), column.upper.at(shared)
        cost, half = block.weight * column.cost, np.subtract(upper, lower) / 2
        is_sized = np.isfinite(half) & bool(column.lower.shared or column.upper.shared)
        most = np.where(is_sized, np.inf, 0.1 * size)
        room = np.minimum(
            np.where(half > 0, np.minimum(half, most), 0.1 * size), 3 * mu / np.abs(cost)
        )
        fields = _centred(
            _inside(lower, upper, room), lower, upper, room, np.where(moves(column), mu, 0.0)
        )
        for field, values in enumerate(fields):
            point[field, j] = values
        point[0, j] *= moves(column)
    return point


def first_iterate(program: Program, sizes: Sizes, money: float | None = None) -> Iterate:
    """Each capacity starts where its cost balances the barriers of its hourly limits."""
    shared, money = program.shared, money or rough_cost(program, sizes)
    barriers = 2 * sum(block.hours * len(block.columns) for block in program.blocks)
    mu = FIRST_GAP * money / max(barriers, 1)
    with np.errstate(divide="ignore", invalid="ignore"):
        half = (shared.upper - shared.lower) / 2
        most = np.where(shared.cost != 0, 1e3, 1.0) * sizes.shared
        room = np.minimum(np.minimum(half, most), 2 * uses(program) * mu / np.abs(shared.cost))
        values = _inside(shared.lower, shared.upper, room)
        columns = tuple(
            _first_flows(block, own, values, mu)
            for block, own in zip(program.blocks, sizes.columns, strict=True)
        )
        _take_up_misses(program, sizes, values, columns)
        goal = mu * bound_weights(program)
        point = np.array(_centred(values, shared.lower, shared.upper, 0.0, goal))
    prices = Prices(
        tuple(np.zeros((len(block.rows), block.hours)) for block in program.blocks),
        tuple(np.zeros(len(block.budgets)) for block in program.blocks),
        np.zeros(len(shared.rows)),
    )
    return Iterate(point, columns, prices, tuple(np.ones(b.hours) for b in program.blocks), money)


def _take_up_misses(
    program: Program, sizes: Sizes, values: Floats, columns: tuple[Floats, ...]
) -> None:
    """Move the slack of each budget and shared row to where its row holds, or well inside."""
    shared = program.shared
    sums = [(row.key, row.terms, -row.lower) for row in shared.rows]
    for block, point in zip(program.blocks, columns, strict=True):
        for budget in block.budgets:
            spent = sum(float(np.sum(a * point[0, j])) for j, a in budget.columns.items())
            sums.append((budget.key, budget.shared, spent - budget.lower))
    for key, terms, given in sums:
        if (slack := _slack(program, key, terms)) is not None:
            wanted = given + sum(a * values[k] for k, a in terms.items()) + values[slack]
            lower, upper = shared.lower[slack], shared.upper[slack]
            margin = min(abs(wanted) / 2 + 0.01 * sizes.shared[slack], (upper - lower) / 2)
            values[slack] = np.clip(wanted, lower + margin, upper - margin)
