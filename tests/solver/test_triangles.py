"""The dense kernel of the Schur complement, against NumPy."""

import numpy as np
import pytest
from numba import njit

from gridfold._solver.kkt.kernels import triangles
from gridfold._solver.kkt.kernels.simd import WIDTH
from gridfold._solver.kkt.kernels.triangles import BLOCK, ROWS
from gridfold._solver.kkt.packing import padded, zeros


@njit
def divide(upper, least, inverse, packed, entries, x, between):
    triangles.invert_factor(upper, least, inverse, packed)
    triangles.pack_for_products(packed, len(x), entries)
    triangles.divide_strips(entries, x, between)


@pytest.mark.parametrize(("precision", "error"), [(np.float64, 1e-12), (np.float32, 1e-5)])
def test_strips_are_divided_by_a_matrix_of_any_number_of_blocks(precision, error):
    rng, strip = np.random.default_rng(0), WIDTH * 8 // np.dtype(precision).itemsize
    for size in (1, BLOCK - 1, BLOCK, BLOCK + 1, 2 * BLOCK + 7):
        tall, root = padded(size, ROWS), rng.normal(size=(size, size))
        matrix, rhs = root @ root.T / size + np.eye(size), rng.normal(size=(size, strip))
        upper, inverse = (zeros(tall, padded(size)) for _ in range(2))
        x, between = (zeros(tall, strip, precision=precision) for _ in range(2))
        upper[:size, :size], x[:size] = np.triu(matrix), rhs
        entries = np.full(tall * (tall + ROWS), np.nan, precision)
        divide(upper, zeros(size), inverse, zeros(triangles.packed_size(size)), entries, x, between)
        assert x[:size] == pytest.approx(np.linalg.solve(matrix, rhs), abs=error)
        assert not np.isnan(entries).any()
