"""PIQP's condensed solve, held to SciPy's."""

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog

from gridfold._lp.interior import DENSE_ROW, run_piqp
from gridfold._lp.linear import LinearProgram


@pytest.mark.parametrize("seed", range(3))
def test_dense_inequalities_keep_their_prices(seed):
    rng, size = np.random.default_rng(seed), 2 * DENSE_ROW
    pairs = sparse.eye(size - 1, size) + sparse.eye(size - 1, size, k=1)
    matrix = sparse.vstack([pairs, rng.uniform(0.5, 1.5, (2, size))], format="csc")
    cost, most = -rng.uniform(1, 2, size), np.r_[np.ones(size - 1), size / 5, size / 5]
    lp = LinearProgram(cost, np.zeros(size), np.ones(size), matrix, most - np.inf, most)
    values, duals, _ = run_piqp(lp, 1e-6)
    expected = linprog(cost, matrix, most, bounds=(0, 1))
    assert cost @ values == pytest.approx(expected.fun, rel=1e-5)
    assert duals[-2:] == pytest.approx(expected.ineqlin.marginals[-2:], abs=1e-2)
    assert expected.fun * (1 + 1e-5) <= lp.dual_objective(duals, values) <= expected.fun + 1e-9
