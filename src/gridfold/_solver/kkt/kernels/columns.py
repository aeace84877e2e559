"""The passes over all columns and hours: residuals, right-hand sides, steps and ratio tests."""

from typing import Any, NamedTuple

from gridfold._lp.problem import Floats
from gridfold._solver.constants import (
    CENTRALITY,
    CORRECTOR_SHARES,
    DUAL_TO_BOUNDARY,
    OVERCORRECTION,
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
    prefetch_fields,
    root,
    smaller,
    store,
    strip,
    total,
    where_positive,
)
from gridfold._solver.kkt.kernels.tables import (
    DUAL,
    DUAL_RESIDUAL,
    LOWER,
    SLACK,
    SLACK_RESIDUAL,
    SUM,
    THETA,
    UPPER,
    VALUE,
    Matrix,
)

KEEP, PREDICT, CORRECT, CENTRE, PROJECT = range(5)


class RightHandSide(NamedTuple):
    """Selects the right-hand side of a Newton system.

    A *product* is a slack times its dual, divided by the barrier weight of its hour.
    """

    kind: int
    """`KEEP` leaves the products as they are, `PREDICT` takes them to 0, and `CORRECT` to `target`.
    `CENTRE` moves outliers towards `target`. `PROJECT` concerns the slacks alone: each that the
    present step takes below `threshold` times its value is to end at `target` times its value."""
    target: float = 0.0
    threshold: float = 0.0
    """For `CORRECT`, the largest second-order term that is allowed for."""
    primal_length: float = 0.0
    dual_length: float = 0.0
    """`CENTRE` looks at the products after steps of these lengths."""
    residuals: bool = False
    """Whether the direction removes the primal and dual residuals."""
    damping: float = 0.0
    """The factor on the linear damping of columns with only one limit."""
    tie_break: float = 0.0
    """The change in the factor on the tie-breaking costs."""
    largest: float = float("inf")
    """`PROJECT` leaves a slack alone that the step leaves above so many of its column's scales."""


class Move(NamedTuple):
    """How far to follow the step."""

    primal: float = 0.0
    dual: float = 0.0
    least_product: float = 0.0
    """If positive, a dual that falls too far is reset so that its product is at least this."""


class Columns(NamedTuple):
    """The state of a segment's columns, over (tile, column, field, hour of the tile)."""

    point: Floats
    step: Floats
    residuals: Floats
    weight: Floats
    """Of each hour's barriers, over (tile, hour of the tile)."""


@helper
def value(series: Floats, tile: int, coefficient: Any) -> Any:
    return load(series, tile, coefficient.series) * coefficient.factor


@helper
def _transposed_product(matrix: Matrix, tile: int, j: int, prices: Floats, unknowns: Floats) -> Any:
    """Return a column's product with the prices, and the border's terms in its two limits."""
    column = matrix.columns[j]
    paid = lower = upper = strip(0.0)
    for number in range(column.first_term, column.stop_term):
        term = matrix.terms[number]
        price = load(prices, term.row, tile * WIDTH + term.lag)
        paid += value(matrix.series, tile, term.coefficient) * price
    for number in range(column.first_link, column.stop_link):
        link = matrix.links[number]
        part = value(matrix.series, tile, link.coefficient) * unknowns[link.unknown]
        if link.kind == LOWER:
            lower += part
        elif link.kind == UPPER:
            upper += part
        else:
            paid += part
    return paid, lower, upper


@helper
def _scatter_column(
    matrix: Matrix, tile: int, j: int, parts: tuple[Any, Any, Any], rows: Floats, sums: Floats
) -> None:
    """Subtract `parts[SUM]` times a column from `rows`, and add each link's part to `sums`."""
    column = matrix.columns[j]
    for number in range(column.first_term, column.stop_term):
        term = matrix.terms[number]
        at = tile * WIDTH + term.lag
        taken = value(matrix.series, tile, term.coefficient) * parts[SUM]
        store(rows, load(rows, term.row, at) - taken, term.row, at)
    for number in range(column.first_link, column.stop_link):
        link = matrix.links[number]
        kind = link.kind
        part = parts[LOWER] if kind == LOWER else parts[UPPER] if kind == UPPER else parts[SUM]
        add_to(sums, value(matrix.series, tile, link.coefficient) * part, link.unknown)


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
            _scatter_column(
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
            paid, lower, upper = _transposed_product(matrix, tile, j, prices, unknowns)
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
def _projected(rhs: RightHandSide, matrix: Matrix, state: Columns, at: tuple[int, int, int]) -> Any:
    """Return the relative change in one limit's slack that `PROJECT` asks for."""
    tile, j, side = at
    left = 1.0 + load(state.step, tile, j, SLACK + side)
    scaling = value(matrix.series, tile, matrix.columns[j].scaling)
    scaled = left * load(state.point, tile, j, SLACK + side) * root(scaling)
    is_near = smaller(rhs.threshold - left, rhs.largest - scaled)
    return where_positive(
        smaller(is_near, load(state.point, tile, j, DUAL + side)), rhs.target - left
    )


@helper
def _limit_terms(
    matrix: Matrix, rhs: RightHandSide, state: Columns, tile: int, j: int, side: int, out: Floats
) -> tuple[Any, Any]:
    """Return one limit's terms in its column's right-hand side and in the diagonal."""
    s, z = load(state.point, tile, j, SLACK + side), load(state.point, tile, j, DUAL + side)
    if rhs.kind == PROJECT:
        change = _projected(rhs, matrix, state, (tile, j, side))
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
            _scatter_column(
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
            paid, lower, upper = _transposed_product(matrix, tile, j, prices, unknowns)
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


@kernel
def projection_error(matrix: Matrix, state: Columns, rhs: RightHandSide) -> float:
    """Return the largest change in a slack that `PROJECT` asks for, relative to its scale."""
    align_stack()
    worst = strip(0.0)
    for tile in range(len(state.point)):
        for j in range(len(matrix.columns)):
            scaling = value(matrix.series, tile, matrix.columns[j].scaling)
            for side in range(2):
                change = _projected(rhs, matrix, state, (tile, j, side))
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
                store(out, _projected(rhs, matrix, state, (tile, j, side)), tile, j, SLACK + side)
