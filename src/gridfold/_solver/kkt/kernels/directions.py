"""The passes that turn a right-hand side into a Newton direction, with its ratio test."""

from typing import Any

from gridfold._lp.problem import Floats
from gridfold._solver.constants import (
    CENTRALITY,
    CORRECTOR_SHARES,
    OVERCORRECTION,
)
from gridfold._solver.kkt.kernels.columns import (
    CORRECT,
    KEEP,
    PREDICT,
    PROJECT,
    Columns,
    RightHandSide,
    scatter_column,
    transposed_product,
    value,
)
from gridfold._solver.kkt.kernels.pinning import projected
from gridfold._solver.kkt.kernels.simd import (
    add_to,
    align_stack,
    clear,
    helper,
    kernel,
    larger,
    load,
    prefetch_fields,
    root,
    smaller,
    store,
    strip,
    where_positive,
)
from gridfold._solver.kkt.kernels.tables import (
    DUAL,
    DUAL_RESIDUAL,
    SLACK,
    SLACK_RESIDUAL,
    THETA,
    VALUE,
    Matrix,
)


@helper
def _change(
    rhs: RightHandSide, state: Columns, tile: int, j: int, side: int, s: Any, z: Any
) -> Any:
    """Return the wanted relative change in the product of one limit's slack and dual."""
    if rhs.kind == KEEP:
        return strip(0.0)
    if rhs.kind == PREDICT:
        return where_positive(z, -1.0)
    ds, dz = load(state.step, tile, j, SLACK + side), load(state.step, tile, j, DUAL + side)
    per_product = load(state.weight, tile) / (s * z)
    target = rhs.target * per_product
    if rhs.kind == CORRECT:
        # Without the clipping, a few huge second-order terms would dominate the direction.
        most = rhs.threshold * per_product
        return where_positive(z, target - 1.0 - larger(smaller(ds * dz, most), 0.0 - most))
    # As multiples of their values, slack and dual keep their difference and get the sum that
    # centres them. Unlike a target for the product, this also corrects a pair with a negative part.
    a, b = 1.0 + rhs.primal_length * ds, 1.0 + rhs.dual_length * dz
    least, most = CENTRALITY[0] * target, CENTRALITY[1] * target
    wanted = smaller(larger(where_positive(a + b, a * b), least), most)
    change = root((a - b) * (a - b) + 4.0 * wanted) - a - b
    return where_positive(z, larger(OVERCORRECTION * change, 0.0 - most))


@helper
def _limit_terms(
    matrix: Matrix, rhs: RightHandSide, state: Columns, tile: int, j: int, side: int, out: Floats
) -> tuple[Any, Any]:
    """Return one limit's terms in its column's right-hand side and in the diagonal."""
    s, z = load(state.point, tile, j, SLACK + side), load(state.point, tile, j, DUAL + side)
    if rhs.kind == PROJECT:
        change = projected(rhs, matrix, state, (tile, j, side))
    else:
        change = _change(rhs, state, tile, j, side, s, z)
    store(out, change, tile, j, DUAL + side)
    return change * z, z / s


@kernel
def gather(
    matrix: Matrix, state: Columns, rhs: RightHandSide, out: Floats, rows: Floats, sums: Floats
) -> None:
    """Eliminate the columns from the right-hand side. `out` keeps what `spread` needs of it."""
    align_stack()
    point, residuals = state.point, state.residuals
    clear(sums)
    for tile in range(len(point)):
        for j in range(len(matrix.columns)):
            prefetch_fields(point, tile, j, SLACK, THETA + 1)
            if rhs.kind >= CORRECT:
                prefetch_fields(state.step, tile, j, SLACK, THETA)
            prefetch_fields(out, tile, j, DUAL, THETA)
            prefetch_fields(out, tile, j, VALUE, SLACK)
            low, d_low = _limit_terms(matrix, rhs, state, tile, j, 0, out)
            high, d_high = _limit_terms(matrix, rhs, state, tile, j, 1, out)
            reduced_rhs = low - high
            if rhs.residuals:
                reduced_rhs -= load(residuals, tile, j, DUAL_RESIDUAL)
                reduced_rhs -= rhs.damping * value(matrix.series, tile, matrix.columns[j].damping)
            if rhs.tie_break:
                reduced_rhs -= rhs.tie_break * value(
                    matrix.series, tile, matrix.columns[j].tie_break
                )
            store(out, reduced_rhs, tile, j, VALUE)
            if rhs.residuals:
                more_low = d_low * load(residuals, tile, j, SLACK_RESIDUAL)
                more_high = d_high * load(residuals, tile, j, SLACK_RESIDUAL + 1)
                low, high, reduced_rhs = (
                    low + more_low,
                    high + more_high,
                    reduced_rhs + more_low - more_high,
                )
            eliminated = load(point, tile, j, THETA) * reduced_rhs
            scatter_column(
                matrix,
                tile,
                j,
                (d_low * eliminated - low, d_high * eliminated + high, eliminated),
                rows,
                sums,
            )


@helper
def _ratio_test(
    step: Floats, adds: bool, tile: int, j: int, field: int, new: Any, worst: Floats
) -> None:
    """Record the most negative relative change. If the direction `adds`, do so for each share."""
    kind = 0 if field < DUAL else 1
    if adds:
        before = load(step, tile, j, field)
        for k in range(len(CORRECTOR_SHARES)):
            store(worst, smaller(load(worst, kind, k), before + CORRECTOR_SHARES[k] * new), kind, k)
    else:
        store(worst, smaller(load(worst, kind, 0), new), kind, 0)


@helper
def _complete_pair(
    state: Columns, at: tuple[int, int, int], ds: Any, out: Floats, adds: bool, worst: Floats
) -> None:
    tile, j, side = at
    ds = where_positive(load(state.point, tile, j, DUAL + side), ds)
    dz = load(out, tile, j, DUAL + side) - ds
    store(out, ds, tile, j, SLACK + side)
    store(out, dz, tile, j, DUAL + side)
    _ratio_test(state.step, adds, tile, j, SLACK + side, ds, worst)
    _ratio_test(state.step, adds, tile, j, DUAL + side, dz, worst)


@helper
def _sum_predictor(
    point: Floats, step: Floats, tile: int, sums: Floats, second_order: Floats
) -> None:
    first = second = negative = strip(0.0)
    for j in range(point.shape[1]):
        for side in range(2):
            product = load(point, tile, j, SLACK + side) * load(point, tile, j, DUAL + side)
            once = product * load(step, tile, j, SLACK + side)
            twice = once * load(step, tile, j, DUAL + side)
            first, second, negative = first + once, second + twice, negative - smaller(twice, 0.0)
    add_to(sums, first, 0)
    add_to(sums, second, 1)
    store(second_order, negative, tile)


@kernel
def spread(
    matrix: Matrix,
    state: Columns,
    rhs: RightHandSide,
    prices: Floats,
    unknowns: Floats,
    out: Floats,
    adds: bool,
    worst: Floats,
    second_order: Floats,
) -> None:
    """Complete the direction `out` from its prices and border. With `adds`, it adds to the step.

    `worst[:2]` gets the most negative relative changes, over (primal or dual, share, lane). For a
    predictor, `worst[2]` gets the first- and second-order terms of the complementarity, and
    `second_order` the sum of each hour's negative second-order terms.
    """
    align_stack()
    point, residuals = state.point, state.residuals
    for kind in range(len(worst)):
        clear(worst[kind])
    for tile in range(len(point)):
        for j in range(len(matrix.columns)):
            prefetch_fields(point, tile, j, SLACK, THETA + 1)
            if adds:
                prefetch_fields(state.step, tile, j, SLACK, THETA)
            prefetch_fields(out, tile, j, VALUE, THETA)
            paid, lower, upper = transposed_product(matrix, tile, j, prices, unknowns)
            if rhs.residuals:
                lower += load(residuals, tile, j, SLACK_RESIDUAL)
                upper -= load(residuals, tile, j, SLACK_RESIDUAL + 1)
            theta = load(point, tile, j, THETA)
            free = theta * (paid + load(out, tile, j, VALUE))
            per_low = 1.0 / load(point, tile, j, SLACK)
            per_high = 1.0 / load(point, tile, j, SLACK + 1)
            low = theta * load(point, tile, j, DUAL) * per_low
            high = theta * load(point, tile, j, DUAL + 1) * per_high
            own = 1.0 - low - high
            store(out, free + low * lower + high * upper, tile, j, VALUE)
            # Subtracting the limit's step from the flow's would lose the digits of a small slack.
            rises = (high * (upper - lower) + free - own * lower) * per_low
            falls = (low * (upper - lower) - free + own * upper) * per_high
            _complete_pair(state, (tile, j, 0), rises, out, adds, worst)
            _complete_pair(state, (tile, j, 1), falls, out, adds, worst)
        if rhs.kind == PREDICT:
            _sum_predictor(point, out, tile, worst[2], second_order)


@kernel
def blend(step: Floats, more: Floats, shares: tuple[float, float]) -> None:
    """Add a share of `more` to the primal part of a step, and another to the dual part."""
    align_stack()
    for tile in range(step.shape[0]):
        for j in range(step.shape[1]):
            for field in range(THETA):
                share = shares[0] if field < DUAL else shares[1]
                add_to(step, share * load(more, tile, j, field), tile, j, field)


@kernel
def count_blockers(step: Floats, lengths: Floats, out: Floats) -> None:
    """For each step length, count the duals that it would take to 0 or below, by lane."""
    align_stack()
    clear(out)
    for tile in range(step.shape[0]):
        for j in range(step.shape[1]):
            low, high = load(step, tile, j, DUAL), load(step, tile, j, DUAL + 1)
            for k in range(len(lengths)):
                one = where_positive(-1.0 - lengths[k] * low, 1.0)
                add_to(out, one + where_positive(-1.0 - lengths[k] * high, 1.0), k)
