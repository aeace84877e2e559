"""Simplex on an LP of which most rows never bind, such as those of start-up times."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from gridfold._lp.linear import LinearProgram
from gridfold._lp.solvers import Answer, Basis, Outcome, simplex

BASIC = 1


def solve_lazily(
    lp: LinearProgram, lazy: NDArray[np.bool_], basis: Basis | None, primal: bool = False
) -> Answer:
    """The optimum of the whole `lp`, found with only those `lazy` rows that turn out to matter.

    The rows that were binding in `basis` are there from the start.
    """
    if not lazy.any():
        return simplex(lp, basis, primal)
    status = basis.rows.copy() if basis else np.full(len(lazy), BASIC, np.int8)
    kept, matrix, iterations = ~lazy | (status != BASIC), lp.matrix.tocsr(), 0
    while True:
        bounds = {"row_lower": lp.row_lower[kept], "row_upper": lp.row_upper[kept]}
        part = replace(lp, matrix=matrix[kept].tocsc(), **bounds)
        answer = simplex(part, basis and Basis(basis.columns, status[kept]), primal)
        if answer.outcome is Outcome.INFEASIBLE:
            return answer
        if answer.outcome is not Outcome.OPTIMAL or answer.basis is None:
            return simplex(lp)
        basis, status[kept], primal = answer.basis, answer.basis.rows, False
        iterations += answer.iterations
        activity = matrix @ answer.values
        broken = ~kept & (np.maximum(lp.row_lower - activity, activity - lp.row_upper) > 1e-7)
        if not broken.any():
            duals = np.zeros(len(lazy))
            duals[kept] = answer.duals
            whole = Basis(basis.columns, status)
            return replace(answer, duals=duals, iterations=iterations, basis=whole)
        kept |= broken
