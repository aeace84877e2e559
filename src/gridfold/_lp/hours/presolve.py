"""Take out of a standard program what cannot move, since a barrier needs room.

Columns, rows and variables keep their numbers. What is taken out is left at 0, and unused.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from gridfold._lp.program import (
    Block,
    Budget,
    Column,
    Floats,
    Limit,
    Program,
    Row,
    Series,
    Shared,
    compact,
    rolled,
)

NOTHING = Limit(0.0)


def moves(column: Column) -> NDArray[np.bool_]:
    """The hours in which a column has room between its limits, or one value for all hours."""
    lower, upper = column.lower, column.upper
    room = np.subtract(upper.constant, lower.constant)
    found = room > 1e-12 * np.nan_to_num(np.abs(upper.constant), posinf=0.0)
    for k in lower.shared.keys() | upper.shared.keys():
        found = found | (upper.shared.get(k, 0.0) != lower.shared.get(k, 0.0))
    return found


def _unpinned(terms: dict, shared: Shared) -> tuple[Series, dict]:
    """What the shared variables that cannot move add to a sum, and the terms of the others."""
    pinned = {k for k in terms if shared.lower[k] == shared.upper[k]}
    given = sum((terms[k] * shared.lower[k] for k in pinned), 0.0)
    return given, {k: series for k, series in terms.items() if k not in pinned and np.any(series)}


def _settled(limit: Limit, shared: Shared) -> Limit:
    given, terms = _unpinned(limit.shared, shared)
    return masked(Limit(0.0, terms), np.isfinite(limit.constant), limit.constant + given)


def masked(limit: Limit, kept: NDArray[np.bool_], constant: Series | None = None) -> Limit:
    """The limit in the hours that are kept, and 0 in the others."""
    if constant is None:
        constant = compact(np.where(kept, limit.constant, 0.0))
    if kept.all():
        return Limit(constant, limit.shared)
    terms = {k: compact(np.where(kept, series, 0.0)) for k, series in limit.shared.items()}
    return Limit(constant, {k: series for k, series in terms.items() if np.any(series)})


def _row(row: Row, given: dict[int, Limit], dead: set[int], shared: Shared) -> Row:
    pinned, terms = _unpinned(row.shared, shared)
    bound = row.lower - pinned
    for column, coefficient, lag in row.terms:
        if column in given:
            bound = bound - coefficient * rolled(given[column].constant, lag)
            for k, series in given[column].shared.items():
                terms[k] = terms.get(k, 0.0) + coefficient * rolled(series, lag)
    kept = tuple(t for t in row.terms if t.column not in dead and np.any(t.coefficient))
    return Row(row.key, row.kind, kept, bound, bound, terms)


def _summed(series: Series, weights: Series, hours: int) -> float:
    return float(np.broadcast_to(series * weights, hours).sum())


def _budget(
    budget: Budget, given: dict[int, Limit], dead: set[int], shared: Shared, hours: int
) -> Budget:
    pinned, terms = _unpinned(budget.shared, shared)
    bound = float(budget.lower - pinned)
    for j in budget.columns.keys() & given.keys():
        bound -= _summed(budget.columns[j], given[j].constant, hours)
        for k, series in given[j].shared.items():
            terms[k] = terms.get(k, 0.0) + _summed(budget.columns[j], series, hours)
    kept = {j: series for j, series in budget.columns.items() if j not in dead}
    return Budget(budget.key, kept, bound, bound, terms)


def _block(block: Block, shared: Shared, costs: Floats) -> Block:
    """`costs` gains what the fixed flows cost: by shared variable, and last the constant."""
    columns, given, dead = [], {}, set()
    for j, column in enumerate(block.columns):
        lower, upper = _settled(column.lower, shared), _settled(column.upper, shared)
        free = moves(Column(column.key, lower, upper))
        if not free.all():
            given[j] = fixed = masked(lower, ~free)
            for k, series in (*fixed.shared.items(), (-1, fixed.constant)):
                costs[k] += block.weight * _summed(column.cost, series, block.hours)
            lower, upper = masked(lower, free), masked(upper, free)
            dead |= set() if free.any() else {j}
        columns.append(replace(column, lower=lower, upper=upper))
    return replace(
        block,
        columns=tuple(columns),
        rows=tuple(_row(row, given, dead, shared) for row in block.rows),
        budgets=tuple(_budget(b, given, dead, shared, block.hours) for b in block.budgets),
    )


def presolved(program: Program) -> Program:
    """The same optimum, and the same prices for every row that keeps a term."""
    shared = program.shared
    pinned = shared.lower == shared.upper
    costs = np.r_[shared.cost, shared.constant + shared.cost[pinned] @ shared.lower[pinned]]
    blocks = tuple(_block(block, shared, costs) for block in program.blocks)
    rows = []
    for row in shared.rows:
        given, terms = _unpinned(row.terms, shared)
        bound = float(row.lower - given)
        rows.append(replace(row, terms=terms, lower=bound, upper=bound))
    cost = np.where(pinned, 0.0, costs[:-1])
    return Program(
        replace(shared, cost=cost, rows=tuple(rows), constant=costs[-1]), blocks, program.units
    )


def _forced_idle(block: Block) -> set[int]:
    """The columns that cannot be negative, and that a row adds up to 0."""
    forced = set()
    for row in block.rows:
        lowers = [block.columns[term.column].lower for term in row.terms]
        if row.shared or np.any(row.lower) or any(x.shared or np.any(x.constant) for x in lowers):
            continue
        if any(all(np.all(sign * t.coefficient > 0) for t in row.terms) for sign in (-1, 1)):
            forced |= {term.column for term in row.terms}
    return forced


def without_dead_ends(program: Program) -> Program:
    """A presolved program without the flows that lead nowhere. Their rows lose their price."""
    while any(forced := list(map(_forced_idle, program.blocks))):
        blocks = tuple(
            replace(
                block,
                columns=tuple(
                    replace(column, upper=NOTHING) if j in idle else column
                    for j, column in enumerate(block.columns)
                ),
            )
            for block, idle in zip(program.blocks, forced, strict=True)
        )
        program = presolved(replace(program, blocks=blocks))
    return program
