"""The rough size of a program's cost, which sets the unit of money and the solver's first point."""

from dataclasses import replace

import numpy as np

from gridfold._lp.aggregate import aggregate
from gridfold._lp.partition import Partition
from gridfold._lp.program import Block, Limit, Program, RowKind, Series, Term
from gridfold._lp.sizes import Sizes
from gridfold._lp.solvers import Outcome, simplex


def _mean_hour(block: Block) -> Block:
    def mean(series: Series) -> float:
        return float(np.mean(series))

    def means(terms: dict[int, Series]) -> dict[int, Series]:
        return {k: mean(series) for k, series in terms.items()}

    def limit(own: Limit) -> Limit:
        return Limit(mean(own.constant), means(own.shared))

    columns = (
        replace(c, lower=limit(c.lower), upper=limit(c.upper), cost=mean(c.cost))
        for c in block.columns
    )
    rows = (
        replace(
            row,
            kind=RowKind.OTHER,
            terms=tuple(Term(term.column, mean(term.coefficient)) for term in row.terms),
            lower=mean(row.lower),
            upper=mean(row.upper),
            shared=means(row.shared),
        )
        for row in block.rows
    )
    budgets = (
        replace(b, columns={j: block.hours * mean(series) for j, series in b.columns.items()})
        for b in block.budgets
    )
    weight = block.weight * block.hours
    return Block(block.scenario, None, weight, np.ones(1), (*columns,), (*rows,), (*budgets,))


def rough_cost(program: Program, sizes: Sizes) -> float:
    """The cost if every hour were the mean hour, but no less than a cheap asset's of typical size.

    A price that is never paid, such as one of 1e9 on shedding, has no part in it.
    """
    coarse = replace(program, blocks=tuple(map(_mean_hour, program.blocks)), risk=None)
    lp = aggregate(coarse, tuple(map(Partition.hourly, coarse.blocks))).lp
    typical = np.abs(lp.cost) * np.concatenate([sizes.shared, *sizes.columns])
    if not typical.any():
        return float(max(block.hours for block in program.blocks))
    cheap = float(np.quantile(typical[typical > 0], 0.1, method="lower"))
    usual = float(np.median(typical[(typical > 0) & (typical < 1e4 * cheap)]))
    answer = simplex(replace(lp, cost=np.clip(lp.cost / usual, -1e9, 1e9)))
    if answer.outcome is not Outcome.OPTIMAL:
        return 10 * usual
    return max(float(np.abs(lp.cost * answer.values).sum()), usual)
