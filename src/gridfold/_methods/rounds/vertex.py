"""A clean plan for an LP that a general solver has solved: the optimal vertex that cycles least."""

import time
from dataclasses import replace

import numpy as np

from gridfold._lp.aggregate import Aggregate
from gridfold._lp.linear import LinearProgram
from gridfold._lp.plans import checked, closes_gap
from gridfold._lp.problem import Floats, TwoStageLP
from gridfold._lp.relaxation import Relaxation
from gridfold._lp.scales import fit_scales
from gridfold._lp.solvers import Answer, Outcome, vertex
from gridfold._lp.tie_break import tie_break_costs
from gridfold._methods.rounds.clock import GRACE
from gridfold._methods.rounds.state import Best, Resolution
from gridfold._solver.settings import tie_break_for

ON_BOUND = 1e-6
"""An optimum is on a bound if it is so near to it, and its dual there is larger than this."""
NOISE = 1e-11
"""Simplex leaves rounding errors below this in place of 0."""


def _optimal_face(lp: LinearProgram, answer: Answer) -> LinearProgram:
    """Fix what has a clear dual. By complementary slackness, every optimum has it on its bound."""

    def fixed(values: Floats, duals: Floats, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        at_lower = (duals > ON_BOUND) & (values - lower < np.minimum(duals, ON_BOUND))
        at_upper = (-duals > ON_BOUND) & (upper - values < np.minimum(-duals, ON_BOUND))
        return np.where(at_upper, upper, lower), np.where(at_lower, lower, upper)

    lower, upper = fixed(answer.values, lp.cost - lp.matrix.T @ answer.duals, lp.lower, lp.upper)
    row_lower, row_upper = fixed(
        lp.matrix @ answer.values, answer.duals, lp.row_lower, lp.row_upper
    )
    return replace(lp, lower=lower, upper=upper, row_lower=row_lower, row_upper=row_upper)


def clean_plan(
    problem: TwoStageLP, hourly: Aggregate, answer: Answer, gap: float, deadline: float | None
) -> Best | None:
    """`answer` is an optimum of `hourly`. None if no vertex within the gap of it is found."""
    lp, ties = hourly.lp, np.zeros(len(hourly.lp.cost))
    for layout, costs in zip(
        hourly.layouts, tie_break_costs(problem, fit_scales(problem)), strict=True
    ):
        for span, cost in zip(layout.columns, costs, strict=True):
            ties[span.numbers] = cost * span.classes.size
    hours = max(subproblem.hours for subproblem in problem.subproblems)
    scale = max(float(np.abs(lp.cost * answer.values).sum()), hours)
    cost = lp.cost + tie_break_for(gap) * scale * ties
    optimum = Relaxation.of(problem, hourly, answer).objective
    for allowed in (_optimal_face(lp, answer), lp):
        seconds = None if deadline is None else deadline + GRACE / 2 - time.monotonic()
        found = vertex(replace(allowed, cost=cost), seconds)
        if found.outcome is Outcome.OPTIMAL:
            values = np.where(np.abs(found.values) < NOISE, 0.0, found.values).clip(
                lp.lower, lp.upper
            )
            solution = Relaxation.of(problem, hourly, replace(answer, values=values)).solution(
                problem
            )
            plan = checked(problem, solution.first_stage, solution.dispatch)
            if plan and closes_gap(plan.cost, optimum, gap / 2):
                return Best(*plan, Resolution.WHOLE, is_clean=True)
    return None
