"""Dispatch whole years at fixed capacities, knowing all of each in advance."""

import copy
import sys
from dataclasses import replace

import numpy as np

from gridfold._errors import GridfoldError
from gridfold._lp.operation import Operation
from gridfold._lp.program import Block, Column, Floats, Key, Limit, Program, Shared, Solution, Term
from gridfold._lp.simplify import Simplified
from gridfold._lp.solvers import Outcome, solve
from gridfold._lp.whole import solve_whole
from gridfold._lp.window import Window
from gridfold._rounds.steering import mean_price
from gridfold._validation.days import significant

FINE = 100.0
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


def _lenient(block: Block, fine: float) -> Block:
    """The block with further columns that shed demand, and that miss a budget, at a fine."""
    columns, rows, budgets = list(block.columns), list(block.rows), list(block.budgets)

    def add(name: str, most: Floats | float, cost: float) -> int:
        columns.append(Column(Key("Shortfall", "p", name), Limit(0.0), Limit(most), cost))
        return len(columns) - 1

    for i, row in enumerate(rows):
        if row.key.component == "Bus" and np.max(row.lower) > 0:
            shed = Term(add(row.key.name, np.maximum(row.lower, 0.0), fine), 1.0)
            rows[i] = replace(row, terms=(*row.terms, shed))
    for b, budget in enumerate(budgets):
        rate = max((float(np.max(np.abs(one))) for one in budget.columns.values()), default=1.0)
        misses = {
            add(f"{budget.key.name} {sign}", np.inf, fine / 4): sign * rate
            for sign, bound in ((1, budget.lower), (-1, budget.upper))
            if np.isfinite(bound)
        }
        budgets[b] = replace(budget, columns={**budget.columns, **misses})
    return replace(block, columns=tuple(columns), rows=tuple(rows), budgets=tuple(budgets))


def pinned(shared: Shared, values: Floats) -> Shared:
    """The shared variables held at these values, but for those that are NaN."""
    free = np.isnan(values)
    return replace(
        shared,
        lower=np.where(free, shared.lower, values),
        upper=np.where(free, shared.upper, values),
        rows=tuple(row for row in shared.rows if free[list(row.terms)].any()),
    )


def own_dispatch(program: Program, capacities: Floats) -> tuple[Solution, bool]:
    """The cheapest dispatch of each scenario, and whether it meets all demand and budgets.

    `capacities` is over the shared variables, and NaN for those that are not capacities.
    """
    values = np.nan_to_num(capacities)
    costs = (np.max(np.abs(column.cost)) for block in program.blocks for column in block.columns)
    price = mean_price(program, float(program.shared.cost @ values))
    fine = max(FINE * price, 10 * float(max(costs, default=0.0)))
    dispatch: list[Floats] = []
    holds = True
    names = list(dict.fromkeys(block.scenario for block in program.blocks))
    for number, name in enumerate(names, start=1):
        print(
            f"Dispatching training year {number} of {len(names)} for its storage levels.",
            file=sys.stderr,
            flush=True,
        )
        blocks = [block for block in program.blocks if block.scenario == name]
        scale = sum(block.weight for block in blocks)
        lenient = tuple(
            replace(_lenient(block, fine), weight=block.weight / scale if scale else 1.0)
            for block in blocks
        )
        shared = replace(pinned(program.shared, capacities), cost=0 * values, constant=0.0)
        simplified = Simplified(Program(shared, lenient, program.units))
        try:
            solution = simplified.restore(solve_whole(simplified.program)[1])
        except GridfoldError as error:
            raise GridfoldError(
                f"The plan has no dispatch{f' in scenario {name!r}' if name else ''}, even with "
                f"demand shed. {error} Look for a least output with nowhere to go, or for a "
                "starting level above its store's size."
            ) from None
        for block, flows in zip(blocks, solution.dispatch, strict=True):
            dispatch.append(flows[: len(block.columns)])
            holds &= not significant(flows[len(block.columns) :]).any()
            own = [k for row in block.rows for k in row.shared]
            own += [k for budget in block.budgets for k in budget.shared]
            values[own] = solution.shared[own]
    return Solution(values, tuple(dispatch)), holds
