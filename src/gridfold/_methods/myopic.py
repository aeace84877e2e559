"""A pathway without foresight: each period is planned by itself, on what the earlier ones built."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gridfold._base.log import logger
from gridfold._config.solve import SolveSettings
from gridfold._lp.candidate import Point, prices_of
from gridfold._lp.operation import Operation, total_cost
from gridfold._lp.problem import (
    FirstStageRow,
    Floats,
    Ints,
    Prices,
    Solution,
    TwoStageLP,
    variables_in,
    zero_prices,
)
from gridfold._methods.rounds.state import Best, Resolution, RoundRecord, RoundResult, State, Status

NOTE = (
    "Each period was planned by itself, with no foresight of the later ones. The whole pathway is "
    "not proven optimal, and a plan with perfect foresight may cost less."
)


class _Periods:
    """A first-stage variable is decided in the first period that uses it."""

    def __init__(self, problem: TwoStageLP) -> None:
        self.problem, first_stage = problem, problem.first_stage
        weights = {one.period: one.period_weight for one in problem.subproblems}
        self.years, self.weights = list(weights), np.array(list(weights.values()))
        uses = np.zeros((len(weights), len(first_stage.keys)), bool)
        for subproblem in problem.subproblems:
            uses[self.years.index(subproblem.period), list(variables_in(subproblem))] = True
        # What no hour uses, such as a count of units, goes with the capacities that it is tied to.
        is_used = uses.sum(axis=0) > 0
        for row in first_stage.rows:
            tied = np.array(list(row.terms), int)
            uses[:, tied[~is_used[tied]]] |= uses[:, tied[is_used[tied]]].any(axis=1, keepdims=True)
        self.decided: Ints = uses.argmax(axis=0)
        life = self.weights @ uses
        self.shares = np.divide(
            self.weights[self.decided], life, np.ones(len(life)), where=life > 0
        )
        """Of each variable's cost, the part that falls in the period in which it is decided."""

    def _without_future(self, row: FirstStageRow, number: int) -> FirstStageRow | None:
        """Return the row as it holds if the later periods do what suits it best."""
        first_stage, lower, upper, terms = self.problem.first_stage, row.lower, row.upper, {}
        for k, factor in row.terms.items():
            if self.decided[k] <= number:
                terms[k] = factor
            elif factor:
                least, most = sorted([factor * first_stage.lower[k], factor * first_stage.upper[k]])
                # A later period's part of a cap on a sum has no bounds, and is taken to be 0.
                is_part = np.isinf(least) and np.isinf(most)
                lower, upper = lower - most, upper - (0.0 if is_part else least)
        applies = (
            any(self.decided[k] == number for k in terms) and np.isfinite([lower, upper]).any()
        )
        return replace(row, terms=terms, lower=lower, upper=upper) if applies else None

    def problem_of(self, number: int, values: Floats) -> tuple[TwoStageLP, list[int], list[int]]:
        """Return one period's LP, with the places of its subproblems and rows in the whole."""
        problem, is_open = self.problem, self.decided == number
        whole = problem.first_stage
        rows = {
            i: own for i, row in enumerate(whole.rows) if (own := self._without_future(row, number))
        }
        first_stage = replace(
            whole,
            cost=whole.cost * self.shares * is_open,
            lower=np.where(is_open, whole.lower, values),
            upper=np.where(is_open, whole.upper, values),
            rows=tuple(rows.values()),
            constant=0.0,
            steps={
                key: step for key, step in whole.steps.items() if is_open[whole.keys.index(key)]
            },
        )
        places = [
            n for n, one in enumerate(problem.subproblems) if one.period == self.years[number]
        ]
        subproblems = tuple(problem.subproblems[n] for n in places)
        return (
            replace(problem, first_stage=first_stage, subproblems=subproblems),
            places,
            list(rows),
        )


def _verdict(year: int | None, state: State, weight: float) -> dict:
    """Return a period's entry in the summary, in EUR of that period."""
    last = state.records[-1]
    cost, bound = (value and value / (weight or 1.0) for value in (last.cost, last.lower_bound))
    return {
        "period": year,
        "status": str(state.status),
        "cost": cost,
        "lower_bound": bound,
        "gap": last.gap,
    }


def plan_myopically(
    problem: TwoStageLP,
    settings: SolveSettings,
    solve: Callable[[TwoStageLP, SolveSettings], State],
) -> State:
    """Return the ended loop of the whole pathway. It has a plan and prices, but no bound."""
    periods, first_stage = _Periods(problem), problem.first_stage
    values = np.clip(0.0, first_stage.lower, first_stage.upper)
    dispatch, rows, budgets = ([np.zeros(0)] * len(problem.subproblems) for _ in range(3))
    row_prices, states, verdicts = np.zeros(len(first_stage.rows)), [], []
    records: list[RoundRecord] = []
    for number, year in enumerate(periods.years):
        logger.info(f"Planning {year}, period {number + 1} of {len(periods.years)}.")
        own, places, own_rows = periods.problem_of(number, values)
        spent, before = records[-1].seconds if records else 0.0, len(records)
        left = settings.time_limit and max(settings.time_limit - spent, 1e-3)
        states.append(
            state := solve(
                own, settings.model_copy(update={"foresight": "perfect", "time_limit": left})
            )
        )
        records += (
            replace(one, round=one.round + before, seconds=one.seconds + spent)
            for one in state.records
        )
        verdicts.append(_verdict(year, state, periods.weights[number]))
        if not (state.best and state.latest):
            return State(
                state.latest and replace(state.latest, candidate=_only(values, problem)),
                records=tuple(records),
                status=state.status,
                periods=tuple(verdicts),
            )
        values = np.where(periods.decided == number, state.best.solution.first_stage, values)
        prices = prices_of(own, state.latest.candidate)
        row_prices[own_rows] = prices.first_stage_rows[: len(own_rows)]
        for at, place in enumerate(places):
            dispatch[place], rows[place] = state.best.solution.dispatch[at], prices.rows[at]
            budgets[place] = prices.budgets[at][: len(own.subproblems[at].budgets)]

    running = np.zeros(len(problem.subproblems))
    for n in problem.held:
        running[n] = Operation(problem.subproblems[n], values).running_cost(dispatch[n])
    cost = total_cost(problem, values, problem.ranks.summed(running).tolist())
    solution = Solution(values, tuple(dispatch), Prices(tuple(rows), tuple(budgets), row_prices))
    plans = [state.best for state in states if state.best]
    is_merged = any(plan.resolution is Resolution.GROUPS for plan in plans)
    resolution = Resolution.GROUPS if is_merged else plans[-1].resolution
    notes = (note for state in states if state.latest for note in state.latest.notes)
    return State(
        RoundResult(
            Point(solution, cost),
            None,
            resolution,
            check=False,
            notes=tuple(dict.fromkeys([NOTE, *notes])),
        ),
        best=Best(cost, solution, resolution, all(plan.is_clean for plan in plans)),
        records=tuple(records),
        status=next(
            (one.status for one in states if one.status is not Status.CERTIFIED), Status.MYOPIC
        ),
        periods=tuple(verdicts),
    )


def _only(values: Floats, problem: TwoStageLP) -> Point:
    """Return the capacities that were decided, with no dispatch and with prices of 0."""
    return Point(Solution(values, (), zero_prices(problem)), 0.0)
