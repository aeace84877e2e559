"""Where one hour's normal equations have entries, and which products add up to each."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import combinations, combinations_with_replacement, product
from typing import NamedTuple

import numpy as np

from gridfold._lp.problem import Floats
from gridfold._solver.kkt.kernels import tables
from gridfold._solver.kkt.kernels.tables import (
    BOTH,
    LOWER,
    LOWER_ALONE,
    SUM,
    UPPER,
    UPPER_ALONE,
    Matrix,
    Pattern,
    Records,
)
from gridfold._solver.kkt.ordering import RowOrder

_CURVATURE = {
    (LOWER, LOWER): (LOWER_ALONE, 1.0),
    (UPPER, UPPER): (UPPER_ALONE, 1.0),
    (LOWER, UPPER): (BOTH, -1.0),
    (LOWER, SUM): (LOWER, -1.0),
    (UPPER, SUM): (UPPER, -1.0),
    (SUM, SUM): (SUM, -1.0),
}
"""For two links of one column, the weight and the sign of their term in the border's matrix."""


class Symbolic(NamedTuple):
    pattern: Pattern
    entries: int
    products: tuple[Records, Records]
    """For the pattern's entries, and for the border's own."""
    pairs: Records
    """The two unknowns of each of the border's own entries, as `row` and `column`."""


def _records(items: Iterable[tuple], kind: np.dtype) -> Records:
    return np.array(list(items), kind)


def _local_factor(order: RowOrder, numbers: dict, floors: Floats) -> tuple[Records, ...]:
    """The pivots, the triangle and the updates of the local rows' sparse factorisation."""
    left = defaultdict(list)
    for column, rows in enumerate(order.below):
        for row in rows:
            left[row].append(column)
    pivots: list[tuple] = []
    triangle: list[tuple] = []
    updates: list[tuple] = []
    for i, below in enumerate(order.below):
        spans = [len(triangle), len(triangle) + len(left[i])]
        triangle += [(i, k, 0, numbers["local", i, k, 0]) for k in left[i]]
        triangle += [(i, k, 0, numbers["local", k, i, 0]) for k in below]
        spans += [spans[1], len(triangle), len(updates)]
        for a, b in combinations_with_replacement(below, 2):
            updates.append(tuple(numbers["local", *ends, 0] for ends in ((b, a), (a, i), (b, i))))
        pivots.append((*spans, len(updates), floors[i]))
    pivots += [(0, 0, 0, 0, 0, 0, floor) for floor in floors[len(pivots) :]]
    kinds = (pivots, tables.PIVOT), (triangle, tables.ENTRY), (updates, tables.UPDATE)
    return tuple(_records(*pair) for pair in kinds)


def _place(one: tuple, other: tuple, local: int) -> tuple[str, int, int, int]:
    """Where two terms of one column meet. Each is (row, lag, coefficient)."""
    (low, low_lag, _), (high, high_lag, _) = sorted((one, other), key=lambda t: (t[1], t[0]))
    if low_lag != high_lag:
        return "coupling", high - local, low - local, 0
    if high < local:
        return "local", high, low, 0
    if low < local:
        return "mixed", high - local, low, 0
    return "linked", low - local, high - local, low_lag


def analyse(matrix: Matrix, order: RowOrder, row_scales: Floats) -> Symbolic:
    local = len(order.local)
    numbers = {("local", i, i, 0): i for i in range(local)}
    for column, rows in enumerate(order.below):
        for row in rows:
            numbers["local", row, column, 0] = len(numbers)
    pairs: dict[tuple[int, int], int] = {}
    inner: list[tuple] = []
    outer, own = [], []
    for j, column in enumerate(matrix.columns):
        terms = matrix.terms[column["first_term"] : column["stop_term"]].tolist()
        links = matrix.links[column["first_link"] : column["stop_link"]].tolist()
        for one, other in (*zip(terms, terms, strict=True), *combinations(terms, 2)):
            number = numbers.setdefault(_place(one, other, local), len(numbers))
            inner.append((number, j, SUM, one[2][0], other[2][0], one[2][1] * other[2][1]))
        for (row, lag, a), (unknown, kind, b) in product(terms, links):
            outer.append(((unknown, row, lag), j, kind, a[0], b[0], a[1] * b[1]))
        for (k, kind, a), (m, others_kind, b) in product(links, links):
            if k >= m:
                weight, sign = _CURVATURE[min(kind, others_kind), max(kind, others_kind)]
                number = pairs.setdefault((k, m), len(pairs))
                own.append((number, j, weight, a[0], b[0], sign * a[1] * b[1]))
    # The column after the last has a weight of 1.
    for row, unknown, (series, factor) in matrix.ties.tolist():
        outer.append(((unknown, row, 0), len(matrix.columns), SUM, series, 0, factor))
    for unknown, row, lag in sorted({item[0] for item in outer}):
        numbers["border", row, unknown, lag] = len(numbers)
    inner += [(numbers["border", row, k, lag], *rest) for (k, row, lag), *rest in outer]

    def entries(part: str) -> Records:
        found = ((*place[1:], number) for place, number in numbers.items() if place[0] == part)
        return _records(found, tables.ENTRY)

    sparse = map(entries, ("mixed", "linked", "coupling", "border"))
    factor = _local_factor(order, numbers, row_scales**2)
    return Symbolic(
        Pattern(local, len(order.linked), *factor, *sparse),
        len(numbers),
        (_records(inner, tables.PRODUCT), _records(own, tables.PRODUCT)),
        _records(((k, m, 0, number) for (k, m), number in pairs.items()), tables.ENTRY),
    )
