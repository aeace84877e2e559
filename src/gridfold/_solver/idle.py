"""Leave idle capacities out, with their flows and their stores, once the bound is proven.

About half of a large network's capacities are never built. The LP without them is a restriction:
its solutions are solutions of the whole LP, and are checked against that.
"""

from collections import deque
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from gridfold._lp.problem import Floats, Limit, Row, Subproblem, TwoStageLP
from gridfold._solver import constants
from gridfold._solver.kkt.kernels.tables import DUAL, SLACK
from gridfold._solver.presolve import presolved


class Watch:
    """Follows the first stage along the central path."""

    def __init__(self, problem: TwoStageLP) -> None:
        self._first_stage = problem.first_stage
        self._seen: deque[tuple[float, Floats]] = deque(maxlen=constants.PATIENCE)

    def see(self, mu: float, point: Floats) -> None:
        self._seen.append((mu, point))

    def idle(self) -> dict[int, float]:
        """Return the capacities that near a bound as fast as the barrier falls, with that bound."""
        (mu, point), first_stage = self._seen[-1], self._first_stage
        earlier = [seen for seen in self._seen if seen[0] >= constants.IDLE_LOOK_BACK * mu]
        if not earlier:
            return {}
        then, before = earlier[-1]
        shrunk = point[SLACK:DUAL] / before[SLACK:DUAL] < (mu / then) ** constants.IDLE_POWER
        is_near = point[SLACK:DUAL] <= np.where(point[DUAL:] > 0, point[SLACK:DUAL], np.inf).min(0)
        sides, numbers = np.nonzero(shrunk & is_near & (point[DUAL:] > 0) & (first_stage.cost > 0))
        bounds = np.where(sides, first_stage.upper[numbers], first_stage.lower[numbers])
        return dict(zip(numbers.tolist(), bounds.tolist(), strict=True))


def _is_zero(limit: Limit) -> bool:
    return not (limit.first_stage or np.any(limit.constant))


def _forced(row: Row, subproblem: Subproblem) -> Iterator[int]:
    """Yield the columns of a row whose terms add up to 0, and can all move only one way from 0."""
    if row.first_stage or np.any(row.lower):
        return
    for sign in (1, -1):
        limits = (
            (np.all(sign * term.coefficient > 0) and _is_zero(column.lower))
            or (np.all(sign * term.coefficient < 0) and _is_zero(column.upper))
            for term in row.terms
            for column in [subproblem.columns[term.column]]
        )
        if all(limits):
            yield from (term.column for term in row.terms)


def _with_forced_fixed(subproblem: Subproblem) -> Subproblem:
    forced = {j for row in subproblem.rows for j in _forced(row, subproblem)}
    columns = (
        replace(column, lower=Limit(0.0), upper=Limit(0.0)) if j in forced else column
        for j, column in enumerate(subproblem.columns)
    )
    return replace(subproblem, columns=tuple(columns)) if forced else subproblem


def restricted(problem: TwoStageLP, idle: Mapping[int, float]) -> TwoStageLP:
    """Return a presolved problem with these capacities fixed, and the flows that they force."""
    if not idle:
        return problem
    lower, upper = problem.first_stage.lower.copy(), problem.first_stage.upper.copy()
    lower[[*idle]] = upper[[*idle]] = [*idle.values()]
    problem = replace(problem, first_stage=replace(problem.first_stage, lower=lower, upper=upper))
    while True:
        problem = presolved(problem)
        subproblems = tuple(map(_with_forced_fixed, problem.subproblems))
        if all(new is old for new, old in zip(subproblems, problem.subproblems, strict=True)):
            return problem
        problem = replace(problem, subproblems=subproblems)
