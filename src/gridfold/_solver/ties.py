"""Substitute out the ties between capacities, such as equal sizes of a charger and a discharger.

A tie is a first-stage row `a * x + b * y = 0`. Each would add a variable and a row to the border.
"""

from collections import defaultdict
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from gridfold._lp.lagrangian import admissible, lagrangian
from gridfold._lp.problem import FirstStage, Floats, Prices, TwoStageLP, with_first_stage_terms


def _range_of(first_stage: FirstStage, members: dict[int, float]) -> Floats:
    """Return the bounds that each member sets on its leader, over (member, lower or upper)."""
    bounds = np.c_[first_stage.lower[[*members]], first_stage.upper[[*members]]]
    return np.sort(bounds / np.array([*members.values()])[:, None])


class Ties:
    """In `problem`, a leader stands for each set of tied variables. The others are 0."""

    def __init__(self, original: TwoStageLP) -> None:
        self._original, first_stage = original, original.first_stage
        self._leaders = np.arange(len(first_stage.keys))
        self._ratios = np.ones(len(first_stage.keys))
        self._rows = [i for i in range(len(first_stage.rows)) if self._joins(i)]
        self._members: dict[int, dict[int, float]] = defaultdict(dict)
        for k in sorted({k for i in self._rows for k in first_stage.rows[i].terms}):
            self._members[int(self._leaders[k])][k] = float(self._ratios[k])
        self.problem = self._substituted() if self._rows else original

    def _joins(self, number: int) -> bool:
        """Join the two sets of a row's variables, if it is a tie that leaves them room."""
        first_stage, leaders, ratios = self._original.first_stage, self._leaders, self._ratios
        row = first_stage.rows[number]
        if not (row.lower == row.upper == 0 and len(row.terms) == 2 and all(row.terms.values())):
            return False
        (x, a), (y, b) = row.terms.items()
        if leaders[x] == leaders[y]:
            return False
        follows = leaders == leaders[y]
        joined = np.where(follows, ratios * (-a * ratios[x] / (b * ratios[y])), ratios)
        members = np.flatnonzero(follows | (leaders == leaders[x]))
        bounds = _range_of(first_stage, dict(zip(members, joined[members], strict=True)))
        if not bounds[:, 0].max() < bounds[:, 1].min():
            return False
        leaders[follows], ratios[:] = leaders[x], joined
        return True

    def _terms(self, terms: dict) -> dict:
        found: dict = {}
        for k, series in terms.items():
            leader = int(self._leaders[k])
            own = series if self._ratios[k] == 1 else series * float(self._ratios[k])
            found[leader] = found[leader] + own if leader in found else own
        return found

    def _substituted(self) -> TwoStageLP:
        first_stage, dropped = self._original.first_stage, set(self._rows)
        lower, upper = first_stage.lower.copy(), first_stage.upper.copy()
        for leader, members in self._members.items():
            bounds = _range_of(first_stage, members)
            lower[[*members]] = upper[[*members]] = 0.0
            lower[leader], upper[leader] = bounds[:, 0].max(), bounds[:, 1].min()
        cost = np.bincount(self._leaders, first_stage.cost * self._ratios, len(lower)).astype(float)
        rows = (row for i, row in enumerate(first_stage.rows) if i not in dropped)
        rows = (replace(row, terms=self._terms(row.terms)) for row in rows)
        return replace(
            self._original,
            first_stage=replace(first_stage, cost=cost, lower=lower, upper=upper, rows=tuple(rows)),
            subproblems=tuple(
                with_first_stage_terms(one, self._terms) for one in self._original.subproblems
            ),
        )

    def values(self, found: Floats) -> Floats:
        """Return the original's first-stage variables."""
        return found[self._leaders] * self._ratios

    def prices(self, found: Prices) -> Prices:
        """Return the original's prices. Those of the ties move each set's whole reduced cost to the
        member with the tightest bound, and among equals to the dearest."""
        if not self._rows:
            return found
        first_stage = self._original.first_stage
        of_rows = np.zeros(len(first_stage.rows))
        of_rows[np.setdiff1d(np.arange(len(of_rows)), self._rows)] = found.first_stage_rows
        found = replace(found, first_stage_rows=of_rows)
        slopes, others = lagrangian(self._original, admissible(self._original, found)).slopes, []
        for members in self._members.values():
            numbers, ratios = np.array([*members]), np.array([*members.values()])
            lower, upper = _range_of(first_stage, members).T
            tightness = lower if slopes[numbers] @ ratios > 0 else -upper
            order = np.lexsort((np.abs(first_stage.cost[numbers] * ratios), tightness))
            others += numbers[order[:-1]].tolist()
        matrix = sparse.dok_array((len(slopes), len(self._rows)))
        for at, i in enumerate(self._rows):
            for k, coefficient in first_stage.rows[i].terms.items():
                matrix[k, at] = coefficient
        of_rows[self._rows] = spsolve(matrix.tocsr()[others], slopes[others])
        return found
