"""A sparse LP, and a builder that collects one piece by piece."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from gridfold._lp.problem import Floats, Ints


@dataclass(frozen=True)
class LinearProgram:
    """Minimise `constant + cost @ x` within bounds on `x` and on `matrix @ x`."""

    cost: Floats
    lower: Floats
    upper: Floats
    matrix: sparse.csc_matrix
    row_lower: Floats
    row_upper: Floats
    constant: float = 0.0

    def violation(self, values: Floats) -> float:
        """By how much `values` break their worst bound or row."""
        activity = self.matrix @ values
        excess = (
            self.lower - values,
            values - self.upper,
            self.row_lower - activity,
            activity - self.row_upper,
        )
        return max(float(part.max(initial=0.0)) for part in excess)

    def dual_objective(self, duals: Floats, values: Floats) -> float:
        """The lower bound that the row multipliers `duals` prove, worked out from the LP itself.

        A solver leaves reduced costs that point, within its tolerance, to an infinite bound.
        Each is charged as if its variable could move by twice its value.
        """
        bound = np.where(duals > 0, self.row_lower, self.row_upper)
        usable = np.isfinite(bound)
        duals = np.where(usable, duals, 0.0)
        reduced = self.cost - self.matrix.T @ duals
        best = np.where(reduced > 0, self.lower, self.upper)
        best = np.where(np.isfinite(best), best, values - 2 * np.sign(reduced) * np.abs(values))
        return float(self.constant + duals[usable] @ bound[usable] + reduced @ best)

    def restricted(self, columns: Ints, rows: Ints) -> "LinearProgram":
        """The LP on these columns and rows, with all other columns at their lower bound."""
        fixed = self.lower.copy()
        fixed[columns] = 0.0
        taken = self.matrix @ fixed
        return replace(
            self,
            cost=self.cost[columns],
            lower=self.lower[columns],
            upper=self.upper[columns],
            matrix=self.matrix[:, columns][rows].tocsc(),
            row_lower=(self.row_lower - taken)[rows],
            row_upper=(self.row_upper - taken)[rows],
            constant=self.constant + float(self.cost @ fixed),
        )


def _flat(*arrays: ArrayLike) -> list[np.ndarray]:
    return [array.ravel() for array in np.broadcast_arrays(*arrays)]


class Builder:
    """Collects columns, rows and coefficients. Arguments are broadcast against each other."""

    def __init__(self) -> None:
        self._columns = [_flat([], [], [])]
        self._rows = [_flat([], [])]
        self._entries = [_flat(np.zeros(0, int), np.zeros(0, int), [])]
        self.column_count = 0
        self.row_count = 0

    def columns(self, cost: ArrayLike, lower: ArrayLike, upper: ArrayLike) -> Ints:
        """Add columns, and return their numbers."""
        self._columns.append(_flat(cost, lower, upper))
        first = self.column_count
        self.column_count += len(self._columns[-1][0])
        return np.arange(first, self.column_count)

    def rows(self, lower: ArrayLike, upper: ArrayLike) -> Ints:
        """Add rows, and return their numbers."""
        self._rows.append(_flat(lower, upper))
        first = self.row_count
        self.row_count += len(self._rows[-1][0])
        return np.arange(first, self.row_count)

    def entries(self, rows: ArrayLike, columns: ArrayLike, values: ArrayLike) -> None:
        """Add coefficients. Those that fall on one place are summed."""
        self._entries.append(_flat(rows, columns, values))

    def build(self, constant: float = 0.0) -> LinearProgram:
        cost, lower, upper = map(np.concatenate, zip(*self._columns, strict=True))
        row_lower, row_upper = map(np.concatenate, zip(*self._rows, strict=True))
        rows, columns, values = map(np.concatenate, zip(*self._entries, strict=True))
        shape = (self.row_count, self.column_count)
        matrix = sparse.csc_matrix((values, (rows, columns)), shape=shape)
        matrix.eliminate_zeros()
        return LinearProgram(cost, lower, upper, matrix, row_lower, row_upper, constant)
