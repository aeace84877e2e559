"""Remove the fixed variables from a problem in standard form, since a barrier needs an interior.

Columns, rows and variables keep their numbers. What is taken out is left at 0, and unused.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from gridfold._lp.operation import TOLERANCE
from gridfold._lp.problem import (
    Budget,
    Column,
    FirstStage,
    Floats,
    Limit,
    Row,
    Series,
    Subproblem,
    TwoStageLP,
    compact,
    rolled,
)
from gridfold._lp.scales import Scales


def moves(column: Column) -> NDArray[np.bool_]:
    """Return the hours in which a column is not fixed, or one value for all hours."""
    lower, upper = column.lower, column.upper
    room = np.subtract(upper.constant, lower.constant)
    found = room > 1e-12 * np.nan_to_num(np.abs(upper.constant), posinf=0.0)
    for k in lower.first_stage.keys() | upper.first_stage.keys():
        found = found | (upper.first_stage.get(k, 0.0) != lower.first_stage.get(k, 0.0))
    return found


def _unpinned(terms: dict, first_stage: FirstStage) -> tuple[Series, dict]:
    """Return what the fixed first-stage variables add to a sum, and the terms of the others."""
    pinned = {k for k in terms if first_stage.lower[k] == first_stage.upper[k]}
    given = sum((terms[k] * first_stage.lower[k] for k in pinned), 0.0)
    return given, {k: series for k, series in terms.items() if k not in pinned and np.any(series)}


def _settled(limit: Limit, first_stage: FirstStage) -> Limit:
    given, terms = _unpinned(limit.first_stage, first_stage)
    return masked(Limit(0.0, terms), np.isfinite(limit.constant), limit.constant + given)


def masked(limit: Limit, kept: NDArray[np.bool_], constant: Series | None = None) -> Limit:
    """Return the limit in the hours that are kept, and 0 in the others."""
    if constant is None:
        constant = compact(np.where(kept, limit.constant, 0.0))
    if kept.all():
        return Limit(constant, limit.first_stage)
    terms = {k: compact(np.where(kept, series, 0.0)) for k, series in limit.first_stage.items()}
    return Limit(constant, {k: series for k, series in terms.items() if np.any(series)})


def _row(row: Row, given: dict[int, Limit], dead: set[int], first_stage: FirstStage) -> Row:
    pinned, terms = _unpinned(row.first_stage, first_stage)
    bound = row.lower - pinned
    for column, coefficient, lag in row.terms:
        if column in given:
            bound = bound - coefficient * rolled(given[column].constant, lag)
            for k, series in given[column].first_stage.items():
                terms[k] = terms.get(k, 0.0) + coefficient * rolled(series, lag)
    kept = tuple(t for t in row.terms if t.column not in dead and np.any(t.coefficient))
    return Row(row.key, row.kind, kept, bound, bound, terms)


def _summed(series: Series, weights: Series, hours: int) -> float:
    return float(np.broadcast_to(series * weights, hours).sum())


def _budget(
    budget: Budget, given: dict[int, Limit], dead: set[int], first_stage: FirstStage, hours: int
) -> Budget:
    pinned, terms = _unpinned(budget.first_stage, first_stage)
    bound = float(budget.lower - pinned)
    for j in budget.columns.keys() & given.keys():
        bound -= _summed(budget.columns[j], given[j].constant, hours)
        for k, series in given[j].first_stage.items():
            terms[k] = terms.get(k, 0.0) + _summed(budget.columns[j], series, hours)
    kept = {j: series for j, series in budget.columns.items() if j not in dead}
    return Budget(budget.key, kept, bound, bound, terms)


def _subproblem(subproblem: Subproblem, first_stage: FirstStage, costs: Floats) -> Subproblem:
    """Add the cost of fixed flows to `costs`, which is by first-stage variable, then a constant."""
    columns, given, dead = [], {}, set()
    for j, column in enumerate(subproblem.columns):
        lower, upper = _settled(column.lower, first_stage), _settled(column.upper, first_stage)
        free = moves(Column(column.key, lower, upper))
        if not free.all():
            given[j] = fixed = masked(lower, ~free)
            for k, series in (*fixed.first_stage.items(), (-1, fixed.constant)):
                costs[k] += subproblem.weight * _summed(column.cost, series, subproblem.hours)
            lower, upper = masked(lower, free), masked(upper, free)
            dead |= set() if free.any() else {j}
        columns.append(replace(column, lower=lower, upper=upper))
    return replace(
        subproblem,
        columns=tuple(columns),
        rows=tuple(_row(row, given, dead, first_stage) for row in subproblem.rows),
        budgets=tuple(
            _budget(b, given, dead, first_stage, subproblem.hours) for b in subproblem.budgets
        ),
    )


def presolved(problem: TwoStageLP) -> TwoStageLP:
    """Return an LP with the same optimum, and the same prices for each row that keeps a term."""
    first_stage = problem.first_stage
    pinned = first_stage.lower == first_stage.upper
    costs = np.r_[
        first_stage.cost,
        first_stage.constant + first_stage.cost[pinned] @ first_stage.lower[pinned],
    ]
    subproblems = tuple(
        _subproblem(subproblem, first_stage, costs) for subproblem in problem.subproblems
    )
    rows = []
    for row in first_stage.rows:
        given, terms = _unpinned(row.terms, first_stage)
        bound = float(row.lower - given)
        rows.append(replace(row, terms=terms, lower=bound, upper=bound))
    cost = np.where(pinned, 0.0, costs[:-1])
    first_stage = replace(first_stage, cost=cost, rows=tuple(rows), constant=costs[-1])
    return replace(problem, first_stage=first_stage, subproblems=subproblems)


def has_violated_empty_row(problem: TwoStageLP, scales: Scales) -> bool:
    """Whether a presolved problem has a row with no term left, whose right side is not 0."""
    rows = zip(problem.first_stage.rows, scales.first_stage_rows, strict=True)
    empty: list[tuple[Series, float]] = [(row.lower, scale) for row, scale in rows if not row.terms]
    for n, subproblem in enumerate(problem.subproblems):
        for row, scale in zip(subproblem.rows, scales.rows[n], strict=True):
            empty += [] if row.terms or row.first_stage else [(row.lower, scale)]
        for budget, scale in zip(subproblem.budgets, scales.budgets[n], strict=True):
            empty += [] if budget.columns or budget.first_stage else [(budget.lower, scale)]
    return any(np.abs(side).max() > min(TOLERANCE, TOLERANCE * scale) for side, scale in empty)
