"""Caps on a store's last level, as an operator who sees only one day can follow them."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gridfold._lp.problem import Budget, Floats, Row, RowKind, Series, Subproblem


class RunningSum(NamedTuple):
    """A budget's term `factor * level[-1]`, which has become a sum over the level's flows."""

    budget: int
    level: int
    factor: float
    offsets: Floats
    """By the end of each hour, the flows add up to the level plus this."""
    is_sink: bool
    """Whether filling the store uses the budget up, as with the CO2 in the atmosphere."""


def _last_factor(series: Series, row: Row, hours: int) -> float:
    """Return the factor on a lossless, non-cyclic store's last level, if only that one counts."""
    counted, kept = np.broadcast_to(series, hours), np.broadcast_to(row.level.coefficient, hours)
    fits = not counted[:-1].any() and not kept[0] and (kept[1:] == 1).all() and not row.first_stage
    return float(counted[-1]) if fits and np.isfinite(row.lower).all() else 0.0


def as_running_sums(subproblem: Subproblem) -> tuple[Subproblem, list[RunningSum]]:
    """Return the same subproblem, in whose budgets each day then has its part."""
    rows = {row.level.column: row for row in subproblem.rows if row.kind is RowKind.STORAGE}
    budgets: list[Budget] = list(subproblem.budgets)
    sums, hours = [], subproblem.hours
    for number, given in enumerate(subproblem.budgets):
        for level in given.columns.keys() & rows.keys():
            if not (factor := _last_factor(given.columns[level], rows[level], hours)):
                continue
            budget, offsets = budgets[number], np.cumsum(np.broadcast_to(rows[level].lower, hours))
            columns = {j: series for j, series in budget.columns.items() if j != level}
            for term in (term for term in rows[level].terms if term.column != level):
                columns[term.column] = columns.get(term.column, 0.0) + factor * term.coefficient
            shift = factor * offsets[-1]
            budgets[number] = replace(
                budget, columns=columns, lower=budget.lower + shift, upper=budget.upper + shift
            )
            is_sink = bool(np.isfinite(budget.upper if factor > 0 else budget.lower))
            sums.append(RunningSum(number, level, factor, offsets, is_sink))
    return replace(subproblem, budgets=tuple(budgets)), sums
