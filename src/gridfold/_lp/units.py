"""The same problem in other units."""

from dataclasses import replace
from typing import Any

import numpy as np

from gridfold._lp.problem import Column, FirstStage, Key, Limit, Subproblem, TwoStageLP, Units


def in_units(problem: TwoStageLP, factors: dict[Key, float], money: float) -> TwoStageLP:
    first_stage = problem.first_stage
    units = Units(problem.units.energy, problem.units.money * money, factors)
    of_first_stage = np.array([units.factor(key) for key in first_stage.keys])

    def terms(given: dict, factor: float) -> dict:
        return {k: series * (of_first_stage[k] / factor) for k, series in given.items()}

    def limit(given: Limit, factor: float) -> Limit:
        return Limit(given.constant / factor, terms(given.first_stage, factor))

    def bounded(row: Any, **changes: Any) -> Any:
        factor = units.factor(row.key)
        return replace(row, lower=row.lower / factor, upper=row.upper / factor, **changes)

    def subproblem_of(subproblem: Subproblem) -> Subproblem:
        own = [units.factor(column.key) for column in subproblem.columns]
        columns = tuple(
            Column(c.key, limit(c.lower, f), limit(c.upper, f), c.cost * (f / money))
            for c, f in zip(subproblem.columns, own, strict=True)
        )
        rows, budgets = [], []
        for row in subproblem.rows:
            factor = units.factor(row.key)
            scaled = (
                t._replace(coefficient=t.coefficient * (own[t.column] / factor)) for t in row.terms
            )
            rows.append(
                bounded(row, terms=tuple(scaled), first_stage=terms(row.first_stage, factor))
            )
        for budget in subproblem.budgets:
            factor = units.factor(budget.key)
            spent = {j: series * (own[j] / factor) for j, series in budget.columns.items()}
            budgets.append(
                bounded(budget, columns=spent, first_stage=terms(budget.first_stage, factor))
            )
        return replace(subproblem, columns=columns, rows=tuple(rows), budgets=tuple(budgets))

    scaled = FirstStage(
        first_stage.keys,
        first_stage.cost * of_first_stage / money,
        first_stage.lower / of_first_stage,
        first_stage.upper / of_first_stage,
        tuple(
            bounded(row, terms=terms(row.terms, units.factor(row.key))) for row in first_stage.rows
        ),
        first_stage.constant / money,
        first_stage.steps,
        first_stage.own,
    )
    subproblems = tuple(map(subproblem_of, problem.subproblems))
    return replace(problem, first_stage=scaled, subproblems=subproblems, units=units)
