"""Small dense and sparse matrices, applied to one strip of right-hand sides or to one vector."""

from typing import Any

import numpy as np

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
BLOCK = 96
"""So many strips fit into the first-level cache together. It is a multiple of `ROWS`."""
ENTRIES_AHEAD = 512
"""A triangle is read once for each product, and is prefetched so far ahead."""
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
def _subtract_rows_above(upper: Floats, inverse: Floats, first: int, size: int) -> None:
    """Eliminate all earlier rows from the `ROWS` rows that begin at `first`, which share loads."""
    rows = first, first + ROWS
    for at in range(first - first % WIDTH, size, WIDTH):
        add_product(upper, rows, at, -1.0, upper, upper, range(first))
    for at in range(0, first + 1, WIDTH):
        for row in range(first, first + ROWS):
            store(inverse, strip(0.0), row, at)
        add_product(inverse, rows, at, -1.0, upper, inverse, range(at, first))


@helper
def invert_factor(upper: Floats, least: Floats, inverse: Floats, packed: Floats) -> None:
    """Invert the Cholesky factor of a symmetric matrix, of which the upper triangle is given.

    `least` is added to the pivots. The result is written twice: in full, and packed.
    """
    size = len(least)
    for row in range(size):
        first, own, scale = row - row % ROWS, row - row % WIDTH, 0.0
        if row == first:
            _subtract_rows_above(upper, inverse, first, size)
        for at in range(own, size, WIDTH):
            left = load(upper, row, at)
            for k in range(first, row):
                left -= upper[k, row] * load(upper, k, at)
            store(upper, left, row, at)
            if at == own:
                scale = (abs(upper[row, row]) + least[row]) ** -0.5
            store(upper, left * scale, row, at)
        for at in range(0, row + 1, WIDTH):
            left = load(inverse, row, at)
            for k in range(first, row):
                left -= upper[k, row] * load(inverse, k, at)
            store(inverse, (left * scale + TINY) - TINY, row, at)
        inverse[row, row] = scale
        start, length = _row_start(row)
        for at in range(0, length, NARROW):
            store(packed, load_narrow(inverse, row, at), start + at)


@helper
def pack_for_products(packed: Floats, size: int, out: Floats) -> None:
    """Copy the packed triangle X, and then its transpose, in the order of `divide_strips`."""
    # An unsigned index spares Numba's test for a negative one.
    at = 0
    for first in range(0, size, BLOCK):
        for row in range(first, size, ROWS):
            start, length = _row_start(row)
            for k in range(first, min(first + BLOCK, row + ROWS)):
                for i in range(ROWS):
                    out[np.uint64(at + i)] = entry(packed, start + i * length + k)
                at += ROWS
    for first in range(0, size, BLOCK):
        stop = min(first + BLOCK, size)
        for row in range(0, stop, ROWS):
            for k in range(max(row, first), stop):
                start = _row_start(k)[0] + row
                for i in range(ROWS):
                    out[np.uint64(at + i)] = entry(packed, start + i)
                at += ROWS


@helper
def _add_block(
    entries: Floats, at: int, x: Floats, inner: tuple[int, int], row: int, adds: bool, out: Floats
) -> int:
    """Multiply some strips of `x` into `ROWS` strips of `out`. Return the next entry's place."""
    s0 = s1 = s2 = s3 = zeros_for(x)
    if adds:
        s0, s1, s2, s3 = load(out, row), load(out, row + 1), load(out, row + 2), load(out, row + 3)
    for k in range(inner[0], inner[1]):
        prefetch(entries, at + ENTRIES_AHEAD)
        y = load(x, k)
        s0, s1 = s0 + entry(entries, at) * y, s1 + entry(entries, at + 1) * y
        s2, s3 = s2 + entry(entries, at + 2) * y, s3 + entry(entries, at + 3) * y
        at += ROWS
    store(out, s0, row)
    store(out, s1, row + 1)
    store(out, s2, row + 2)
    store(out, s3, row + 3)
    return at


@helper
def divide_strips(entries: Floats, x: Floats, between: Floats) -> None:
    """`x = X.T @ X @ x` for a triangle X. The rows of `x` are a multiple of `ROWS`."""
    size, at = x.shape[0], 0
    for first in range(0, size, BLOCK):
        for row in range(first, size, ROWS):
            inner = first, min(first + BLOCK, row + ROWS)
            at = _add_block(entries, at, x, inner, row, first > 0, between)
    for first in range(0, size, BLOCK):
        stop = min(first + BLOCK, size)
        for row in range(0, stop, ROWS):
            at = _add_block(entries, at, between, (max(row, first), stop), row, row < first, x)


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
