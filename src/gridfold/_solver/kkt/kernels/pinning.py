"""The passes of a projection, which find the slacks that are to be held near their limits."""

from typing import Any

from gridfold._lp.problem import Floats
from gridfold._solver.kkt.kernels.columns import Columns, RightHandSide, value
from gridfold._solver.kkt.kernels.simd import (
    align_stack,
    helper,
    kernel,
    larger,
    largest,
    load,
    root,
    smaller,
    store,
    strip,
    where_positive,
)
from gridfold._solver.kkt.kernels.tables import (
    DUAL,
    SLACK,
    Matrix,
)


@helper
def projected(rhs: RightHandSide, matrix: Matrix, state: Columns, at: tuple[int, int, int]) -> Any:
    """Return the relative change in one limit's slack that `PROJECT` asks for."""
    tile, j, side = at
    left = 1.0 + load(state.step, tile, j, SLACK + side)
    scaling = value(matrix.series, tile, matrix.columns[j].scaling)
    scaled = left * load(state.point, tile, j, SLACK + side) * root(scaling)
    is_near = smaller(rhs.threshold - left, rhs.largest - scaled)
    return where_positive(
        smaller(is_near, load(state.point, tile, j, DUAL + side)), rhs.target - left
    )


@kernel
def projection_error(matrix: Matrix, state: Columns, rhs: RightHandSide) -> float:
    """Return the largest change in a slack that `PROJECT` asks for, relative to its scale."""
    align_stack()
    worst = strip(0.0)
    for tile in range(len(state.point)):
        for j in range(len(matrix.columns)):
            scaling = value(matrix.series, tile, matrix.columns[j].scaling)
            for side in range(2):
                change = projected(rhs, matrix, state, (tile, j, side))
                error = change * load(state.point, tile, j, SLACK + side)
                worst = larger(worst, error * error * scaling)
    return largest(worst) ** 0.5


@kernel
def mark_projected(matrix: Matrix, state: Columns, rhs: RightHandSide, out: Floats) -> None:
    """Write the changes that `PROJECT` asks for into the slacks' fields of `out`."""
    align_stack()
    for tile in range(len(state.point)):
        for j in range(len(matrix.columns)):
            for side in range(2):
                store(out, projected(rhs, matrix, state, (tile, j, side)), tile, j, SLACK + side)
