"""Cut a presolved problem into segments that meet only in the border.

The border's unknowns are its variables and then its rows. The variables are the first stage, and a
*copy* of each value that a segment's first hour takes from the hour before. The rows are the
first-stage rows, the budgets, and one for each copy, which makes it equal to that value. A cycle is
closed in the same way, so a subproblem in one segment has copies too.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import sparse

from gridfold._lp.aggregate import terms_by_column
from gridfold._lp.problem import Floats, Ints, Series, Subproblem, TwoStageLP, rolled
from gridfold._lp.scales import Scales
from gridfold._solver import constants
from gridfold._solver.kkt.kernels.tables import LOWER, SUM, UPPER
from gridfold._solver.kkt.ordering import RowOrder, order_rows
from gridfold._solver.kkt.packing import Entry, Packable, finite
from gridfold._solver.presolve import moves
from gridfold._solver.standard_form import slack_of


class Copy(NamedTuple):
    """A border variable that equals a column in the hour before a segment."""

    subproblem: int
    column: int
    hour: int
    """The first hour of the segment that uses the copy."""


@dataclass
class Block:
    """The coefficients of one segment, with unknowns that are numbered as in the full border."""

    subproblem: int
    hours: slice
    order: RowOrder
    kept: list[int]
    """The subproblem's columns that can move."""
    rank: int = 0
    """Only that rank has the coefficients."""
    columns: list[Packable] = field(default_factory=list)
    ties: list[Entry] = field(default_factory=list)


def damping(lower: Series, upper: Series, size: Series) -> Series:
    """Return the linear damping of variables with only one bound, per unit of mu."""
    return (1.0 * np.isfinite(lower) - np.isfinite(upper)) * (constants.DAMPING / size)


def _blocks_of_each(subproblems: int, threads: int) -> int:
    """Return the fewest segments of a subproblem that keep the threads about equally busy."""
    return min(
        range(1, threads + 1),
        key=lambda n: -(-subproblems * n // threads) / n * constants.CUTTING_OVERHEAD ** (n > 1),
    )


def _spans(subproblem: Subproblem, blocks: int) -> list[slice]:
    blocks = max(min(blocks, subproblem.hours // constants.SHORTEST_SEGMENT), 1)
    ends = [subproblem.hours * n // blocks for n in range(blocks + 1)]
    return [slice(*pair) for pair in pairwise(ends)]


class BlockPartition:
    """The segments of a problem, and the border between them."""

    def __init__(
        self, problem: TwoStageLP, scales: Scales, tie_break: Sequence[Floats], threads: int
    ) -> None:
        """`threads` are those of each rank."""
        ranks = problem.ranks
        self.problem, self.scales, self.threads = problem, scales, threads
        self._tie_break = tie_break
        self.hours = sum(subproblem.hours for subproblem in problem.subproblems)
        self.moving = np.flatnonzero(problem.first_stage.lower != problem.first_stage.upper)
        """The first-stage variables that are in the border."""
        self._unknown = {int(k): at for at, k in enumerate(self.moving)}
        orders = [order_rows(subproblem) for subproblem in problem.subproblems]
        count = _blocks_of_each(len(orders), round(ranks.sum(threads)))
        self._terms = [terms_by_column(subproblem) for subproblem in problem.subproblems]
        self.blocks: list[Block] = []
        for n, (subproblem, order) in enumerate(zip(problem.subproblems, orders, strict=True)):
            kept = [j for j, column in enumerate(subproblem.columns) if moves(column).any()]
            self.blocks += [Block(n, span, order, kept) for span in _spans(subproblem, count)]
        copies = [
            Copy(block.subproblem, j, block.hours.start)
            for block in self.blocks
            for j in block.kept
            if self.uses_of(Copy(block.subproblem, j, block.hours.start))
        ]
        self.copies = {copy: at for at, copy in enumerate(copies)}
        self.variables = len(self.moving) + len(copies)
        self.first_budget = np.cumsum(
            [
                len(problem.first_stage.rows),
                *(len(subproblem.budgets) for subproblem in problem.subproblems),
            ]
        ).tolist()
        """For each subproblem, the border's row of its first budget. Then the first copy's row."""
        for number, block in enumerate(self.blocks):
            block.rank = ranks.owner(number, len(self.blocks))
            if block.rank == ranks.rank:
                self._fill(block)

    def reach(self) -> Ints:
        """Return, for each unknown, the first and the last segment that its elimination needs.

        A copy goes with its row, and a budget with its slack. The first stage reaches past all.
        """
        found = np.tile([-1, len(self.blocks)], (self.variables + self.border_row_count, 1))
        starts = {(b.subproblem, b.hours.start): at for at, b in enumerate(self.blocks)}
        stops = {(b.subproblem, b.hours.stop): at for at, b in enumerate(self.blocks)}
        for (n, _, hour), at in self.copies.items():
            ends = starts[n, hour], stops[n, hour or self.problem.subproblems[n].hours]
            pair = [len(self.moving) + at, self.variables + self.first_budget[-1] + at]
            found[pair] = sorted(ends)
        for n, subproblem in enumerate(self.problem.subproblems):
            for row, budget in enumerate(subproblem.budgets, self.first_budget[n]):
                slack = slack_of(self.problem, budget.first_stage)
                own = [self.variables + row, *([] if slack is None else [self._unknown[slack]])]
                found[own] = starts[n, 0], stops[n, subproblem.hours]
        return found

    @property
    def border_row_count(self) -> int:
        return self.first_budget[-1] + len(self.copies)

    def uses_of(self, copy: Copy) -> list[tuple[int, float]]:
        """Return the rows in which a copy stands, with its coefficients."""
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

    def _fill(self, block: Block) -> None:
        subproblem, hours = self.problem.subproblems[block.subproblem], block.hours
        place = {i: at for at, i in enumerate([*block.order.local, *block.order.linked])}
        first, last = np.zeros((2, hours.stop - hours.start))
        first[0] = last[-1] = 1.0

        def part(series: Series) -> Series:
            return series[hours] if isinstance(series, np.ndarray) and series.ndim else series

        for i, at in place.items():
            block.ties += [
                (at, self._unknown[k], part(s)) for k, s in subproblem.rows[i].first_stage.items()
            ]
        for j in block.kept:
            column, size = subproblem.columns[j], self.scales.columns[block.subproblem][j]
            terms = [
                (place[i], lag, part(rolled(a, -1)) * (1 - last) if lag else part(a))
                for i, (_, a, lag) in self._terms[block.subproblem][j]
            ]
            links = [
                (self._unknown[k], kind, part(series))
                for kind, limit in ((LOWER, column.lower), (UPPER, column.upper))
                for k, series in limit.first_stage.items()
            ]
            for row, budget in enumerate(subproblem.budgets, self.first_budget[block.subproblem]):
                if j in budget.columns:
                    links.append((self.variables + row, SUM, part(budget.columns[j])))
            if (copy := Copy(block.subproblem, j, hours.start)) in self.copies:
                unknown = len(self.moving) + self.copies[copy]
                block.ties += [(place[i], unknown, a * first) for i, a in self.uses_of(copy)]
            if (copy := Copy(block.subproblem, j, hours.stop % subproblem.hours)) in self.copies:
                links.append(
                    (self.variables + self.first_budget[-1] + self.copies[copy], SUM, last)
                )
            lower, upper = part(column.lower.constant), part(column.upper.constant)
            block.columns.append(
                Packable(
                    *(terms, links, subproblem.weight * part(column.cost)),
                    *(finite(lower), finite(upper), part(moves(column) / size**2)),
                    *(damping(lower, upper, size), self._tie_break[block.subproblem][j]),
                )
            )

    @property
    def copy_scales(self) -> Floats:
        return np.array([self.scales.columns[copy.subproblem][copy.column] for copy in self.copies])

    def border_rows(self) -> tuple[sparse.csr_matrix, Floats, Floats]:
        """Return the border's rows: their terms in its variables, right-hand sides and scales."""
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
        scales = np.concatenate(
            [self.scales.first_stage_rows, *self.scales.budgets, self.copy_scales]
        )
        return matrix.tocsr(), bounds, scales
