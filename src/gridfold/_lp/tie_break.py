"""A small running cost that picks, among optimal dispatches, one without needless cycling.

In an hour of surplus it costs nothing to charge and discharge a store at once. An interior point
method ends in the middle of all optimal dispatches, so it would do that at any gap.
"""

import numpy as np

from gridfold._lp.aggregate import terms_by_column
from gridfold._lp.problem import Floats, Limit, RowKind, Subproblem, TwoStageLP
from gridfold._lp.scales import Scales


def _has_sign(limit: Limit, sign: int) -> bool:
    return all(np.all(sign * part >= 0) for part in (limit.constant, *limit.first_stage.values()))


def conversions(subproblem: Subproblem) -> Floats:
    """Mark each one-way flow between two balances, such as a charger, with its sign."""
    levels = {row.level.column for row in subproblem.rows if row.kind is RowKind.STORAGE}
    signs, terms = np.zeros(len(subproblem.columns)), terms_by_column(subproblem)
    for j, column in enumerate(subproblem.columns):
        rows = {i for i, _ in terms[j] if subproblem.rows[i].kind is not RowKind.OTHER}
        if len(rows) > 1 and j not in levels:
            signs[j] = int(_has_sign(column.lower, 1)) - int(_has_sign(column.upper, -1))
    return signs


def tie_break_costs(problem: TwoStageLP, sizes: Scales) -> tuple[Floats, ...]:
    """Return a cost for each column of each subproblem, weight included.

    Times the objective, it is the mean cost of one unit of demand, in the column's own unit.
    """
    heaviest = max(subproblem.weight for subproblem in problem.subproblems) or 1.0
    weights = [max(subproblem.weight, 1e-3 * heaviest) for subproblem in problem.subproblems]
    demand = 0.0
    for subproblem, weight, scales in zip(problem.subproblems, weights, sizes.rows, strict=True):
        loads = [
            np.minimum(np.abs(row.lower) / scale, 1.0).mean()
            for row, scale in zip(subproblem.rows, scales, strict=True)
            if row.kind is not RowKind.OTHER
        ]
        demand += weight * subproblem.hours * max(sum(loads), 1.0)
    parts = zip(problem.subproblems, weights, sizes.columns, strict=True)
    return tuple(conversions(b) * weight / (demand * scales) for b, weight, scales in parts)
