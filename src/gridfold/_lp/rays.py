"""Rays: directions in which a solution can move without end, and so make an LP unbounded."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from gridfold._lp.operation import Operation
from gridfold._lp.problem import (
    Budget,
    Floats,
    Key,
    Limit,
    Row,
    Series,
    TwoStageLP,
    compact,
)
from gridfold._lp.risk import linearised
from gridfold._lp.scales import Scales, fit_scales

SAFETY = 1e3
"""Along a ray, the objective must fall so many times faster than violated rows could explain."""
LEAST_GAIN = 1e-4
"""It must also fall by this share of its absolute terms, so that no cancellation can explain it."""


def cost_norm(problem: TwoStageLP, sizes: Scales) -> float:
    """Return the sum of the objective's absolute terms, with each variable at its typical size."""
    total = float(np.abs(problem.first_stage.cost) @ sizes.first_stage)
    for subproblem, own in zip(problem.subproblems, sizes.columns, strict=True):
        costs = [np.mean(np.abs(column.cost)) for column in subproblem.columns]
        total += subproblem.weight * subproblem.hours * float(own @ costs)
    return total


def may_be_unbounded(problem: TwoStageLP) -> bool:
    """Whether any cost rewards a variable for moving in a direction in which it has no bound."""
    first_stage = problem.first_stage
    is_open = np.isinf(first_stage.lower) | np.isinf(first_stage.upper)
    rewarded = np.where(first_stage.cost < 0, first_stage.upper, first_stage.lower)
    if np.any(np.isinf(rewarded) & (first_stage.cost != 0)):
        return True
    return any(
        np.any(
            (sign * column.cost < 0)
            & (np.isinf(limit.constant) | is_open[[*limit.first_stage]].any())
        )
        for subproblem in problem.subproblems
        for column in subproblem.columns
        for sign, limit in ((-1, column.lower), (1, column.upper))
    )


def recession_cone(problem: TwoStageLP) -> TwoStageLP:
    """Return the LP of the rays, with each unbounded variable held to its typical size.

    Its optimum is below 0 exactly if the objective falls along some ray.
    """
    problem = linearised(problem)
    sizes, own = fit_scales(problem), problem.first_stage

    def homogeneous(row: Any) -> Any:
        lower, upper = (compact(np.where(np.isinf(x), x, 0.0)) for x in (row.lower, row.upper))
        return replace(row, lower=lower, upper=upper)

    def boxed(limit: Limit, size: float) -> Limit:
        is_open = np.isinf(limit.constant)
        terms = {k: compact(np.where(is_open, 0.0, s)) for k, s in limit.first_stage.items()}
        return Limit(compact(is_open * size), terms)

    subproblems = (
        replace(
            subproblem,
            columns=tuple(
                replace(column, lower=boxed(column.lower, -size), upper=boxed(column.upper, size))
                for column, size in zip(subproblem.columns, scales, strict=True)
            ),
            rows=tuple(map(homogeneous, subproblem.rows)),
            budgets=tuple(map(homogeneous, subproblem.budgets)),
        )
        for subproblem, scales in zip(problem.subproblems, sizes.columns, strict=True)
    )
    lower, upper = np.isinf([own.lower, own.upper]) * sizes.first_stage
    rows = tuple(map(homogeneous, own.rows))
    first_stage = replace(own, lower=-lower, upper=upper, rows=rows, constant=0.0)
    return replace(problem, first_stage=first_stage, subproblems=tuple(subproblems))


def _violation(activity: Series, lower: Series, upper: Series) -> float:
    """Return how far a direction moves towards a side on which there is a bound."""
    below, above = np.where(np.isinf(lower), 0, -activity), np.where(np.isinf(upper), 0, activity)
    return float(np.max(np.maximum(below, above), initial=0.0))


def falling_variables(
    problem: TwoStageLP, first_stage: Floats, dispatch: Sequence[Floats]
) -> tuple[Key, ...]:
    """If the direction is a ray that lowers the objective, return the variables through which it
    does so, the steepest first. Otherwise return none."""

    def of_first_stage(terms: dict) -> Series:
        return Limit(0.0, terms).at(first_stage)

    problem = linearised(problem)
    sizes, own = fit_scales(problem), problem.first_stage
    violations = [_violation(first_stage / sizes.first_stage, own.lower, own.upper)]
    for row, size in zip(own.rows, sizes.first_stage_rows, strict=True):
        violations.append(_violation(of_first_stage(row.terms), row.lower, row.upper) / size)
    slopes: dict[Key, float] = defaultdict(
        float, zip(own.keys, own.cost * first_stage, strict=True)
    )
    running: dict[Key, float] = defaultdict(float)
    for n in problem.held:
        subproblem, flows = problem.subproblems[n], dispatch[n]
        for column, flow, size in zip(subproblem.columns, flows, sizes.columns[n], strict=True):
            lower, upper = column.lower, column.upper
            violations += [
                _violation(flow - of_first_stage(lower.first_stage), lower.constant, np.inf) / size,
                _violation(flow - of_first_stage(upper.first_stage), -np.inf, upper.constant)
                / size,
            ]
            running[column.key] += subproblem.weight * float(np.sum(column.cost * flow))
        operation = Operation(subproblem, first_stage)
        sums: list[Row | Budget] = [*subproblem.rows, *subproblem.budgets]
        activities = *operation.activity(flows), *operation.spent(flows)
        scales = *sizes.rows[n], *sizes.budgets[n]
        for one, activity, size in zip(sums, activities, scales, strict=True):
            total = activity + of_first_stage(one.first_stage)
            violations.append(_violation(total, one.lower, one.upper) / size)
    for key, slope in problem.ranks.added(running).items():
        slopes[key] += slope
    least = LEAST_GAIN * sum(map(abs, slopes.values()))
    if not -sum(slopes.values()) > max(
        least, SAFETY * problem.ranks.max(np.max(violations)) * cost_norm(problem, sizes)
    ):
        return ()
    return tuple(sorted((key for key in slopes if slopes[key] < -least), key=slopes.__getitem__))
