"""Carry a simplex basis from the LP of one partition to that of a finer one."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from gridfold._lp.aggregate import Aggregate, Spans
from gridfold._lp.partition import Classes, Span
from gridfold._lp.problem import RowKind, TwoStageLP
from gridfold._lp.solvers import Basis

BASIC = 1

Statuses = NDArray[np.int8]


def _row_spans(layouts: Sequence[Spans]) -> list[Span]:
    """All families of rows in the LP's order. A single row is a family of one class."""
    single = Classes(np.zeros(1, np.int64))
    spans = []
    for layout in layouts:
        spans += [*layout.rows, *(span for _, span in layout.limits)]
        spans += [Span(row, single) for row in layout.budgets]
    tails = {layout.tail_row for layout in layouts if layout.tail_row is not None}
    return sorted(spans + [Span(row, single) for row in tails], key=lambda span: span.start)


def _inherited(old: Statuses, coarse: Sequence[Span], fine: Sequence[Span], count: int) -> Statuses:
    """Each class takes the status of the class that it was cut from.

    What follows a family in the LP is either more families on the same classes, or does not depend
    on the partition, like all that comes before the first.
    """
    parts = [old[: coarse[0].start if coarse else len(old)]]
    stops = [span.start for span in coarse[1:]] + [len(old)]
    fine_stops = [span.start for span in fine[1:]] + [count]
    for before, stop, after, fine_stop in zip(coarse, stops, fine, fine_stops, strict=False):
        statuses, size = old[before.start : stop], len(before.classes)
        growth = len(after.classes) - size
        copies = (fine_stop - after.start - len(statuses)) // growth if growth else 1
        parents = before.classes.labels[after.classes.first]
        parts += [statuses[: copies * size].reshape(copies, size)[:, parents].ravel()]
        parts += [statuses[copies * size :]]
    return np.concatenate(parts)


def refined_basis(
    problem: TwoStageLP, basis: Basis, coarse: Sequence[Spans], finer: Aggregate
) -> Basis:
    """A basis that keeps the old prices in each part of an interval, as far as it can.

    It may have too few basic variables or too many, which HiGHS mends.
    """
    fine, (row_count, column_count) = finer.layouts, finer.lp.matrix.shape
    spans = [[span for layout in layouts for span in layout.columns] for layouts in (coarse, fine)]
    columns = _inherited(basis.columns, spans[0], spans[1], column_count)
    rows = _inherited(basis.rows, _row_spans(coarse), _row_spans(fine), row_count)
    # A level between two parts of an interval is free to move, so that both keep one price.
    for subproblem, before, after in zip(problem.subproblems, coarse, fine, strict=True):
        for row, old, new in zip(subproblem.rows, before.rows, after.rows, strict=True):
            if row.kind is not RowKind.STORAGE:
                continue
            was, now = old.classes.labels, new.classes.labels
            cuts = (was == np.roll(was, -1)) & (now != np.roll(now, -1))
            level = after.columns[row.level.column]
            columns[level.numbers[level.classes.labels[cuts]]] = BASIC
            for column, limit in after.limits:
                if column == row.level.column:
                    rows[limit.numbers[limit.classes.labels[cuts]]] = BASIC
    return Basis(columns, rows)
