"""The passes that take a step, and compute the residuals of the rows and columns."""

from typing import Any

from gridfold._lp.problem import Floats
from gridfold._solver.constants import (
    DUAL_TO_BOUNDARY,
)
from gridfold._solver.kkt.kernels.columns import (
    Columns,
    Move,
    scatter_column,
    transposed_product,
    value,
)
from gridfold._solver.kkt.kernels.simd import (
    WIDTH,
    add_to,
    align_stack,
    clear,
    helper,
    kernel,
    larger,
    largest,
    load,
    magnitude,
    smaller,
    store,
    strip,
    total,
    where_positive,
)
from gridfold._solver.kkt.kernels.tables import (
    DUAL,
    DUAL_RESIDUAL,
    SLACK,
    SLACK_RESIDUAL,
    VALUE,
    Matrix,
)


@kernel
def balance(
    matrix: Matrix, at: Floats, prices: Floats, unknowns: Floats, rows: Floats, sums: Floats
) -> None:
    """Subtract the rows' activity at a point or a step from `rows`.

    `sums` gets the segment's terms in the border's equations. For a step, they are valid only for
    the border's rows, and not for its variables.
    """
    align_stack()
    clear(sums)
    for tile in range(len(at)):
        for j in range(len(matrix.columns)):
            lower, upper = load(at, tile, j, DUAL), load(at, tile, j, DUAL + 1)
            scatter_column(
                matrix, tile, j, (0.0 - lower, upper, load(at, tile, j, VALUE)), rows, sums
            )
        for tie in matrix.ties:
            coefficient = value(matrix.series, tile, tie.coefficient)
            add_to(rows, coefficient * -unknowns[tie.unknown], tie.row, tile * WIDTH)
            add_to(sums, coefficient * load(prices, tie.row, tile * WIDTH), tie.unknown)


@helper
def _move_pair(state: Columns, how: Move, tile: int, j: int, side: int) -> tuple[Any, Any]:
    """Update the slack and the dual of one limit, and return both."""
    point = state.point
    s, z = load(point, tile, j, SLACK + side), load(point, tile, j, DUAL + side)
    a = 1.0 + how.primal * load(state.step, tile, j, SLACK + side)
    b = 1.0 + how.dual * load(state.step, tile, j, DUAL + side)
    if how.least_product > 0:
        # The margin keeps a dual that the ordinary ratio test has stopped from being reset.
        too_far = where_positive(z, 0.999 * (1.0 - DUAL_TO_BOUNDARY) - b)
        least = how.least_product * load(state.weight, tile) / (s * a * z)
        b = where_positive(too_far, larger(b, least)) + (b - where_positive(too_far, b))
    store(point, s * a, tile, j, SLACK + side)
    store(point, z * b, tile, j, DUAL + side)
    return s * a, z * b


@kernel
def move(
    matrix: Matrix, state: Columns, how: Move, tie_break: float, prices: Floats, unknowns: Floats
) -> tuple[float, float, float, float, float, float]:
    """Take the step, and compute the columns' residuals at the given new prices and border.

    Return the columns' part in each field of `Residuals`.
    """
    align_stack()
    point, residuals, series = state.point, state.residuals, matrix.series
    objective = gross = dual_objective = products = dual_error = violation = strip(0.0)
    for tile in range(len(point)):
        for j in range(len(matrix.columns)):
            column = matrix.columns[j]
            flow = load(point, tile, j, VALUE) + how.primal * load(state.step, tile, j, VALUE)
            store(point, flow, tile, j, VALUE)
            s_low, z_low = _move_pair(state, how, tile, j, 0)
            s_high, z_high = _move_pair(state, how, tile, j, 1)
            paid, lower, upper = transposed_product(matrix, tile, j, prices, unknowns)
            cost, scaling = value(series, tile, column.cost), value(series, tile, column.scaling)
            reduced = cost + tie_break * value(series, tile, column.tie_break) - paid
            reduced = where_positive(scaling, reduced - z_low + z_high)
            least, most = value(series, tile, column.lower), value(series, tile, column.upper)
            above, below = flow - lower - least, upper + most - flow
            store(residuals, reduced, tile, j, DUAL_RESIDUAL)
            store(residuals, where_positive(z_low, s_low - above), tile, j, SLACK_RESIDUAL)
            store(residuals, where_positive(z_high, s_high - below), tile, j, SLACK_RESIDUAL + 1)
            objective += cost * flow
            gross += magnitude(cost * flow)
            dual_objective += z_low * least - z_high * most
            products += s_low * z_low + s_high * z_high
            dual_error += magnitude(reduced * flow)
            outside = smaller(where_positive(z_low, above), where_positive(z_high, below))
            outside = smaller(outside, 0.0)
            violation = larger(violation, outside * outside * scaling)
    return (
        total(objective),
        total(gross),
        total(dual_objective),
        total(products),
        total(dual_error),
        largest(violation) ** 0.5,
    )
