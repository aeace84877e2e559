"""What a column's lower and upper limit imply together."""

from dataclasses import replace

import numpy as np

from gridfold._lp.problem import Column, Floats, Key, Limit, TwoStageLP, compact

ROUNDING = 1e-12
"""Limits that cross by less than this, in the problem's units, differ only by rounding."""


def _uncrossed(column: Column) -> Column:
    lower, upper = column.lower.constant, column.upper.constant
    is_close = (lower > upper) & (lower <= upper + ROUNDING * np.maximum(np.abs(upper), 1.0))
    if not np.any(is_close):
        return column
    constant = compact(np.where(is_close, lower, upper))
    return replace(column, upper=replace(column.upper, constant=constant))


def _raise_to_implied(width: Limit, lower: Floats) -> None:
    if len(width.first_stage) == 1:
        ((k, slope),) = width.first_stage.items()
        constant, slope = np.broadcast_arrays(width.constant, slope)
        lower[k] = np.max(-constant[slope > 0] / slope[slope > 0], initial=lower[k]) + 0.0


def with_consistent_limits(problem: TwoStageLP) -> TwoStageLP:
    """Return the same LP, with no limits that cross by rounding or at the least capacity.

    A capacity cannot be so small that its column's limits cross, whatever its own bound says.
    The Lagrangian prices only one limit of a column in each hour, so it would not see that.
    """
    first_stage, lower = problem.first_stage, problem.first_stage.lower.copy()
    subproblems = tuple(
        replace(subproblem, columns=tuple(map(_uncrossed, subproblem.columns)))
        for subproblem in problem.subproblems
    )
    for subproblem in subproblems:
        for column in subproblem.columns:
            _raise_to_implied(column.upper - column.lower, lower)
    is_close = lower <= first_stage.upper + ROUNDING * np.maximum(np.abs(first_stage.upper), 1.0)
    upper = np.where(is_close, np.maximum(lower, first_stage.upper), first_stage.upper)
    first_stage = replace(first_stage, lower=lower, upper=upper)
    return replace(problem, first_stage=first_stage, subproblems=subproblems)


def crossed_limits(problem: TwoStageLP) -> list[Key]:
    """Return the variables whose lower limit is above their upper one, at any capacities."""
    first_stage = problem.first_stage
    keys = [first_stage.keys[k] for k in np.flatnonzero(first_stage.lower > first_stage.upper)]
    for subproblem in problem.subproblems:
        for column in subproblem.columns:
            overlap = (column.lower - column.upper).least(first_stage.lower, first_stage.upper)
            keys += [column.key] if np.any(overlap > ROUNDING) else []
    return list(dict.fromkeys(keys))
