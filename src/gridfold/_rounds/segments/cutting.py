"""Cut a program into segments: one stretch of hours in every modelled year of one scenario.

A segment is a program of its own. Each of its blocks starts with a *lead-in*: copies of the hours
before it, as far back as its rows look. They cost nothing and have no rows, only their limits.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from gridfold._lp.aggregate import aggregate
from gridfold._lp.linear import LinearProgram
from gridfold._lp.partition import Partition
from gridfold._lp.program import Block, Floats, Ints, Limit, Program, Series


@dataclass(frozen=True)
class Stretch:
    """The hours from `start` to before `stop` of the program's block `number`."""

    number: int
    block: Block
    start: int
    stop: int

    @cached_property
    def lead(self) -> int:
        """The number of hours in the lead-in."""
        return max((row.reach for row in self.block.rows), default=0)

    @cached_property
    def hours(self) -> Ints:
        """The block's hour behind each hour of the cut block, the lead-in first."""
        return np.arange(self.start - self.lead, self.stop) % self.block.hours

    @cached_property
    def own(self) -> NDArray[np.bool_]:
        return np.arange(len(self.hours)) >= self.lead

    def cut(self, series: Series, outside: float, kept: NDArray[np.bool_] | None = None) -> Floats:
        """A series in the hours that are kept, by default the own ones, and else `outside`."""
        inside = series[self.hours] if isinstance(series, np.ndarray) else series
        return np.where(self.own if kept is None else kept, inside, outside)

    @cached_property
    def borrowed(self) -> NDArray[np.bool_]:
        """Which values of the lead-in the own rows use, over (column, hour of the cut block)."""
        used = np.zeros((len(self.block.columns), len(self.hours)), bool)
        for row in self.block.rows:
            for term in row.terms:
                if term.lag:
                    used[term.column] |= np.roll(self.cut(term.coefficient, 0.0) != 0, -term.lag)
        return used & ~self.own

    def cut_block(self) -> Block:
        """The stretch as a block. Its budgets have no bounds, since they span all stretches."""
        block, cut = self.block, self.cut

        def limit(whole: Limit, kept: NDArray[np.bool_]) -> Limit:
            terms: dict[int, Series] = {k: cut(s, 0.0, kept) for k, s in whole.shared.items()}
            return Limit(cut(whole.constant, 0.0, kept), terms)

        columns = tuple(
            replace(c, lower=limit(c.lower, kept), upper=limit(c.upper, kept), cost=cut(c.cost, 0))
            for c, kept in zip(block.columns, self.borrowed | self.own, strict=True)
        )
        rows = tuple(
            replace(
                row,
                terms=tuple(t._replace(coefficient=cut(t.coefficient, 0.0)) for t in row.terms),
                lower=cut(row.lower, -np.inf),
                upper=cut(row.upper, np.inf),
                shared={k: cut(series, 0.0) for k, series in row.shared.items()},
            )
            for row in block.rows
        )
        budgets = tuple(
            replace(
                budget,
                columns={j: cut(series, 0.0) for j, series in budget.columns.items()},
                lower=-np.inf,
                upper=np.inf,
                shared={},
            )
            for budget in block.budgets
        )
        duration = block.duration[self.hours]
        return replace(block, duration=duration, columns=columns, rows=rows, budgets=budgets)


Segment = tuple[Stretch, ...]


def cut_into_segments(program: Program, segment_hours: int) -> list[Segment]:
    """The segments, scenario by scenario. The last of each takes the hours that remain."""
    blocks = program.blocks
    length = min(float(block.duration.sum()) for block in blocks)
    count = int(np.clip(length // segment_hours, 1, min(block.hours for block in blocks)))
    by_scenario: dict[str, list[list[Stretch]]] = {}
    for number, block in enumerate(blocks):
        size = max(int(block.hours * segment_hours / length + 1e-9), 1)
        edges = [*range(0, count * size, size), block.hours]
        stretches = [Stretch(number, block, start, stop) for start, stop in pairwise(edges)]
        by_scenario.setdefault(block.scenario, []).append(stretches)
    return [segment for years in by_scenario.values() for segment in zip(*years, strict=True)]


def weights_of(segments: list[Segment]) -> Floats:
    """Each segment's share of the weighted hours. None is 0, since each must hold all the same."""
    weights = np.array(
        [sum(s.block.weight * (s.stop - s.start) for s in segment) for segment in segments]
    )
    weights = np.maximum(weights, 1e-3 * weights.max() or 1.0)
    return weights / weights.sum()


def used_by(block: Block, count: int) -> NDArray[np.bool_]:
    """Which of the `count` shared variables appear in a block's limits and rows."""
    used = np.zeros(count, bool)
    limits = (limit for column in block.columns for limit in (column.lower, column.upper))
    for terms in (*(limit.shared for limit in limits), *(row.shared for row in block.rows)):
        used[[k for k, series in terms.items() if np.any(series)]] = True
    return used


@dataclass(frozen=True)
class SegmentLP:
    """The hourly LP of a segment. Its first columns are its copies of the shared variables."""

    lp: LinearProgram
    columns: tuple[Ints, ...]
    """For each stretch, the LP's column of each (column, hour of the cut block)."""
    lazy: NDArray[np.bool_]
    """The LP's rows that look back more than one hour. They are many, and few of them bind."""
    rows: tuple[Ints, ...]
    """For each stretch, the LP's row of each (row, hour of the cut block), or -1."""

    @classmethod
    def of(cls, cut: Program) -> "SegmentLP":
        hourly = aggregate(cut, tuple(map(Partition.hourly, cut.blocks)))
        lp = hourly.lp
        rows = np.flatnonzero(np.isfinite(lp.row_lower) | np.isfinite(lp.row_upper))
        columns = tuple(
            np.array([span.start + span.classes.labels for span in layout.columns])
            for layout in hourly.layouts
        )
        lazy = np.zeros(len(lp.row_lower), bool)
        for block, layout in zip(cut.blocks, hourly.layouts, strict=True):
            for row, span in zip(block.rows, layout.rows, strict=True):
                lazy[span.numbers] = row.reach > 1
        bounded = replace(lp.restricted(np.arange(len(lp.cost)), rows), constant=0.0)
        place = np.full(len(lazy), -1)
        place[rows] = np.arange(len(rows))
        places = tuple(
            place[np.array([span.start + span.classes.labels for span in layout.rows], int)]
            for layout in hourly.layouts
        )
        return cls(bounded, columns, lazy[rows], places)
