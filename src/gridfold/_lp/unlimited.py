"""Capacities that cost nothing and have no limit, such as PyPSA-Eur's battery dischargers.

They limit nothing, and an interior point method would let them grow without end. So their limits
are dropped before a solve, and they are sized after it.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gridfold._lp.problem import (
    Floats,
    Ints,
    Limit,
    Row,
    Series,
    Subproblem,
    TwoStageLP,
    compact,
    rolled,
)

FAR = 1e6
"""In good units, where a typical flow is 10 to 100."""


def growable(problem: TwoStageLP) -> Ints:
    """The first-stage variables of which more never makes a dispatch infeasible."""
    first_stage = problem.first_stage
    useful, harmful = np.zeros((2, len(first_stage.keys)), bool)
    for subproblem in problem.subproblems:
        for column in subproblem.columns:
            for sign, limit in ((-1, column.lower), (1, column.upper)):
                for k, series in limit.first_stage.items():
                    useful[k] = True
                    harmful[k] |= np.any(sign * series < 0)
        for row in subproblem.rows:
            for k, series in row.first_stage.items():
                tightens = np.where(series > 0, np.isfinite(row.upper), np.isfinite(row.lower))
                harmful[k] |= np.any(tightens & (series != 0))
        for budget in subproblem.budgets:
            harmful[list(budget.first_stage)] = True
    return np.flatnonzero(useful & ~harmful & (first_stage.lower < first_stage.upper))


def free_capacities(problem: TwoStageLP) -> set[int]:
    first_stage = problem.first_stage
    is_free = (
        (first_stage.cost == 0) & np.isposinf(first_stage.upper) & np.isfinite(first_stage.lower)
    )
    tied = {k for row in first_stage.rows for k in row.terms}
    return {int(k) for k in growable(problem) if is_free[k]} - tied if is_free.any() else set()


def _lifted(limit: Limit, free: set[int], sign: int) -> Limit:
    if not free & limit.first_stage.keys():
        return limit
    lifts = sum(np.abs(limit.first_stage[k]) for k in free & limit.first_stage.keys()) > 0
    constant = compact(np.where(lifts, sign * np.inf, limit.constant))
    return Limit(constant, {k: s for k, s in limit.first_stage.items() if k not in free})


def _lifted_row(row: Row, free: set[int]) -> Row:
    lower, upper = (
        _lifted(Limit(bound, row.first_stage), free, sign)
        for bound, sign in ((row.lower, -1), (row.upper, 1))
    )
    return replace(row, lower=lower.constant, upper=upper.constant, first_stage=lower.first_stage)


def without_free_limits(problem: TwoStageLP) -> TwoStageLP:
    """A problem with the same optimum, in which the free capacities are fixed and unused."""
    if not (free := free_capacities(problem)):
        return problem
    subproblems = tuple(
        replace(
            subproblem,
            columns=tuple(
                replace(c, lower=_lifted(c.lower, free, -1), upper=_lifted(c.upper, free, 1))
                for c in subproblem.columns
            ),
            rows=tuple(_lifted_row(row, free) for row in subproblem.rows),
        )
        for subproblem in problem.subproblems
    )
    upper = problem.first_stage.upper.copy()
    upper[list(free)] = problem.first_stage.lower[list(free)]
    return replace(
        problem, first_stage=replace(problem.first_stage, upper=upper), subproblems=subproblems
    )


def _limited(
    subproblem: Subproblem, flows: Floats, free: set[int]
) -> list[tuple[Floats, Limit, int]]:
    """Each quantity that a free capacity limits, with that limit and its side."""
    found = []
    for column, flow in zip(subproblem.columns, flows, strict=True):
        found += [(flow, column.lower, -1), (flow, column.upper, 1)]
    for row in subproblem.rows:
        if free & row.first_stage.keys():
            parts = [t.coefficient * rolled(flows[t.column], t.lag) for t in row.terms]
            activity = sum(parts, np.zeros(subproblem.hours))
            moved = {k: -series for k, series in row.first_stage.items()}
            found += [
                (activity, Limit(row.lower, moved), -1),
                (activity, Limit(row.upper, moved), 1),
            ]
    return [item for item in found if free & item[1].first_stage.keys()]


def with_free_sized(problem: TwoStageLP, values: Floats, dispatch: Sequence[Floats]) -> Floats:
    """The first-stage variables, with each free capacity as large as the dispatch needs it."""
    values, free = values.copy(), free_capacities(problem)
    for n in problem.held:
        for flow, limit, sign in _limited(problem.subproblems[n], dispatch[n], free):
            for k in sorted(free & limit.first_stage.keys()):
                slope = np.broadcast_to(sign * limit.first_stage[k], flow.shape)
                lacking = sign * (flow - limit.at(values))
                values[k] += (lacking[slope > 0] / slope[slope > 0]).max(initial=0.0)
    return problem.ranks.stacked(values).max(axis=0)


def without_far_limits(problem: TwoStageLP) -> TwoStageLP:
    """A relaxation without the limits that only stand for "unlimited", or the problem itself."""

    def is_far(constant: Series) -> bool:
        return bool(np.any(np.isfinite(constant) & (np.abs(constant) > FAR)))

    def dropped(limit: Limit, sign: int) -> Limit:
        constant = np.where(sign * limit.constant > FAR, sign * np.inf, limit.constant)
        return replace(limit, constant=compact(constant))

    first_stage = problem.first_stage
    limits = (
        x.constant for b in problem.subproblems for c in b.columns for x in (c.lower, c.upper)
    )
    if not (is_far(first_stage.upper) or any(map(is_far, limits))):
        return problem
    subproblems = (
        replace(
            subproblem,
            columns=tuple(
                replace(c, lower=dropped(c.lower, -1), upper=dropped(c.upper, 1))
                for c in subproblem.columns
            ),
        )
        for subproblem in problem.subproblems
    )
    upper = np.where(
        (first_stage.upper > FAR) & (first_stage.lower < FAR), np.inf, first_stage.upper
    )
    return replace(
        problem, first_stage=replace(first_stage, upper=upper), subproblems=tuple(subproblems)
    )
