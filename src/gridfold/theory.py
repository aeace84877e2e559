"""When does an aggregated LP lose nothing? The general theory of Urso and Riccardi (appendix B).

An `Aggregation` sums classes of rows and merges classes of columns of a `StandardLP`. The ratio
rho says how an aggregated row's right side is spread over its members. Where rho agrees on all
rows that share a variable, it spreads the aggregated optimum into an optimum of the whole LP.

`rho`, `components` and `check_rho` need no matrix of the whole LP.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from gridfold._base.errors import GridfoldError

__all__ = ["Aggregation", "StandardLP", "Verdict", "check_rho", "components", "rho"]

_Floats = NDArray[np.float64]
_Ints = NDArray[np.int64]

_TOLERANCE = 1e-7
"""Relative, for values that come from a solver."""
_ROUNDING = 1e-10
"""Relative, for coefficients."""


@dataclass(frozen=True)
class Verdict:
    """True if a condition holds. If not, `faults` says what breaks it, with an example of each."""

    faults: tuple[str, ...] = ()

    def __bool__(self) -> bool:
        return not self.faults


def _vector(name: str, values: ArrayLike, length: int, dtype: type | None = float) -> NDArray:
    vector: NDArray = np.asarray(values, dtype)
    if vector.shape != (length,):
        raise GridfoldError(f"{name} has the shape {vector.shape}. It needs {length} entries.")
    if vector.dtype == float and not np.isfinite(vector).all():
        raise GridfoldError(f"{name} holds NaN or infinity. All its entries must be finite.")
    return vector


def _weights(name: str, values: ArrayLike | None, default: _Floats) -> _Floats:
    weights = default if values is None else _vector(name, values, len(default))
    if (weights <= 0).any():
        raise GridfoldError(f"{name} holds {weights.min():g}. Every weight must be above 0.")
    return weights


def _numbered(name: str, labels: ArrayLike, length: int) -> _Ints:
    return np.unique(_vector(name, labels, length, None), return_inverse=True)[1]


def _members(classes: _Ints, weights: _Floats) -> sparse.csr_array:
    """The weights over (member, class)."""
    return sparse.csr_array((weights, (np.arange(len(classes)), classes)))


def _beyond(difference: sparse.sparray, size: sparse.sparray) -> sparse.coo_array:
    """Where `difference` is more than the rounding of numbers of this size."""
    return sparse.coo_array(abs(difference) - _ROUNDING * abs(size) > 0)


class StandardLP:
    """Minimise `cost @ x` subject to `matrix @ x = rhs` and `x >= 0`."""

    def __init__(self, cost: ArrayLike, matrix: Any, rhs: ArrayLike) -> None:
        self.matrix = sparse.csr_array(matrix, dtype=float, copy=True)
        if self.matrix.ndim != 2 or 0 in self.matrix.shape:
            raise GridfoldError(f"matrix has the shape {self.matrix.shape}. Give rows and columns.")
        self.matrix.sum_duplicates()
        self.matrix.eliminate_zeros()
        _vector("matrix", self.matrix.data, self.matrix.nnz)
        self.cost = _vector("cost", cost, self.matrix.shape[1])
        self.rhs = _vector("rhs", rhs, self.matrix.shape[0])

    def solve(self) -> _Floats:
        """An optimal `x`. Raise `GridfoldError` if there is none."""
        from scipy.optimize import linprog

        result = linprog(self.cost, A_eq=self.matrix, b_eq=self.rhs)
        if not result.success:
            raise GridfoldError(f"The LP has no optimum. {result.message}")
        return result.x

    def check_feasible(self, x: ArrayLike) -> Verdict:
        """Whether `x` keeps every row and is not negative."""
        x = _vector("x", x, len(self.cost))
        miss = self.matrix @ x - self.rhs
        missed = np.flatnonzero(np.abs(miss) > _TOLERANCE * (1 + abs(self.matrix) @ np.abs(x)))
        faults = [f"row {r} is missed by {miss[r]:g}" for r in missed[:1]]
        faults += [f"column {c} is {x[c]:g}" for c in np.flatnonzero(x < -_TOLERANCE)[:1]]
        return Verdict(tuple(faults))


def rho(
    net: ArrayLike, classes: ArrayLike, weights: ArrayLike | None = None, zero: ArrayLike = 0.0
) -> _Floats:
    """Each row's `net` divided by the weighted sum of `net` over its class.

    `net` is a row's right side less its terms in variables that are not merged. A value within
    `zero` of 0 counts as 0. Where a class sums to 0, or nearly so, rho is NaN (any value will do)
    in rows whose `net` is 0, and infinite (no value will do) in the others.
    """
    net = _vector("net", net, np.size(net))
    classes = _numbered("classes", classes, len(net))
    weights = _weights("weights", weights, np.ones(len(net)))
    net = np.where(np.abs(net) <= np.asarray(zero), 0.0, net)
    total = np.bincount(classes, weights * net)
    noise = np.bincount(classes, weights * np.maximum(_TOLERANCE * np.abs(net), zero))
    with np.errstate(divide="ignore", invalid="ignore"):
        return net / np.where(np.abs(total) <= noise, 0.0, total)[classes]


def components(hypergraph: Any) -> _Ints:
    """The connected component of each edge of an incidence matrix over (edge, node).

    Components are numbered from 0, and an edge without nodes has -1.
    """
    incidence = sparse.csr_array(sparse.csr_array(hypergraph) != 0)
    graph = sparse.block_array([[None, incidence], [incidence.T, None]])
    labels = connected_components(graph, directed=False)[1][: incidence.shape[0]]
    filled = np.diff(incidence.indptr) > 0
    found = np.full(len(labels), -1)
    found[filled] = np.unique(labels[filled], return_inverse=True)[1]
    return found


def _extremes(ratios: _Floats, component: _Ints) -> tuple[_Floats, _Floats]:
    """The least and the greatest rho in each component. NaN where no row settles it."""
    low, high = np.full((2, component.max(initial=-1) + 1), np.nan)
    counted = (component >= 0) & np.isfinite(ratios)
    np.fmin.at(low, component[counted], ratios[counted])
    np.fmax.at(high, component[counted], ratios[counted])
    return low, high


def check_rho(ratios: ArrayLike, component: ArrayLike) -> Verdict:
    """Whether rho is defined, not negative, and constant over each component.

    Both arrays are over the rows. Rows of the component -1 are left out.
    """
    component = _vector("component", component, np.size(ratios), int)
    ratios = np.where(component >= 0, np.asarray(ratios, float), np.nan)
    undefined = np.isinf(ratios)
    negative = ~undefined & (ratios < -_TOLERANCE)
    faults = [
        f"rho is undefined in row {r}: its class sums to 0" for r in np.flatnonzero(undefined)[:1]
    ]
    faults += [f"rho is negative in row {r}: {ratios[r]:g}" for r in np.flatnonzero(negative)[:1]]
    low, high = _extremes(ratios, component)
    for k in np.flatnonzero(high - low > _TOLERANCE * (1 + np.abs(high)))[:1]:
        one, other = (np.argmax((component == k) & (ratios == end[k])) for end in (low, high))
        faults.append(
            f"rho is not constant over a component: {low[k]:g} in row {one}, "
            f"{high[k]:g} in row {other}"
        )
    return Verdict(tuple(faults))


class Aggregation:
    """A weighted aggregation of `lp`. Rows with one label are summed, and so are columns.

    Classes stand in the order of their sorted labels. By default each row weighs 1, and each column
    1 / the size of its class, so that a merged variable is the sum of its members.
    """

    def __init__(
        self,
        lp: StandardLP,
        rows: ArrayLike,
        columns: ArrayLike,
        row_weights: ArrayLike | None = None,
        column_weights: ArrayLike | None = None,
    ) -> None:
        self.original = lp
        self._rows = _numbered("rows", rows, len(lp.rhs))
        self._columns = _numbered("columns", columns, len(lp.cost))
        size = np.bincount(self._columns)[self._columns]
        self._summed = np.bincount(self._rows)[self._rows] > 1
        self._merged = size > 1
        self._row_weights = _weights("row_weights", row_weights, np.ones(len(lp.rhs)))
        self._column_weights = _weights("column_weights", column_weights, 1 / size)
        self._add_rows = _members(self._rows, self._row_weights).T
        self._add_columns = _members(self._columns, self._column_weights)
        self.aggregated = StandardLP(
            lp.cost @ self._add_columns,
            self._add_rows @ lp.matrix @ self._add_columns,
            self._add_rows @ lp.rhs,
        )

    def _inner(self, matrix: sparse.sparray, merged: NDArray[np.bool_]) -> sparse.csr_array:
        """The entries in the summed rows and these columns."""
        rows, columns = (sparse.diags_array(keep * 1.0) for keep in (self._summed, merged))
        return sparse.csr_array(rows @ matrix @ columns)

    @cached_property
    def hypergraph(self) -> sparse.csr_array:
        """The incidence over (row, column): each summed row joins the merged columns in it."""
        return self._inner(self.original.matrix, self._merged) != 0

    @cached_property
    def components(self) -> _Ints:
        """The component of each row in the hypergraph, and -1 for a row that is no edge."""
        return components(self.hypergraph)

    def check_structure_preserving(self) -> Verdict:
        """Whether each summed row is a copy of its aggregated row, on one member of each class."""
        membership = _members(self._columns, np.ones(len(self._columns)))
        own = self._inner(self.original.matrix, self._merged) @ membership
        copied = self._inner(self.aggregated.matrix[self._rows], np.bincount(self._columns) > 1)
        crowded = sparse.coo_array(self.hypergraph @ membership > 1)
        faults = [f"row {r} holds several columns of one class" for r in crowded.row[:1]]
        unlike = _beyond(own - copied, own)
        faults += [
            f"row {r} has {own[r, k]:g} in column class {k}, its aggregated row {copied[r, k]:g}"
            for r, k in zip(unlike.row[:1], unlike.col[:1], strict=True)
        ]
        unreached = np.flatnonzero(self._merged & (self.hypergraph.sum(axis=0) == 0))
        faults += [f"column {c} is merged, but stands in no summed row" for c in unreached[:1]]
        return Verdict(tuple(faults))

    def check_constant_coefficients(self) -> Verdict:
        """Whether merged columns are identical, costs included, once the rows are summed.

        The aggregated LP is then a relaxation. Columns may differ by a positive factor, which
        unequal row weights bring about.
        """
        lp = self.original
        whole = sparse.csc_array(sparse.vstack([self._add_rows @ lp.matrix, lp.cost[None, :]]))
        largest = abs(whole).max(axis=0).toarray().ravel()
        scaled = sparse.csc_array(whole @ sparse.diags_array(1 / np.where(largest, largest, 1)))
        first = np.unique(self._columns, return_index=True)[1][self._columns]
        unlike = _beyond(scaled - scaled[:, first], scaled)
        faults = [
            f"columns {first[c]} and {c} are merged, but differ once the rows are summed"
            for c in unlike.col[:1]
        ]
        return Verdict(tuple(faults))

    def _spread(self, solution: ArrayLike) -> _Floats:
        """For each column, the value of its class."""
        return _vector("solution", solution, len(self.aggregated.cost))[self._columns]

    def rho(self, solution: ArrayLike) -> _Floats:
        """Rho of each row at a solution of the aggregated LP. NaN in rows that are not summed."""
        lp = self.original
        kept = np.where(self._merged, 0.0, self._column_weights * self._spread(solution))
        zero = _ROUNDING * (np.abs(lp.rhs) + abs(lp.matrix) @ np.abs(kept))
        ratios = rho(lp.rhs - lp.matrix @ kept, self._rows, self._row_weights, zero)
        return np.where(self._summed, ratios, np.nan)

    def rho_solution(self, solution: ArrayLike) -> _Floats:
        """The aggregated solution, with each merged variable shared out in proportion to rho.

        Raise `GridfoldError` unless the structure is preserved and rho passes `check_rho`.
        """
        ratios = self.rho(solution)
        faults = (
            self.check_structure_preserving().faults + check_rho(ratios, self.components).faults
        )
        if faults:
            raise GridfoldError(f"There is no rho-solution: {'; '.join(faults)}.")
        rows, columns = sparse.coo_array(self.hypergraph).coords
        settled = _extremes(ratios, self.components)[1][self.components[rows]]
        factor = self._column_weights.copy()
        # Where no row settles rho, any values will do whose weighted sum over a class is 1.
        even = 1 / np.bincount(self._rows, self._row_weights)[self._rows[rows]]
        factor[columns] = np.where(np.isnan(settled), even, settled)
        return factor * self._spread(solution)

    def check_exact(self, solution: ArrayLike | None = None) -> Verdict:
        """Whether the rho-solution of this aggregated optimum is proven optimal in the whole LP.

        Without a `solution`, one is found. The conditions are sufficient, but not necessary.
        """
        small, best = self.aggregated, self.aggregated.solve()
        solution = best if solution is None else _vector("solution", solution, len(best))
        faults = [
            *self.check_structure_preserving().faults,
            *self.check_constant_coefficients().faults,
            *check_rho(self.rho(solution), self.components).faults,
        ]
        if faults:
            return Verdict(tuple(faults))
        x = self.rho_solution(solution)
        faults = [f"in the rho-solution, {f}" for f in self.original.check_feasible(x).faults]
        cost, bound = self.original.cost @ x, small.cost @ best
        if abs(cost - bound) > _TOLERANCE * (1 + np.abs(small.cost) @ best):
            faults.append(f"the rho-solution costs {cost:g}, the aggregated optimum {bound:g}")
        return Verdict(tuple(faults))
