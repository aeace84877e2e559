"""Rows on one variable, which become its limits and get their duals from its reduced cost."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gridfold._lp.problem import Floats, Ints, Limit, Row, compact
from gridfold._system.model.matrix import ModelMatrix

LOWER, UPPER = 0, 1
ROUNDING = 3e-14
"""A reduced cost within this share of its own terms is 0."""


class Owners:
    """For each side of each of the model's columns, the row that sets its limit."""

    def __init__(self, columns: int) -> None:
        self.row = np.full((2, columns), -1)
        self.coefficient = np.ones((2, columns))
        self.is_implied = np.zeros(columns, bool)
        """Whether its limits follow from rows that have other hourly columns too."""

    def note(self, side: int, columns: Ints, rows: Ints, coefficients: Floats) -> None:
        self.row[side, columns], self.coefficient[side, columns] = rows, coefficients

    def complete(self, model: ModelMatrix, cost: Floats, duals: Floats) -> None:
        """Add the duals of the rows that limit hourly columns, from the reduced costs of those."""
        transposed, is_hourly = model.matrix.T, model.columns.snapshot >= 0
        sizes = np.abs(cost) + abs(transposed) @ np.abs(duals)
        # The first step passes reduced costs on to the columns of the second.
        for chosen in filter(np.any, (self.is_implied, is_hourly & ~self.is_implied)):
            reduced = cost - transposed @ duals
            for side, sign in ((LOWER, 1), (UPPER, -1)):
                binds = chosen & (self.row[side] >= 0) & (sign * reduced > ROUNDING * sizes)
                duals[self.row[side, binds]] += reduced[binds] / self.coefficient[side, binds]


def _exceeds(high: Limit, low: Limit, bounds: Floats) -> Floats:
    """By how much the one limit is above the other, at least. Infinite if either is.

    `bounds` are those of the first stage, over (side, variable).
    """
    with np.errstate(invalid="ignore"):
        excess = high - low
        least = np.where(np.isinf(excess.constant), excess.constant, excess.least(*bounds))
    return np.where(np.isnan(excess.constant), 0.0, least)


def tightened(
    limits: list[Limit], side: int, offered: Limit, bounds: Floats
) -> tuple[Limit, np.ndarray] | None:
    """One side's limit with `offered` taken in, and the hours in which that one binds.

    None unless in each hour one of the two implies the other, at any capacities. None too if the
    column's limits could then cross: the bound prices only one side of a column in each hour.
    """
    own = limits[side]
    tight, loose = (offered, own) if side == LOWER else (own, offered)
    takes, keeps = _exceeds(tight, loose, bounds) >= 0, _exceeds(loose, tight, bounds) >= 0
    if not np.all(takes | keeps):
        return None
    takes = takes & np.isfinite(offered.constant)
    terms = {
        k: compact(np.where(takes, offered.first_stage.get(k, 0.0), own.first_stage.get(k, 0.0)))
        for k in sorted(own.first_stage.keys() | offered.first_stage.keys())
    }
    constant = compact(np.where(takes, offered.constant, own.constant) + 0.0)
    new = Limit(constant, {k: series for k, series in terms.items() if np.any(series)})
    lower, upper = (new, limits[UPPER]) if side == LOWER else (limits[LOWER], new)
    return (new, takes) if np.all(_exceeds(upper, lower, bounds) >= 0) else None


def implied(row: Row, column: int, limits: Sequence[Sequence[Limit]]) -> Row | None:
    """What an inequality says of one column, with each of its other columns at a limit."""
    has_upper = np.isfinite(row.upper).any()
    if row.reach or has_upper == np.isfinite(row.lower).any():
        return None
    bound, tied = row.upper if has_upper else row.lower, dict(row.first_stage)
    for term in row.terms:
        if term.column == column:
            continue
        rises, falls = np.any(term.coefficient > 0), np.any(term.coefficient < 0)
        limit = limits[term.column][LOWER if rises == has_upper else UPPER]
        if (rises and falls) or not np.isfinite(limit.constant).all():
            return None
        bound = bound - term.coefficient * limit.constant
        for k, series in limit.first_stage.items():
            tied[k] = tied.get(k, 0.0) + term.coefficient * series
    own = tuple(term for term in row.terms if term.column == column)
    lower, upper = (row.lower, bound) if has_upper else (bound, row.upper)
    return replace(row, terms=own, lower=lower, upper=upper, first_stage=tied)
