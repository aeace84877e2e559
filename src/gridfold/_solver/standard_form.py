"""The form that the solver takes: every row is an equation, and looks back one hour at most."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from gridfold._lp.problem import (
    Budget,
    Column,
    FirstStageRow,
    Floats,
    Key,
    Limit,
    Prices,
    Row,
    RowKind,
    Series,
    Solution,
    Subproblem,
    Term,
    TwoStageLP,
    compact,
    rolled,
)
from gridfold._lp.risk import linearised
from gridfold._lp.scales import Scales
from gridfold._lp.unlimited import with_free_sized, without_free_limits
from gridfold._solver import constants
from gridfold._solver.ties import Ties

Sum = TypeVar("Sum", Budget, FirstStageRow)
Place = tuple[int, float]
"""The number of the equation that stands for a row, and the row's sign in it."""


def _limits(row: Row, sign: float) -> tuple[Limit, Limit]:
    """Return the lower and upper limit on `sign` times the sum of a row's terms."""
    moved = {k: -sign * series for k, series in row.first_stage.items()}
    lower, upper = (
        Limit(sign * bound, moved if np.isfinite(bound).any() else {})
        for bound in ((row.lower, row.upper) if sign > 0 else (row.upper, row.lower))
    )
    return lower, upper


def _signature(row: Row, sign: float) -> Hashable:
    return frozenset(
        (t.column, t.lag, np.asarray(sign * t.coefficient + 0.0).tobytes()) for t in row.terms
    )


def _ranged(rows: Sequence[Row]) -> tuple[list[tuple[Row, Limit, Limit]], list[Place]]:
    """Return the rows with their limits. Two that limit one sum from both sides become one."""
    found: list[tuple[Row, Limit, Limit]] = []
    places: list[Place] = []
    unpaired: dict[Hashable, Place] = {}
    for row in rows:
        has_lower, has_upper = np.isfinite(row.lower).any(), np.isfinite(row.upper).any()
        up = 1.0 if has_upper else -1.0
        if has_lower != has_upper and (other := unpaired.pop(_signature(row, -up), None)):
            number, others_up = other
            first, *limits = found[number]
            sign, side = -up * others_up, int(others_up < 0)
            limits[side] = _limits(row, sign)[side]
            found[number] = (first, limits[0], limits[1])
            places.append((number, sign))
            continue
        if has_lower != has_upper:
            unpaired[_signature(row, up)] = (len(found), up)
        places.append((len(found), 1.0))
        found.append((row, *_limits(row, 1.0)))
    return found, places


def _equation(row: Row, lower: Limit, upper: Limit, columns: list[Column]) -> Row:
    """Return the row with a slack column if it needs one. It is empty where it does not apply."""
    if np.all(row.lower == row.upper):
        return row
    applies = np.isfinite(lower.constant) | np.isfinite(upper.constant)
    terms = [
        t._replace(coefficient=compact(np.where(applies, t.coefficient, 0.0))) for t in row.terms
    ]
    lower, upper = (
        Limit(
            compact(np.where(applies, limit.constant, 0.0)),
            {k: compact(np.where(applies, series, 0.0)) for k, series in limit.first_stage.items()},
        )
        for limit in (lower, upper)
    )
    columns.append(Column(row.key, lower, upper))
    return Row(row.key, row.kind, (*terms, Term(len(columns) - 1, -1.0)), 0.0, 0.0)


def _with_short_lags(rows: list[Row], columns: list[Column]) -> list[Row]:
    """Replace each lag of several hours by a chain of columns that each lag by one hour."""
    chains: dict[int, list[int]] = {}
    steps = []

    def shortened(term: Term) -> Term:
        chain = chains.setdefault(term.column, [term.column])
        while len(chain) < term.lag:
            last = columns[chain[-1]]
            lower, upper = (
                Limit(
                    rolled(limit.constant, 1),
                    {k: rolled(s, 1) for k, s in limit.first_stage.items()},
                )
                for limit in (last.lower, last.upper)
            )
            terms = Term(len(columns), -1.0), Term(chain[-1], 1.0, 1)
            steps.append(Row(last.key, RowKind.OTHER, terms, 0.0, 0.0))
            chain.append(len(columns))
            columns.append(Column(last.key, lower, upper))
        return Term(chain[term.lag - 1], term.coefficient, 1) if term.lag > 1 else term

    return [*[replace(row, terms=tuple(map(shortened, row.terms))) for row in rows], *steps]


def _snapped(values: Floats, lower: Series, upper: Series, scale: Series) -> Floats:
    near = constants.SNAP * scale
    values = np.where(np.abs(values) <= near, 0.0, values)
    values = np.where(upper - values <= near, upper, values)
    return np.where(values - lower <= near, lower, values)


def slack_of(problem: TwoStageLP, terms: dict[int, float]) -> int | None:
    """Return the slack that the standard form has added to a budget or a first-stage row."""
    last = max(terms, default=None)
    return last if last in problem.first_stage.slacks else None


class StandardForm:
    """`problem` has the optimum of `original`, whose columns and variables come first in it."""

    def __init__(self, original: TwoStageLP) -> None:
        self.original, self._unlimited = original, without_free_limits(original)
        self._ties = Ties(linearised(self._unlimited))
        linear = self._ties.problem
        self._slacks: list[tuple[Key, float, float, float]] = []
        self._first_slack = len(linear.first_stage.keys)
        self._places: list[list[Place]] = []
        subproblems = tuple(map(self._subproblem, linear.subproblems))
        rows = tuple(self._closed(row, "terms") for row in linear.first_stage.rows)
        slacks = range(self._first_slack, self._first_slack + len(self._slacks))
        first_stage = replace(linear.first_stage.extended(self._slacks), rows=rows, slacks=slacks)
        self.problem = replace(linear, first_stage=first_stage, subproblems=subproblems)

    def _closed(self, row: Sum, field: str) -> Sum:
        """Return a budget or first-stage row as an equation, with its slack in the first stage."""
        if row.lower == row.upper:
            return row
        terms: Any = {**getattr(row, field), self._first_slack + len(self._slacks): -1.0}
        self._slacks.append((row.key, 0.0, row.lower, row.upper))
        return replace(row, lower=0.0, upper=0.0, **{field: terms})

    def _subproblem(self, subproblem: Subproblem) -> Subproblem:
        columns = list(subproblem.columns)
        ranged, places = _ranged(subproblem.rows)
        self._places.append(places)
        rows = _with_short_lags([_equation(*item, columns) for item in ranged], columns)
        budgets = tuple(self._closed(budget, "first_stage") for budget in subproblem.budgets)
        return replace(subproblem, columns=tuple(columns), rows=tuple(rows), budgets=budgets)

    def solution(self, values: Floats, dispatch: Sequence[Floats], scales: Scales) -> Solution:
        """Return the original's solution. A value past a limit, or very near it, is put on it."""
        first_stage = self._unlimited.first_stage
        count, sizes = len(first_stage.keys), np.abs(self._ties.values(scales.first_stage))
        values = _snapped(
            self._ties.values(values)[:count], first_stage.lower, first_stage.upper, sizes[:count]
        )
        shapes = zip(self.original.subproblems, self.original.held_hours, strict=True)
        flows = [np.empty((len(b.columns), hours)) for b, hours in shapes]
        for n in self.original.held:
            for j, column in enumerate(self._unlimited.subproblems[n].columns):
                limits = column.lower.at(values), column.upper.at(values)
                flows[n][j] = _snapped(dispatch[n][j], *limits, scales.columns[n][j])
        return Solution(with_free_sized(self.original, values, flows), tuple(flows))

    def prices(self, found: Prices) -> Prices:
        """Return the original's prices. Two rows that were merged both get the merged row's."""
        rows = []
        for places, own in zip(self._places, found.rows, strict=True):
            numbers, signs = np.reshape(places, (-1, 2)).T
            rows.append(own[numbers.astype(int)] * signs[:, None])
        return self._ties.prices(replace(found, rows=tuple(rows)))
