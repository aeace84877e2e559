"""A model's LP in the translation's terms: flows as energy, and costs without their weights."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from gridfold._lp.problem import (
    Floats,
    Limit,
    Row,
    Series,
    Solution,
    Subproblem,
    TwoStageLP,
    compact,
    rolled,
)
from gridfold._system.translate.storage import HANDOVER, LEVEL_NAMES

_LEVELS = {(component, names.level) for component, names in LEVEL_NAMES.items()}


def _factors(subproblem: Subproblem) -> list[Series]:
    duration = compact(subproblem.duration)
    return [1.0 if column.key[:2] in _LEVELS else duration for column in subproblem.columns]


def _subproblem(subproblem: Subproblem, probability: float) -> Subproblem:
    factors, weight = _factors(subproblem), probability * subproblem.period_weight

    def limit(given: Limit, factor: Series) -> Limit:
        return Limit(given.constant * factor, {k: s * factor for k, s in given.first_stage.items()})

    def row_of(row: Row) -> Row:
        is_energy = row.key.attribute in ("energy_balance", HANDOVER)
        own = 1.0 if is_energy else compact(subproblem.duration)
        terms = (
            t._replace(
                coefficient=compact(t.coefficient * (own / rolled(factors[t.column], t.lag)))
            )
            for t in row.terms
        )
        tied = {k: series * own for k, series in row.first_stage.items()}
        return Row(row.key, row.kind, tuple(terms), row.lower * own, row.upper * own, tied)

    columns = (
        replace(
            c,
            lower=limit(c.lower, f),
            upper=limit(c.upper, f),
            cost=compact(c.cost / f / (weight or 1.0)),
        )
        for c, f in zip(subproblem.columns, factors, strict=True)
    )
    budgets = (
        replace(budget, columns={j: compact(s / factors[j]) for j, s in budget.columns.items()})
        for budget in subproblem.budgets
        # The rows of a risk preference only add up a scenario's cost.
        if budget.key.component != "Risk"
    )
    rows = tuple(map(row_of, subproblem.rows))
    return replace(
        subproblem,
        weight=weight,
        columns=tuple(columns),
        rows=rows,
        budgets=tuple(budgets),
        has_flows_in_power=False,
    )


def in_energy(problem: TwoStageLP, probability: Mapping[str, float]) -> TwoStageLP:
    """`probability` is that of the network's own scenarios, which the model has in its costs."""
    subproblems = (
        _subproblem(one, probability.get(one.scenario, 1.0)) for one in problem.subproblems
    )
    return replace(problem, subproblems=tuple(subproblems))


def solution_in_energy(problem: TwoStageLP, solution: Solution) -> Solution:
    def flows(subproblem: Subproblem, dispatch: Floats) -> Floats:
        scaled = [own * factor for own, factor in zip(dispatch, _factors(subproblem), strict=True)]
        return np.reshape(scaled, dispatch.shape)

    return Solution(solution.first_stage, tuple(map(flows, problem.subproblems, solution.dispatch)))
