"""Change prices as little as possible, so that no reduced cost points to a missing limit."""

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from gridfold._lp.aggregate import terms_by_column
from gridfold._lp.lagrangian import Lagrangian, admissible
from gridfold._lp.linear import Builder
from gridfold._lp.problem import Floats, Ints, Prices, Series, TwoStageLP
from gridfold._lp.ranks import Ranks
from gridfold._lp.scales import fit_scales

REGULARISATION = 1e-13


def _flat(prices: Prices) -> Floats:
    return np.concatenate(
        [*(rows.ravel() for rows in prices.rows), *prices.budgets, prices.first_stage_rows]
    )


def _shaped(flat: np.ndarray, like: Prices) -> Prices:
    shapes = [array.shape for array in (*like.rows, *like.budgets, like.first_stage_rows)]
    parts = np.split(flat, np.cumsum([np.prod(shape) for shape in shapes])[:-1])
    *arrays, first_stage_rows = (
        part.reshape(shape) for part, shape in zip(parts, shapes, strict=True)
    )
    return Prices(
        tuple(arrays[: len(like.rows)]), tuple(arrays[len(like.rows) :]), first_stage_rows
    )


def _least_norm(matrix: sparse.csr_matrix, own: int, ranks: Ranks) -> Callable[[Floats], Floats]:
    """Return the function from a right-hand side to this rank's part of the least solution.

    The first `own` equations are this rank's. The others are sums over all ranks, and are solved
    for through their Schur complement.
    """

    def factorised(normal: sparse.spmatrix) -> Callable[[Floats], Floats]:
        regularised = normal + REGULARISATION * sparse.identity(normal.shape[0])
        return splu(sparse.csc_matrix(regularised)).solve if normal.shape[0] else lambda rhs: rhs

    hourly, joint = matrix[:own], matrix[own:]
    solve_own, coupling = factorised(hourly @ hourly.T), (hourly @ joint.T).tocsc()
    schur = (joint @ joint.T).tolil()
    for k in (met := np.flatnonzero(np.diff(coupling.indptr))):
        passed = coupling.T @ solve_own(coupling[:, [k]].toarray().ravel())
        schur[k, met] = schur[k, met].toarray() - passed[met]
    solve_joint = factorised(sum(ranks.each(schur.tocsr())))

    def solve(rhs: Floats) -> Floats:
        of_joint = solve_joint(rhs[own:] - ranks.summed(coupling.T @ solve_own(rhs[:own])))
        return hourly.T @ solve_own(rhs[:own] - coupling @ of_joint) + joint.T @ of_joint

    return solve


class Repair:
    """A least-squares change of the prices, which zeroes each reduced cost that was infeasible."""

    def __init__(self, problem: TwoStageLP, like: Prices) -> None:
        self.problem, self.like = problem, like
        self.places = _shaped(np.arange(len(_flat(like))), like)
        self.hours: dict[tuple[int, int], np.ndarray] = {}
        self.variables: set[int] = set()
        scales = fit_scales(problem)
        hourly = map(np.repeat, scales.rows, problem.held_hours)
        self.ease = 1 / np.concatenate([*hourly, *scales.budgets, scales.first_stage_rows])
        """The scale of each price's change. It is 0 once a sign constraint stops the price."""

    def _add_columns(self, builder: Builder, number: int) -> None:
        subproblem, rows = self.problem.subproblems[number], self.places.rows[number]
        terms = terms_by_column(subproblem)

        def pick(series: Series, hours: Ints) -> Floats:
            return np.broadcast_to(series, subproblem.hours)[hours]

        for j, column in enumerate(subproblem.columns):
            hours = np.flatnonzero(self.hours.get((number, j), ()))
            if hours.size:
                cost = subproblem.weight * pick(column.cost, hours)
                equations = builder.rows(cost, cost)
                for i, term in terms[j]:
                    later = (hours + term.lag) % subproblem.hours
                    builder.entries(equations, rows[i, later], pick(term.coefficient, later))
                for budget, place in zip(
                    subproblem.budgets, self.places.budgets[number], strict=True
                ):
                    builder.entries(equations, place, pick(budget.columns.get(j, 0.0), hours))

    def _add_variables(self, builder: Builder, slopes: Floats) -> None:
        equation = {k: builder.rows(slopes[k], slopes[k]) for k in sorted(self.variables)}
        first_stage = [row.terms for row in self.problem.first_stage.rows]
        sums: list = [*zip(first_stage, self.places.first_stage_rows, strict=True)]
        sums = [] if self.problem.ranks.rank else sums
        for n in self.problem.held:
            subproblem = self.problem.subproblems[n]
            places = [*self.places.rows[n], *self.places.budgets[n]]
            tied = [row.first_stage for row in subproblem.rows] + [
                b.first_stage for b in subproblem.budgets
            ]
            sums += zip(tied, places, strict=True)
        for terms, place in sums:
            for k in terms.keys() & equation.keys():
                builder.entries(equation[k], place, terms[k])

    def _agreed(self, prices: Prices) -> Prices:
        """All ranks have the prices of all budgets and first-stage rows, and one changes each."""
        ranks, held = self.problem.ranks, self.problem.held
        budgets = ranks.merged({n: prices.budgets[n] for n in held})
        of_budgets = tuple(budgets[n] for n in range(len(budgets)))
        return Prices(prices.rows, of_budgets, ranks.first(prices.first_stage_rows))

    def __call__(self, prices: Prices, found: Lagrangian, variables: list[int]) -> Prices:
        for key, hours in found.unlimited.items():
            self.hours[key] = hours | self.hours.get(key, False)
        self.variables.update(variables)
        builder, flat = Builder(), _flat(prices)
        builder.columns(flat, 0.0, 0.0)
        for number in self.problem.held:
            self._add_columns(builder, number)
        own, ranks = builder.row_count, self.problem.ranks
        self._add_variables(builder, found.slopes)
        lp = builder.build()
        paid, wanted = lp.matrix.tocsr(), lp.row_lower

        def completed(by_equation: Floats) -> Floats:
            return np.r_[by_equation[:own], ranks.summed(by_equation[own:])]

        wanted[own:] += completed(paid @ flat)[own:]
        eased = paid @ sparse.diags(self.ease)
        norms = np.sqrt(completed(np.asarray(eased.multiply(eased).sum(axis=1)).ravel()))
        scale = np.divide(1.0, norms, out=np.zeros_like(norms), where=norms > 0)
        solve, moved = _least_norm((sparse.diags(scale) @ eased).tocsr(), own, ranks), flat
        for _ in range(4):
            moved = moved + self.ease * solve(scale * (wanted - completed(paid @ moved)))
        # A price that should have become 0 is left with the rounding error of the largest move.
        change = np.divide(moved - flat, self.ease, out=np.zeros_like(flat), where=self.ease > 0)
        largest = ranks.max(np.abs(change).max(initial=0.0))
        moved[(change != 0) & (np.abs(moved) < 1e-9 * largest * self.ease)] = 0.0
        kept = admissible(self.problem, _shaped(moved, self.like))
        self.ease[_flat(kept) != moved] = 0.0
        return self._agreed(kept)
