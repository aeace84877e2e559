"""Small dense and sparse matrices, applied to one strip of right-hand sides or to one vector."""

from typing import Any

from gridfold._lp.problem import Floats
from gridfold._solver.kkt.kernels.simd import (
    NARROW,
    WIDTH,
    add_to,
    entry,
    helper,
    load,
    load_narrow,
    prefetch,
    store,
    strip,
    total,
    zeros_for,
)
from gridfold._solver.kkt.kernels.tables import Pattern

ROWS = 4
"""So many strips of a product are summed at once."""
TINY = 1e-100
"""Entries of the factor are rounded to multiples of this, so that no product is subnormal."""


def packed_size(rows: int) -> int:
    """Count the entries of a lower triangle in which each row is padded to full registers."""
    bands = -(-rows // NARROW)
    return NARROW * NARROW * bands * (bands + 1) // 2


@helper
def _row_start(row: int) -> tuple[int, int]:
    """Where a row starts in a packed triangle, and its length."""
    band = row // NARROW
    length = NARROW * (band + 1)
    return length * (band * NARROW // 2 + row % NARROW), length


@helper
def substitute(pattern: Pattern, values: Floats, x: Floats, at: int, backward: bool) -> None:
    """Divide the strips `x[:, at]` by the local factor, or by its transpose."""
    for count in range(pattern.local_rows):
        row = pattern.local_rows - 1 - count if backward else count
        pivot = pattern.pivots[row]
        first = pivot.first_below if backward else pivot.first_left
        left = load(x, row, at)
        for number in range(first, pivot.stop_below if backward else pivot.stop_left):
            other = pattern.triangle[number]
            left -= entry(values, other.entry) * load(x, other.column, at)
        store(x, left * entry(values, row), row, at)


@helper
def solve_local(pattern: Pattern, values: Floats, x: Floats) -> None:
    for backward in range(2):
        substitute(pattern, values, x, 0, backward == 1)


@helper
def subtract(entries: Any, values: Floats, x: Floats, out: Floats) -> None:
    """`out -= sparse @ x`."""
    for item in entries:
        left = load(out, item.row) - entry(values, item.entry) * load(x, item.column)
        store(out, left, item.row)


@helper
def subtract_transposed(entries: Any, values: Floats, x: Floats, out: Floats) -> None:
    for item in entries:
        left = load(out, item.column) - entry(values, item.entry) * load(x, item.row)
        store(out, left, item.column)


@helper
def add_product(
    out: Floats, rows: tuple[int, int], at: int, sign: float, a: Floats, b: Floats, inner: Any
) -> None:
    """`out[rows, at] += sign * a[inner, rows].T @ b[inner, at]`, for one strip of columns."""
    for row in range(rows[0], rows[1], ROWS):
        s0 = s1 = s2 = s3 = zeros_for(b)
        for k in inner:
            x, part = load(b, k, at), a[k, row:]
            s0, s1, s2, s3 = s0 + part[0] * x, s1 + part[1] * x, s2 + part[2] * x, s3 + part[3] * x
        add_to(out, sign * s0, row, at)
        add_to(out, sign * s1, row + 1, at)
        add_to(out, sign * s2, row + 2, at)
        add_to(out, sign * s3, row + 3, at)


@helper
def invert_factor(upper: Floats, least: Floats, inverse: Floats, packed: Floats) -> None:
    """Invert the Cholesky factor of a symmetric matrix, of which the upper triangle is given.

    `least` is added to the pivots. The result is written twice: in full, and packed.
    """
    size = len(least)
    for row in range(size):
        own, scale = row - row % WIDTH, 0.0
        for at in range(own, size, WIDTH):
            left = load(upper, row, at)
            for k in range(row):
                left -= upper[k, row] * load(upper, k, at)
            store(upper, left, row, at)
            if at == own:
                scale = (abs(upper[row, row]) + least[row]) ** -0.5
            store(upper, left * scale, row, at)
        for at in range(0, row + 1, WIDTH):
            left = strip(0.0)
            for k in range(at, row):
                left -= upper[k, row] * load(inverse, k, at)
            store(inverse, (left * scale + TINY) - TINY, row, at)
        inverse[row, row] = scale
        start, length = _row_start(row)
        for at in range(0, length, NARROW):
            store(packed, load_narrow(inverse, row, at), start + at)


@helper
def divide_strips(packed: Floats, x: Floats) -> None:
    """`x = X.T @ X @ x` for the packed triangle X. The rows of `x` are a multiple of `ROWS`."""
    size = x.shape[0]
    for row in range(size - ROWS, -1, -ROWS):
        start, length = _row_start(row)
        r0, r1 = packed[start:], packed[start + length :]
        r2, r3 = packed[start + 2 * length :], packed[start + 3 * length :]
        s0 = s1 = s2 = s3 = zeros_for(x)
        for k in range(row + ROWS):
            y = load(x, k)
            s0, s1, s2, s3 = s0 + r0[k] * y, s1 + r1[k] * y, s2 + r2[k] * y, s3 + r3[k] * y
        _store_rows(x, row, s0, s1, s2, s3)
    for row in range(0, size, ROWS):
        start, length = _row_start(row)
        s0 = s1 = s2 = s3 = zeros_for(x)
        for k in range(row, size):
            y, at = load(x, k), start + row
            s0, s1 = s0 + entry(packed, at) * y, s1 + entry(packed, at + 1) * y
            s2, s3 = s2 + entry(packed, at + 2) * y, s3 + entry(packed, at + 3) * y
            start += length
            length += NARROW if k % NARROW == NARROW - 1 else 0
        _store_rows(x, row, s0, s1, s2, s3)


@helper
def _store_rows(x: Floats, row: int, s0: Any, s1: Any, s2: Any, s3: Any) -> None:
    store(x, s0, row)
    store(x, s1, row + 1)
    store(x, s2, row + 2)
    store(x, s3, row + 3)


@helper
def add_divided(triangles: Floats, hour: int, soon: int, size: int, x: Floats, out: Floats) -> None:
    """`out += X.T @ X @ x` for one vector, in one pass over an hour's packed triangle X.

    The triangle that is needed `soon` is fetched meanwhile.
    """
    packed = triangles[hour]
    for row in range(0, size, ROWS):
        start, length = _row_start(row)
        s0 = s1 = s2 = s3 = load_narrow(x, 0) * 0.0
        for k in range(0, length, NARROW):
            y, at = load_narrow(x, k), start + k
            s0 += load_narrow(packed, at) * y
            s1 += load_narrow(packed, at + length) * y
            s2 += load_narrow(packed, at + 2 * length) * y
            s3 += load_narrow(packed, at + 3 * length) * y
        w0, w1, w2, w3 = total(s0), total(s1), total(s2), total(s3)
        for k in range(0, length, NARROW):
            at = start + k
            for line in range(0, ROWS * NARROW, 8):
                prefetch(triangles, soon, start + ROWS * k + line)
            one = w0 * load_narrow(packed, at) + w1 * load_narrow(packed, at + length)
            other = w2 * load_narrow(packed, at + 2 * length)
            add_to(out, one + (other + w3 * load_narrow(packed, at + 3 * length)), k)
