"""Cut a problem into segments: one stretch of hours in every modelled year of one scenario.

A segment is a problem of its own. Each of its subproblems starts with a *lead-in*: copies of the
hours before it, as far back as its rows look. They cost nothing and have no rows, only their
limits.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from gridfold._lp.aggregate import aggregate
from gridfold._lp.linear import LinearProgram
from gridfold._lp.partition import Partition
from gridfold._lp.problem import Floats, Ints, Limit, Series, Subproblem, TwoStageLP


@dataclass(frozen=True)
class Stretch:
    """The hours from `start` to before `stop` of the problem's subproblem `number`."""

    number: int
    subproblem: Subproblem
    start: int
    stop: int

    @cached_property
    def lead(self) -> int:
        """The number of hours in the lead-in."""
        return max((row.reach for row in self.subproblem.rows), default=0)

    @cached_property
    def hours(self) -> Ints:
        """The subproblem's hour behind each hour of the cut, the lead-in first."""
        return np.arange(self.start - self.lead, self.stop) % self.subproblem.hours

    @cached_property
    def own(self) -> NDArray[np.bool_]:
        return np.arange(len(self.hours)) >= self.lead

    def cut(self, series: Series, outside: float, kept: NDArray[np.bool_] | None = None) -> Floats:
        """A series in the hours that are kept, by default the own ones, and else `outside`."""
        inside = series[self.hours] if isinstance(series, np.ndarray) else series
        return np.where(self.own if kept is None else kept, inside, outside)

    @cached_property
    def borrowed(self) -> NDArray[np.bool_]:
        """Which values of the lead-in the own rows use, over (column, hour of the cut)."""
        used = np.zeros((len(self.subproblem.columns), len(self.hours)), bool)
        for row in self.subproblem.rows:
            for term in row.terms:
                if term.lag:
                    used[term.column] |= np.roll(self.cut(term.coefficient, 0.0) != 0, -term.lag)
        return used & ~self.own

    def cut_subproblem(self) -> Subproblem:
        """The stretch as a subproblem. Its budgets span all stretches, so they have no bounds."""
        subproblem, cut = self.subproblem, self.cut

        def limit(whole: Limit, kept: NDArray[np.bool_]) -> Limit:
            terms: dict[int, Series] = {k: cut(s, 0.0, kept) for k, s in whole.first_stage.items()}
            return Limit(cut(whole.constant, 0.0, kept), terms)

        columns = tuple(
            replace(c, lower=limit(c.lower, kept), upper=limit(c.upper, kept), cost=cut(c.cost, 0))
            for c, kept in zip(subproblem.columns, self.borrowed | self.own, strict=True)
        )
        rows = tuple(
            replace(
                row,
                terms=tuple(t._replace(coefficient=cut(t.coefficient, 0.0)) for t in row.terms),
                lower=cut(row.lower, -np.inf),
                upper=cut(row.upper, np.inf),
                first_stage={k: cut(series, 0.0) for k, series in row.first_stage.items()},
            )
            for row in subproblem.rows
        )
        budgets = tuple(
            replace(
                budget,
                columns={j: cut(series, 0.0) for j, series in budget.columns.items()},
                lower=-np.inf,
                upper=np.inf,
                first_stage={},
            )
            for budget in subproblem.budgets
        )
        duration = subproblem.duration[self.hours]
        return replace(subproblem, duration=duration, columns=columns, rows=rows, budgets=budgets)


Segment = tuple[Stretch, ...]


def cut_into_segments(problem: TwoStageLP, segment_hours: int) -> list[Segment]:
    """The segments, scenario by scenario. The last of each takes the hours that remain."""
    subproblems = problem.subproblems
    length = min(float(subproblem.duration.sum()) for subproblem in subproblems)
    count = int(
        np.clip(length // segment_hours, 1, min(subproblem.hours for subproblem in subproblems))
    )
    by_scenario: dict[str, list[list[Stretch]]] = {}
    for number, subproblem in enumerate(subproblems):
        size = max(int(subproblem.hours * segment_hours / length + 1e-9), 1)
        edges = [*range(0, count * size, size), subproblem.hours]
        stretches = [Stretch(number, subproblem, start, stop) for start, stop in pairwise(edges)]
        by_scenario.setdefault(subproblem.scenario, []).append(stretches)
    return [segment for years in by_scenario.values() for segment in zip(*years, strict=True)]


def weights_of(segments: list[Segment]) -> Floats:
    """Each segment's share of the weighted hours. None is 0, since each must hold all the same."""
    weights = np.array(
        [sum(s.subproblem.weight * (s.stop - s.start) for s in segment) for segment in segments]
    )
    weights = np.maximum(weights, 1e-3 * weights.max() or 1.0)
    return weights / weights.sum()


def used_by(subproblem: Subproblem, count: int) -> NDArray[np.bool_]:
    """Which of the `count` first-stage variables appear in a subproblem's limits and rows."""
    used = np.zeros(count, bool)
    limits = (limit for column in subproblem.columns for limit in (column.lower, column.upper))
    for terms in (
        *(limit.first_stage for limit in limits),
        *(row.first_stage for row in subproblem.rows),
    ):
        used[[k for k, series in terms.items() if np.any(series)]] = True
    return used


@dataclass(frozen=True)
class SegmentLP:
    """The hourly LP of a segment. Its first columns are its copies of the first-stage variables."""

    lp: LinearProgram
    columns: tuple[Ints, ...]
    """For each stretch, the LP's column of each (column, hour of the cut)."""
    lazy: NDArray[np.bool_]
    """The LP's rows that look back more than one hour. They are many, and few of them bind."""
    rows: tuple[Ints, ...]
    """For each stretch, the LP's row of each (row, hour of the cut), or -1."""

    @classmethod
    def of(cls, cut: TwoStageLP) -> "SegmentLP":
        hourly = aggregate(cut, tuple(map(Partition.hourly, cut.subproblems)))
        lp = hourly.lp
        rows = np.flatnonzero(np.isfinite(lp.row_lower) | np.isfinite(lp.row_upper))
        columns = tuple(
            np.array([span.start + span.classes.labels for span in layout.columns])
            for layout in hourly.layouts
        )
        lazy = np.zeros(len(lp.row_lower), bool)
        for subproblem, layout in zip(cut.subproblems, hourly.layouts, strict=True):
            for row, span in zip(subproblem.rows, layout.rows, strict=True):
                lazy[span.numbers] = row.reach > 1
        bounded = replace(lp.restricted(np.arange(len(lp.cost)), rows), constant=0.0)
        place = np.full(len(lazy), -1)
        place[rows] = np.arange(len(rows))
        places = tuple(
            place[np.array([span.start + span.classes.labels for span in layout.rows], int)]
            for layout in hourly.layouts
        )
        return cls(bounded, columns, lazy[rows], places)
