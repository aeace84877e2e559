"""Cut a presolved problem into segments that meet only in the border.

The border's unknowns are its variables and then its rows. The variables are the first stage, and a
*copy* of each value that a segment's first hour takes from the hour before. The rows are the
first-stage rows, the budgets, and one for each copy, which makes it equal to that value. A cycle is
closed in the same way, so a subproblem in one piece has copies too.
"""

from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import sparse

from gridfold._lp.aggregate import terms_by_column
from gridfold._lp.hours.kernels.simd import WIDTH
from gridfold._lp.hours.kernels.tables import LOWER, SUM, UPPER
from gridfold._lp.hours.ordering import RowOrder, order_rows
from gridfold._lp.hours.packing import Entry, Packable, packable
from gridfold._lp.hours.presolve import moves
from gridfold._lp.problem import Floats, Series, Subproblem, TwoStageLP, rolled
from gridfold._lp.sizes import Sizes

DAMPING = 0.1
"""What has one limit would run away. It pays this times the barrier for each typical size."""
SHORTEST = 32
"""Hours in a segment."""
LARGEST_BORDER = 3000
"""More threads get no more segments once the copies and their rows number so many."""


class Copy(NamedTuple):
    subproblem: int
    column: int
    hour: int
    """The first hour of the segment that uses the copy."""


@dataclass
class Piece:
    """A segment, with unknowns that are numbered as in the whole border."""

    subproblem: int
    hours: slice
    order: RowOrder
    kept: list[int]
    """The subproblem's columns that can move."""
    columns: list[Packable] = field(default_factory=list)
    ties: list[Entry] = field(default_factory=list)


def damping(lower: Series, upper: Series, size: Series) -> Series:
    return (1.0 * np.isfinite(lower) - np.isfinite(upper)) * (DAMPING / size)


def _pieces_of_each(problem: TwoStageLP, linked: int, threads: int) -> int:
    """The fewest segments of a subproblem that keep the threads about equally busy."""
    subproblems = len(problem.subproblems)
    most = max(min(threads, LARGEST_BORDER // max(2 * linked * subproblems, 1)), 1)
    return min(
        range(1, most + 1), key=lambda n: -(-subproblems * n // threads) / n * 1.1 ** (n > 1)
    )


def _spans(subproblem: Subproblem, pieces: int) -> list[slice]:
    pieces = max(min(pieces, subproblem.hours // SHORTEST), 1)
    starts = {round(subproblem.hours * n / pieces / WIDTH) * WIDTH for n in range(pieces)}
    return [slice(*ends) for ends in pairwise([*sorted(starts), subproblem.hours])]


class Cut:
    """The segments of a problem, and the border between them."""

    def __init__(self, problem: TwoStageLP, sizes: Sizes, threads: int) -> None:
        self.problem, self.sizes, self.threads = problem, sizes, threads
        self.moving = np.flatnonzero(problem.first_stage.lower != problem.first_stage.upper)
        """The first-stage variables that are in the border."""
        self._unknown = {int(k): at for at, k in enumerate(self.moving)}
        orders = [order_rows(subproblem) for subproblem in problem.subproblems]
        count = _pieces_of_each(problem, max(len(order.linked) for order in orders), threads)
        self._terms = [terms_by_column(subproblem) for subproblem in problem.subproblems]
        self.pieces: list[Piece] = []
        for n, (subproblem, order) in enumerate(zip(problem.subproblems, orders, strict=True)):
            kept = [j for j, column in enumerate(subproblem.columns) if moves(column).any()]
            self.pieces += [Piece(n, span, order, kept) for span in _spans(subproblem, count)]
        copies = [
            Copy(piece.subproblem, j, piece.hours.start)
            for piece in self.pieces
            for j in piece.kept
            if self.uses_of(Copy(piece.subproblem, j, piece.hours.start))
        ]
        self.copies = {copy: at for at, copy in enumerate(copies)}
        self.variables = len(self.moving) + len(copies)
        self.first_budget = np.cumsum(
            [
                len(problem.first_stage.rows),
                *(len(subproblem.budgets) for subproblem in problem.subproblems),
            ]
        ).tolist()
        """Among the border's rows, for each subproblem. The copies' rows start at the last."""
        for piece in self.pieces:
            self._fill(piece)

    def uses_of(self, copy: Copy) -> list[tuple[int, float]]:
        """The rows in which a copy stands, with its coefficients."""
        subproblem = self.problem.subproblems[copy.subproblem]
        lagged = [(i, term) for i, term in self._terms[copy.subproblem][copy.column] if term.lag]
        if not lagged:
            return []
        if not np.broadcast_to(moves(subproblem.columns[copy.column]), subproblem.hours)[
            copy.hour - 1
        ]:
            return []
        found = [
            (i, np.broadcast_to(t.coefficient, subproblem.hours)[copy.hour]) for i, t in lagged
        ]
        return [(i, float(coefficient)) for i, coefficient in found if coefficient]

    def _fill(self, piece: Piece) -> None:
        subproblem, hours = self.problem.subproblems[piece.subproblem], piece.hours
        place = {i: at for at, i in enumerate([*piece.order.local, *piece.order.linked])}
        first, last = np.zeros((2, hours.stop - hours.start))
        first[0] = last[-1] = 1.0

        def part(series: Series) -> Series:
            return series[hours] if isinstance(series, np.ndarray) and series.ndim else series

        for i, at in place.items():
            piece.ties += [
                (at, self._unknown[k], part(s)) for k, s in subproblem.rows[i].first_stage.items()
            ]
        for j in piece.kept:
            column, size = subproblem.columns[j], self.sizes.columns[piece.subproblem][j]
            terms = [
                (place[i], lag, part(rolled(a, -1)) * (1 - last) if lag else part(a))
                for i, (_, a, lag) in self._terms[piece.subproblem][j]
            ]
            links = [
                (self._unknown[k], kind, part(series))
                for kind, limit in ((LOWER, column.lower), (UPPER, column.upper))
                for k, series in limit.first_stage.items()
            ]
            for row, budget in enumerate(subproblem.budgets, self.first_budget[piece.subproblem]):
                if j in budget.columns:
                    links.append((self.variables + row, SUM, part(budget.columns[j])))
            if (copy := Copy(piece.subproblem, j, hours.start)) in self.copies:
                unknown = len(self.moving) + self.copies[copy]
                piece.ties += [(place[i], unknown, a * first) for i, a in self.uses_of(copy)]
            if (copy := Copy(piece.subproblem, j, hours.stop % subproblem.hours)) in self.copies:
                links.append(
                    (self.variables + self.first_budget[-1] + self.copies[copy], SUM, last)
                )
            lower, upper = part(column.lower.constant), part(column.upper.constant)
            cost, stiffness = subproblem.weight * part(column.cost), part(moves(column) / size**2)
            piece.columns.append(
                packable(terms, links, cost, (lower, upper), stiffness, damping(lower, upper, size))
            )

    @property
    def copy_sizes(self) -> Floats:
        return np.array([self.sizes.columns[copy.subproblem][copy.column] for copy in self.copies])

    def border_rows(self) -> tuple[sparse.csr_matrix, Floats, Floats]:
        """Their terms in the border's variables, their right-hand sides, and their sizes."""
        budgets = [
            budget for subproblem in self.problem.subproblems for budget in subproblem.budgets
        ]
        sums = [(row.terms, row.lower) for row in self.problem.first_stage.rows]
        sums += [(budget.first_stage, budget.lower) for budget in budgets]
        matrix = sparse.dok_matrix((len(sums) + len(self.copies), self.variables))
        for row, (terms, _) in enumerate(sums):
            for k, coefficient in terms.items():
                matrix[row, self._unknown[k]] = coefficient
        for at in range(len(self.copies)):
            matrix[len(sums) + at, len(self.moving) + at] = -1.0
        bounds = np.r_[[bound for _, bound in sums], np.zeros(len(self.copies))]
        sizes = np.concatenate([self.sizes.first_stage_rows, *self.sizes.budgets, self.copy_sizes])
        return matrix.tocsr(), bounds, sizes
