"""The order in which one hour's rows are eliminated."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from gridfold._lp.problem import Subproblem


class RowOrder(NamedTuple):
    """The rows of a subproblem that have a term, in the order of their elimination."""

    local: list[int]
    linked: list[int]
    below: list[list[int]]
    """For each local row, the places of the later local rows that it meets, fill included."""


def order_rows(subproblem: Subproblem) -> RowOrder:
    """The local rows by minimum degree, and then the linked ones."""
    lagged = {term.column for row in subproblem.rows for term in row.terms if term.lag}
    is_linked = [any(term.column in lagged for term in row.terms) for row in subproblem.rows]
    neighbours: dict[int, set[int]] = {}
    rows_of = defaultdict(set)
    for i, row in enumerate(subproblem.rows):
        if (row.terms or row.first_stage) and not is_linked[i]:
            neighbours[i] = set()
            for term in row.terms:
                rows_of[term.column].add(i)
    for rows in rows_of.values():
        for i in rows:
            neighbours[i] |= rows - {i}
    met = {}
    while neighbours:
        i = min(neighbours, key=lambda i: len(neighbours[i]))
        met[i] = neighbours.pop(i)
        for other in met[i]:
            neighbours[other] = (neighbours[other] | met[i]) - {i, other}
    place = {i: at for at, i in enumerate(met)}
    below = [sorted(place[other] for other in others) for others in met.values()]
    return RowOrder(list(met), np.flatnonzero(is_linked).tolist(), below)
