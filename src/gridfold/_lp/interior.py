"""PIQP's interior point method, with the settings that suit these LPs."""

from typing import NamedTuple

import numpy as np
import piqp
from scipy import sparse

from gridfold._lp.linear import LinearProgram
from gridfold._lp.problem import Floats

LOOSE = 1e-6
"""From this tolerance up, the answer is wanted for its bound and prices, not as a dispatch."""
DENSE_ROW = 50
"""An inequality with more entries would fill a condensed system, so it becomes an equation."""


class _Tuning(NamedTuple):
    condensed: bool
    """Whether the inequalities are eliminated before the factorisation."""
    cost_scale: float
    """Above 1, the prices come out more exact. At 30, a price on lost load stalls the solve."""
    regularisation: float
    refined: bool


# Free columns make the last steps inexact. More regularisation is the quicker cure, and iterative
# refinement the surer one.
_QUICK = _Tuning(True, 5.0, 1e-8, False)
_PLAIN = _Tuning(False, 1.0, 1e-8, False)
_SURE = _Tuning(False, 1.0, 1e-10, True)


def _with_slacks(lp: LinearProgram) -> LinearProgram:
    """The same LP with further columns, which turn its dense inequalities into equations."""
    is_dense = (lp.matrix.getnnz(axis=1) > DENSE_ROW) & (lp.row_lower != lp.row_upper)
    slacks = -sparse.identity(len(is_dense), format="csc")[:, is_dense]
    return LinearProgram(
        np.r_[lp.cost, np.zeros(slacks.shape[1])],
        np.r_[lp.lower, lp.row_lower[is_dense]],
        np.r_[lp.upper, lp.row_upper[is_dense]],
        sparse.hstack([lp.matrix, slacks], format="csc"),
        np.where(is_dense, 0.0, lp.row_lower),
        np.where(is_dense, 0.0, lp.row_upper),
    )


def _run(lp: LinearProgram, tolerance: float, tuning: _Tuning) -> tuple[Floats, Floats, int] | None:
    equal, matrix = lp.row_lower == lp.row_upper, lp.matrix.tocsr()
    solver, kinds = piqp.SparseSolver(), piqp.KKTSolver
    settings = solver.settings
    settings.kkt_solver = kinds.sparse_ldlt_ineq_cond if tuning.condensed else kinds.sparse_ldlt
    settings.eps_abs = settings.eps_rel = min(tolerance / 100, 1e-7)
    settings.eps_duality_gap_rel = tolerance
    settings.tau = 0.96
    settings.max_iter = 250
    settings.iterative_refinement_always_enabled = tuning.refined
    settings.reg_lower_limit = tuning.regularisation
    solver.setup(
        *(sparse.csc_matrix((len(lp.cost),) * 2), tuning.cost_scale * lp.cost),
        *(matrix[equal].tocsc(), lp.row_lower[equal]),
        *(matrix[~equal].tocsc(), lp.row_lower[~equal], lp.row_upper[~equal]),
        *(lp.lower, lp.upper),
    )
    if solver.solve() != piqp.PIQP_SOLVED:
        return None
    result = solver.result
    duals = np.empty(len(equal))
    duals[equal] = -result.y
    duals[~equal] = result.z_l - result.z_u
    return np.clip(result.x, lp.lower, lp.upper), duals / tuning.cost_scale, result.info.iter


def run_piqp(lp: LinearProgram, tolerance: float) -> tuple[Floats, Floats, int] | None:
    """The values, the rows' duals and the iterations taken. None if PIQP finds no optimum."""
    for tuning in (_QUICK if tolerance >= LOOSE else _PLAIN, _SURE):
        if found := _run(_with_slacks(lp) if tuning.condensed else lp, tolerance, tuning):
            values, duals, iterations = found
            return values[: len(lp.cost)], duals, iterations
    return None
