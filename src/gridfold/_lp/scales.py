"""Column and row scaling: the typical size of each column, row and first-stage variable.

Coefficients tell how the sizes relate: in a well scaled LP, each term of a row is about as large as
the row. The logarithms are fitted to that by least squares, after Curtis and Reid (1972). This
leaves one factor open in each part of the network that hangs together, and its demand sets that.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import spsolve

from gridfold._lp.problem import Floats, Series, Subproblem, TwoStageLP

SUM_WEIGHT = 1e-4
"""The weight of the terms of budgets and first-stage rows, which may differ in size."""


@dataclass(frozen=True)
class Scales:
    """All but `first_stage` and `first_stage_rows` have one array for each subproblem."""

    columns: tuple[Floats, ...]
    rows: tuple[Floats, ...]
    budgets: tuple[Floats, ...]
    first_stage: Floats
    first_stage_rows: Floats


def largest(series: Series) -> float:
    """Return the largest finite absolute value in a series."""
    if isinstance(series, float):
        return abs(series) if np.isfinite(series) else 0.0
    sizes = np.abs(series)
    return float(np.max(sizes, where=np.isfinite(sizes), initial=0.0))


def _usual(series: Series) -> float:
    """Return the 90th percentile of the absolute values, which ignores a store's initial level."""
    if not np.ndim(series):
        return largest(series)
    sizes = np.nan_to_num(np.abs(series), posinf=0.0)
    return float(np.partition(sizes, rank := (len(sizes) - 1) * 9 // 10)[rank])


class _Graph:
    """Each node is a size. An edge says that `size[row] = coefficient * size[column]`."""

    def __init__(self) -> None:
        self.count = 0
        self.edges: list[tuple[int, int, float, float]] = []
        self.anchors: list[tuple[int, int, float]] = []

    def nodes(self, count: int) -> range:
        self.count += count
        return range(self.count - count, self.count)

    def edge(self, row: int, column: int, coefficient: float, weight: float = 1.0) -> None:
        if coefficient > 0:
            self.edges.append((row, column, np.log(coefficient), weight))

    def anchor(self, node: int, rank: int, *sizes: float) -> None:
        """In each part, the largest anchor of the lowest rank is taken to be a typical size."""
        if max(sizes) > 0:
            self.anchors.append((node, rank, np.log(max(sizes))))

    def add(self, subproblem: Subproblem, first_stage: range) -> tuple[range, range, range]:
        columns, rows, budgets = (
            self.nodes(len(x)) for x in (subproblem.columns, subproblem.rows, subproblem.budgets)
        )
        for node, column in zip(columns, subproblem.columns, strict=True):
            for limit in (column.lower, column.upper):
                self.anchor(node, 3, largest(limit.constant))
                for k, series in limit.first_stage.items():
                    self.edge(node, first_stage[k], largest(series))
        for node, row in zip(rows, subproblem.rows, strict=True):
            rank = 0 if row.key.component == "Bus" else 1
            self.anchor(node, rank, _usual(row.lower), _usual(row.upper))
            self.anchor(node, 2, largest(row.lower), largest(row.upper))
            for term in row.terms:
                self.edge(node, columns[term.column], largest(term.coefficient))
            for k, series in row.first_stage.items():
                self.edge(node, first_stage[k], largest(series))
        for node, budget in zip(budgets, subproblem.budgets, strict=True):
            self.anchor(node, 4, largest(budget.lower), largest(budget.upper))
            for j, series in budget.columns.items():
                summed = float(np.broadcast_to(np.abs(series), subproblem.hours).sum())
                self.edge(node, columns[j], summed, SUM_WEIGHT)
            for k, coefficient in budget.first_stage.items():
                self.edge(node, first_stage[k], abs(coefficient))
        return columns, rows, budgets

    def solve(self) -> Floats:
        if not self.count:
            return np.zeros(0)
        row, column, logs, weights = np.array(self.edges).reshape(-1, 4).T
        edge, ends = np.tile(np.arange(len(row)), 2), np.r_[row, column].astype(int)
        signs = np.repeat([1.0, -1.0], len(row))
        incidence = sparse.csc_matrix((signs, (edge, ends)), (len(row), self.count))
        laplacian = incidence.T @ sparse.diags(weights) @ incidence
        parts, part = connected_components(laplacian, directed=False)
        grounded = np.bincount(np.unique(part, return_index=True)[1], minlength=self.count)
        system = sparse.csc_matrix(laplacian + sparse.diags(grounded.astype(float)))
        fitted = np.atleast_1d(spsolve(system, incidence.T @ (weights * logs)))
        best = [(-np.inf, 0.0)] * parts
        for node, rank, size in self.anchors:
            best[part[node]] = max(best[part[node]], (-rank, size - fitted[node]))
        return np.exp(fitted + np.array([shift for _, shift in best])[part])


def fit_scales(problem: TwoStageLP) -> Scales:
    graph = _Graph()
    first_stage, rows = (
        graph.nodes(len(problem.first_stage.keys)),
        graph.nodes(len(problem.first_stage.rows)),
    )
    for node, lower, upper in zip(
        first_stage, problem.first_stage.lower, problem.first_stage.upper, strict=True
    ):
        graph.anchor(node, 3, largest(lower), largest(upper))
    for node, row in zip(rows, problem.first_stage.rows, strict=True):
        graph.anchor(node, 4, largest(row.lower), largest(row.upper))
        for k, coefficient in row.terms.items():
            graph.edge(node, first_stage[k], abs(coefficient), SUM_WEIGHT)
    subproblems = [graph.add(subproblem, first_stage) for subproblem in problem.subproblems]
    sizes = graph.solve()
    columns, hourly, budgets = (tuple(sizes[own[n]] for own in subproblems) for n in range(3))
    return Scales(columns, hourly, budgets, sizes[first_stage], sizes[rows])
