"""Dispatch whole years at fixed capacities, knowing all of each in advance."""

import copy
from dataclasses import replace

import numpy as np

from gridfold._base.errors import GridfoldError
from gridfold._base.log import logger
from gridfold._dispatch.days import significant
from gridfold._dispatch.targets import mean_price
from gridfold._dispatch.window import Window
from gridfold._lp.monolithic import solve_monolithic
from gridfold._lp.operation import Operation
from gridfold._lp.problem import (
    Column,
    FirstStage,
    Floats,
    Key,
    Limit,
    Solution,
    Subproblem,
    Term,
    TwoStageLP,
)
from gridfold._lp.simplify import Simplified
from gridfold._lp.solvers import Outcome, solve

PENALTY = 100.0
"""In a plan's own dispatch, unmet demand costs this many times the mean cost of energy."""


def least_shortfall(operation: Operation, before: Floats, demand: Floats) -> Floats | None:
    """The least that any operator must shed, over (bus, hour). None if that is not found.

    The terms are those of the daily operation: the same starting levels, and demand before the
    final levels, the budgets and the cost. So it never sheds more than that operation does.
    """
    free = copy.copy(operation)
    free.cost = np.zeros(operation.cost.shape)
    window = Window(free, 0, operation.hours, before, continued=False)
    shed = window.builder.columns(1.0, 0.0, demand).reshape(demand.shape)
    window.builder.entries(window.rows[operation.demand_rows], shed, 1.0)
    answer = solve(window.builder.build())
    return significant(answer.values[shed]) if answer.outcome is Outcome.OPTIMAL else None


def with_shedding(subproblem: Subproblem, penalty: float) -> Subproblem:
    """The subproblem with columns that shed demand or miss a budget, at a penalty."""
    columns, rows, budgets = (
        list(subproblem.columns),
        list(subproblem.rows),
        list(subproblem.budgets),
    )

    def add(name: str, most: Floats | float, cost: float) -> int:
        columns.append(Column(Key("Shortfall", "p", name), Limit(0.0), Limit(most), cost))
        return len(columns) - 1

    for i, row in enumerate(rows):
        if row.key.component == "Bus" and np.max(row.lower) > 0:
            shed = Term(add(row.key.name, np.maximum(row.lower, 0.0), penalty), 1.0)
            rows[i] = replace(row, terms=(*row.terms, shed))
    for b, budget in enumerate(budgets):
        rate = max((float(np.max(np.abs(one))) for one in budget.columns.values()), default=1.0)
        misses = {
            add(f"{budget.key.name} {sign}", np.inf, penalty / 4): sign * rate
            for sign, bound in ((1, budget.lower), (-1, budget.upper))
            if np.isfinite(bound)
        }
        budgets[b] = replace(budget, columns={**budget.columns, **misses})
    return replace(subproblem, columns=tuple(columns), rows=tuple(rows), budgets=tuple(budgets))


def pinned(first_stage: FirstStage, values: Floats) -> FirstStage:
    """The first-stage variables held at these values, but for those that are NaN."""
    free = np.isnan(values)
    return replace(
        first_stage,
        lower=np.where(free, first_stage.lower, values),
        upper=np.where(free, first_stage.upper, values),
        rows=tuple(row for row in first_stage.rows if free[list(row.terms)].any()),
    )


def own_dispatch(problem: TwoStageLP, capacities: Floats) -> tuple[Solution, bool]:
    """The cheapest dispatch of each scenario, and whether it meets all demand and budgets.

    `capacities` is over the first-stage variables, and NaN for those that are not capacities.
    """
    values = np.nan_to_num(capacities)
    costs = (
        np.max(np.abs(column.cost))
        for subproblem in problem.subproblems
        for column in subproblem.columns
    )
    price = mean_price(problem, float(problem.first_stage.cost @ values))
    penalty = max(PENALTY * price, 10 * float(max(costs, default=0.0)))
    dispatch: list[Floats] = []
    holds = True
    names = list(dict.fromkeys(subproblem.scenario for subproblem in problem.subproblems))
    for number, name in enumerate(names, start=1):
        logger.info(f"Dispatching training year {number} of {len(names)} for its storage levels.")
        subproblems = [
            subproblem for subproblem in problem.subproblems if subproblem.scenario == name
        ]
        scale = sum(subproblem.weight for subproblem in subproblems)
        lenient = tuple(
            replace(
                with_shedding(subproblem, penalty),
                weight=subproblem.weight / scale if scale else 1.0,
            )
            for subproblem in subproblems
        )
        first_stage = replace(
            pinned(problem.first_stage, capacities), cost=0 * values, constant=0.0
        )
        simplified = Simplified(TwoStageLP(first_stage, lenient, problem.units))
        try:
            solution = simplified.restore(solve_monolithic(simplified.problem)[1])
        except GridfoldError as error:
            raise GridfoldError(
                f"The plan has no dispatch{f' in scenario {name!r}' if name else ''}, even with "
                f"demand shed. {error} Look for a least output with nowhere to go, or for a "
                "starting level above its store's size."
            ) from None
        for subproblem, flows in zip(subproblems, solution.dispatch, strict=True):
            dispatch.append(flows[: len(subproblem.columns)])
            holds &= not significant(flows[len(subproblem.columns) :]).any()
            own = [k for row in subproblem.rows for k in row.first_stage]
            own += [k for budget in subproblem.budgets for k in budget.first_stage]
            values[own] = solution.first_stage[own]
    return Solution(values, tuple(dispatch)), holds
