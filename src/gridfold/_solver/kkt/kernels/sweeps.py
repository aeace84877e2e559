"""Solve a segment's normal equations for one right-hand side: forward in time, and back."""

from typing import NamedTuple

from gridfold._lp.problem import Floats
from gridfold._solver.kkt.kernels.simd import (
    WIDTH,
    add_to,
    align_stack,
    clear,
    helper,
    kernel,
    load,
    store,
    strip,
)
from gridfold._solver.kkt.kernels.tables import Factor, Pattern
from gridfold._solver.kkt.kernels.triangles import (
    add_divided,
    solve_local,
    subtract,
    subtract_transposed,
)

AHEAD = 1
"""The factor is prefetched so many hours ahead, since each hour depends on the one before."""


class SweepWorkspace(NamedTuple):
    local: Floats
    linked: Floats
    """Both are over (row, hour of the tile)."""
    solved: Floats
    """Over (hour and one more, linked row)."""
    vector: Floats
    """Over (1, linked row)."""


@helper
def _forward(pattern: Pattern, factor: Factor, rows: Floats, work: SweepWorkspace) -> None:
    local, size, vector = pattern.local_rows, pattern.linked_rows, work.vector[0]
    work.solved[:] = 0.0
    clear(work.vector)
    for tile in range(len(factor.values)):
        first, values = tile * WIDTH, factor.values[tile]
        for row in range(size):
            store(work.linked, load(rows, local + row, first), row)
        if len(pattern.mixed):
            for row in range(local):
                store(work.local, load(rows, row, first), row)
            solve_local(pattern, values, work.local)
            subtract(pattern.mixed, values, work.local, work.linked)
        for lane in range(min(WIDTH, factor.hours - first)):
            solved = work.solved[first + lane]
            for row in range(size):
                vector[row] += work.linked[row, lane]
            add_divided(factor.inverses, first + lane, first + lane + AHEAD, size, vector, solved)
            clear(work.vector)
            for item in pattern.coupling:
                vector[item.row] -= values[item.entry, lane] * solved[item.column]


@helper
def _backward(
    pattern: Pattern, factor: Factor, rows: Floats, work: SweepWorkspace, out: Floats
) -> None:
    local, size, vector = pattern.local_rows, pattern.linked_rows, work.vector[0]
    for tile in range(len(factor.values) - 1, -1, -1):
        first, values = tile * WIDTH, factor.values[tile]
        clear(work.linked)
        for lane in range(min(WIDTH, factor.hours - first) - 1, -1, -1):
            solved, later = work.solved[first + lane], work.solved[first + lane + 1]
            clear(work.vector)
            for item in pattern.coupling:
                vector[item.column] -= values[item.entry, lane] * later[item.row]
            add_divided(factor.inverses, first + lane, first + lane - AHEAD, size, vector, solved)
            for row in range(size):
                work.linked[row, lane] = solved[row]
        for row in range(local):
            store(work.local, load(rows, row, first), row)
        subtract_transposed(pattern.mixed, values, work.linked, work.local)
        solve_local(pattern, values, work.local)
        for row in range(local):
            store(out, load(work.local, row), row, first)
        for row in range(size):
            store(out, load(work.linked, row), local + row, first)


@kernel
def solve(
    pattern: Pattern, factor: Factor, rows: Floats, work: SweepWorkspace, out: Floats
) -> None:
    """`out = inverse(M) @ rows`."""
    align_stack()
    _forward(pattern, factor, rows, work)
    _backward(pattern, factor, rows, work, out)


@kernel
def add_to_border(pattern: Pattern, values: Floats, rows: Floats, sums: Floats) -> None:
    """`sums += Z.T @ rows`, by lane."""
    align_stack()
    for tile in range(len(values)):
        for item in pattern.border:
            solved = load(rows, item.row, tile * WIDTH + item.lag)
            add_to(sums, load(values, tile, item.entry) * solved, item.column)


@kernel
def subtract_border(pattern: Pattern, values: Floats, unknowns: Floats, rows: Floats) -> None:
    """`rows -= Z @ unknowns`."""
    align_stack()
    for tile in range(len(values)):
        for item in pattern.border:
            taken = load(values, tile, item.entry) * strip(-unknowns[item.column])
            add_to(rows, taken, item.row, tile * WIDTH + item.lag)
