"""An equivalent problem with fewer families, and the way back.

Two steps, both exact:

- A store's dispatch is a free column between its bus and its level. Adding the two rows removes
  it, so the bus's balance becomes a storage row and can take the store's coarse classes.
- Columns that enter the same rows alike and cost the same, such as wind and sun at one bus or the
  vintages of one plant, become one column between the sums of their limits.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from gridfold._lp.aggregate import terms_by_column
from gridfold._lp.problem import (
    Column,
    FirstStage,
    Floats,
    Limit,
    Prices,
    Row,
    RowKind,
    Series,
    Solution,
    Subproblem,
    Term,
    TwoStageLP,
)


class _Fold(NamedTuple):
    """`factor` times the row `balance` was added to the row `storage`, to cancel `column`."""

    column: int
    balance: int
    storage: int
    factor: float


@dataclass(frozen=True)
class _Record:
    folds: tuple[_Fold, ...]
    members: tuple[tuple[int, ...], ...]
    """For each column of the simple subproblem, the original columns in it."""
    rows: tuple[int, ...]
    """For each row of the simple subproblem, the original row."""


def _total(parts: Iterable[dict[int, Series]]) -> dict[int, Series]:
    total: dict[int, Series] = {}
    for part in parts:
        for k, series in part.items():
            total[k] = total.get(k, 0.0) + series
    return total


def _is_equation(row: Row) -> bool:
    return bool(np.all(row.lower == row.upper))


def _find_folds(subproblem: Subproblem) -> list[_Fold]:
    folds = []
    used: set[int] = set()
    budgeted = {j for budget in subproblem.budgets for j in budget.columns}
    for j, entries in terms_by_column(subproblem).items():
        column = subproblem.columns[j]
        free = np.all(np.isinf(column.lower.constant) & np.isinf(column.upper.constant))
        if len(entries) != 2 or not free or np.any(column.cost) or j in budgeted:
            continue
        by_kind = {subproblem.rows[i].kind: (i, term) for i, term in entries}
        if set(by_kind) != {RowKind.BALANCE, RowKind.STORAGE}:
            continue
        (balance, supplied), (storage, drawn) = by_kind[RowKind.BALANCE], by_kind[RowKind.STORAGE]
        factor = np.unique(-np.divide(drawn.coefficient, supplied.coefficient))
        fits = len(factor) == 1 and factor[0] > 0 and not drawn.lag
        if fits and not used & {balance, storage} and _is_equation(subproblem.rows[balance]):
            used |= {balance, storage}
            folds.append(_Fold(j, balance, storage, float(factor[0])))
    return folds


def _folded(subproblem: Subproblem, fold: _Fold) -> Row:
    balance, storage = subproblem.rows[fold.balance], subproblem.rows[fold.storage]
    added = [term._replace(coefficient=fold.factor * term.coefficient) for term in balance.terms]
    first_stage = {k: fold.factor * series for k, series in balance.first_stage.items()}
    return Row(
        balance.key,
        RowKind.STORAGE,
        tuple(term for term in (*storage.terms, *added) if term.column != fold.column),
        storage.lower + fold.factor * balance.lower,
        storage.upper + fold.factor * balance.upper,
        _total([storage.first_stage, first_stage]),
    )


def _bytes(series: Series) -> bytes:
    return (np.asarray(series, float) + 0.0).tobytes()


def _always_has_room(column: Column, first_stage: FirstStage) -> bool:
    """Whether the limits are finite and cannot cross, so that a sum can be shared out again."""
    lower, upper = column.lower, column.upper
    room = np.subtract(upper.constant, lower.constant)
    return bool(np.all(np.isfinite(room) & (room >= 0))) and all(
        first_stage.lower[k] >= 0
        and np.all(upper.first_stage.get(k, 0.0) >= lower.first_stage.get(k, 0.0))
        for k in {*lower.first_stage, *upper.first_stage}
    )


def _sum_of(limits: list[Limit], first_stage: FirstStage) -> Limit:
    """The sum of the limits, with first-stage variables that cannot move turned into constants."""
    terms = _total(limit.first_stage for limit in limits)
    fixed = {k for k in terms if first_stage.lower[k] == first_stage.upper[k]}
    constant = sum(limit.constant for limit in limits)
    constant = constant + sum(terms[k] * first_stage.lower[k] for k in fixed)
    return Limit(constant, {k: s for k, s in terms.items() if k not in fixed and np.any(s)})


def _simplify_subproblem(
    subproblem: Subproblem, first_stage: FirstStage
) -> tuple[Subproblem, _Record]:
    folds = _find_folds(subproblem)
    rows = dict(enumerate(subproblem.rows))
    for fold in folds:
        rows[fold.storage] = _folded(subproblem, fold)
        del rows[fold.balance]

    terms = terms_by_column(replace(subproblem, rows=tuple(rows.values())))
    alike: dict[Hashable, list[int]] = defaultdict(list)
    cancelled = {fold.column for fold in folds}
    for j, column in enumerate(subproblem.columns):
        if j in cancelled:
            continue
        signature = (
            tuple(sorted((i, term.lag, _bytes(term.coefficient)) for i, term in terms[j])),
            tuple(_bytes(budget.columns.get(j, 0.0)) for budget in subproblem.budgets),
            _bytes(column.cost),
        )
        alike[signature if _always_has_room(column, first_stage) else j].append(j)
    members = tuple(map(tuple, alike.values()))
    new = {group[0]: number for number, group in enumerate(members)}

    def kept(row: Row) -> tuple[Term, ...]:
        return tuple(t._replace(column=new[t.column]) for t in row.terms if t.column in new)

    simple = replace(
        subproblem,
        columns=tuple(
            replace(
                subproblem.columns[group[0]],
                lower=_sum_of([subproblem.columns[j].lower for j in group], first_stage),
                upper=_sum_of([subproblem.columns[j].upper for j in group], first_stage),
            )
            for group in members
        ),
        rows=tuple(replace(row, terms=kept(row)) for row in rows.values()),
        budgets=tuple(
            replace(budget, columns={new[j]: s for j, s in budget.columns.items() if j in new})
            for budget in subproblem.budgets
        ),
    )
    return simple, _Record(tuple(folds), members, tuple(rows))


def _restore_dispatch(
    subproblem: Subproblem, record: _Record, first_stage: Floats, simple: Floats
) -> Floats:
    dispatch = np.zeros((len(subproblem.columns), simple.shape[1]))
    if not dispatch.size:
        return dispatch
    for total, group in zip(simple, record.members, strict=True):
        if len(group) == 1:
            dispatch[group[0]] = total
            continue
        # Every member runs at the same share of the room between its limits.
        lower, upper = np.empty((2, len(group), subproblem.hours))
        for at, j in enumerate(group):
            lower[at] = subproblem.columns[j].lower.at(first_stage)
            upper[at] = subproblem.columns[j].upper.at(first_stage)
        room = upper - lower
        whole = room.sum(axis=0)
        share = np.divide(room, whole, out=np.full_like(room, 1 / len(group)), where=whole > 0)
        dispatch[list(group)] = lower + share * (total - lower.sum(axis=0))
    for fold in record.folds:
        row = subproblem.rows[fold.balance]
        rest = sum(term.coefficient * dispatch[term.column] for term in row.terms)
        own = next(term.coefficient for term in row.terms if term.column == fold.column)
        dispatch[fold.column] = (row.lower - Limit(rest, row.first_stage).at(first_stage)) / own
    return dispatch


def _restore_prices(subproblem: Subproblem, record: _Record, simple: Floats) -> Floats:
    prices = np.zeros((len(subproblem.rows), simple.shape[1]))
    prices[list(record.rows)] = simple
    for fold in record.folds:
        prices[fold.balance] = fold.factor * prices[fold.storage]
    return prices


class Simplified:
    """`problem` has the same first-stage variables and the same optimum as `original`."""

    def __init__(self, original: TwoStageLP) -> None:
        pairs = [
            _simplify_subproblem(subproblem, original.first_stage)
            for subproblem in original.subproblems
        ]
        self.original = original
        self.problem = replace(original, subproblems=tuple(subproblem for subproblem, _ in pairs))
        self._records = [record for _, record in pairs]

    def restore(self, solution: Solution) -> Solution:
        """A solution of the simple problem as one of the original, at the same cost."""
        pairs = list(zip(self.original.subproblems, self._records, strict=True))
        dispatch = tuple(
            _restore_dispatch(*pair, solution.first_stage, simple)
            for pair, simple in zip(pairs, solution.dispatch, strict=True)
        )
        prices = solution.prices and self.restore_prices(solution.prices)
        return Solution(solution.first_stage, dispatch, prices)

    def restore_prices(self, prices: Prices) -> Prices:
        parts = zip(self.original.subproblems, self._records, prices.rows, strict=True)
        return replace(prices, rows=tuple(_restore_prices(*part) for part in parts))

    def reduce(self, number: int, dispatch: Floats) -> Floats:
        """A subproblem's dispatch of the original problem as one of the simple problem."""
        return np.array([dispatch[list(g)].sum(axis=0) for g in self._records[number].members])
