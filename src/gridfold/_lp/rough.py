"""The rough size of a problem's cost, which scales the objective and sets the starting point."""

from dataclasses import replace

import numpy as np

from gridfold._lp.aggregate import aggregate
from gridfold._lp.partition import Partition
from gridfold._lp.problem import Limit, RowKind, Series, Subproblem, Term, TwoStageLP
from gridfold._lp.scales import Scales
from gridfold._lp.solvers import Outcome, simplex


def _mean_hour(subproblem: Subproblem) -> Subproblem:
    def mean(series: Series) -> float:
        return float(np.mean(series))

    def means(terms: dict[int, Series]) -> dict[int, Series]:
        return {k: mean(series) for k, series in terms.items()}

    def limit(own: Limit) -> Limit:
        return Limit(mean(own.constant), means(own.first_stage))

    columns = (
        replace(c, lower=limit(c.lower), upper=limit(c.upper), cost=mean(c.cost))
        for c in subproblem.columns
    )
    rows = (
        replace(
            row,
            kind=RowKind.OTHER,
            terms=tuple(Term(term.column, mean(term.coefficient)) for term in row.terms),
            lower=mean(row.lower),
            upper=mean(row.upper),
            first_stage=means(row.first_stage),
        )
        for row in subproblem.rows
    )
    budgets = (
        replace(b, columns={j: subproblem.hours * mean(series) for j, series in b.columns.items()})
        for b in subproblem.budgets
    )
    weight = subproblem.weight * subproblem.hours
    return Subproblem(
        subproblem.scenario, None, weight, np.ones(1), (*columns,), (*rows,), (*budgets,)
    )


def rough_cost(problem: TwoStageLP, scales: Scales) -> float:
    """The cost if every hour were the mean hour, but no less than a cheap asset's of typical size.

    A price that is never paid, such as one of 1e9 on shedding, has no part in it.
    """
    coarse = replace(problem, subproblems=tuple(map(_mean_hour, problem.subproblems)), risk=None)
    lp = aggregate(coarse, tuple(map(Partition.hourly, coarse.subproblems))).lp
    typical = np.abs(lp.cost) * np.concatenate([scales.first_stage, *scales.columns])
    if not typical.any():
        return float(max(subproblem.hours for subproblem in problem.subproblems))
    cheap = float(np.quantile(typical[typical > 0], 0.1, method="lower"))
    usual = float(np.median(typical[(typical > 0) & (typical < 1e4 * cheap)]))
    answer = simplex(replace(lp, cost=np.clip(lp.cost / usual, -1e9, 1e9)))
    if answer.outcome is not Outcome.OPTIMAL:
        return 10 * usual
    return max(float(np.abs(lp.cost * answer.values).sum()), usual)
