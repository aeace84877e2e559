"""The passes over all columns and hours: residuals, right-hand sides, steps and their lengths."""

from typing import Any, NamedTuple

from gridfold._lp.hours.kernels.simd import (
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
from gridfold._lp.hours.kernels.tables import (
    DUAL,
    LOWER,
    REDUCED_COST,
    SLACK,
    SLACK_MISS,
    SUM,
    THETA,
    UPPER,
    VALUE,
    Matrix,
)
from gridfold._lp.problem import Floats

KEEP, PREDICT, CORRECT, CENTRE = range(4)
SHARES = (1.0, 0.6, 0.3)
"""Of a centring corrector: each is tried, for the primal and the dual step apart."""


class Aim(NamedTuple):
    """What a Newton step is to achieve. Products of slack and dual count per unit of weight."""

    kind: int
    """The products stay as they are, go to 0, go to `goal`, or come nearer to `goal`."""
    goal: float = 0.0
    most: float = 0.0
    """The largest second-order term that `CORRECT` allows for."""
    primal_length: float = 0.0
    dual_length: float = 0.0
    """`CENTRE` looks at the products after steps of these lengths."""
    residuals: bool = False
    """Whether the step removes the residuals."""
    damping: float = 0.0
    """The factor on the cost that holds back what has only one limit."""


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
def _seen_from(matrix: Matrix, tile: int, j: int, prices: Floats, unknowns: Floats) -> Any:
    """What the rows pay for a column, and the border's parts of its lower and upper limit."""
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
def _hand_out(
    matrix: Matrix, tile: int, j: int, parts: tuple[Any, Any, Any], rows: Floats, sums: Floats
) -> None:
    """Take `parts[SUM]` of a column from its rows, and add each link's part to its unknown."""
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
    """Take a point or a step from `rows`. `sums` gets what it adds to the border's equations.

    For a step, only the sums of the border's rows mean anything.
    """
    align_stack()
    clear(sums)
    for tile in range(len(at)):
        for j in range(len(matrix.columns)):
            lower, upper = load(at, tile, j, DUAL), load(at, tile, j, DUAL + 1)
            _hand_out(matrix, tile, j, (0.0 - lower, upper, load(at, tile, j, VALUE)), rows, sums)
        for tie in matrix.ties:
            coefficient = value(matrix.series, tile, tie.coefficient)
            add_to(rows, coefficient * -unknowns[tie.unknown], tie.row, tile * WIDTH)
            add_to(sums, coefficient * load(prices, tie.row, tile * WIDTH), tie.unknown)


@kernel
def move(
    matrix: Matrix, state: Columns, lengths: tuple[float, float], prices: Floats, unknowns: Floats
) -> tuple[float, float, float, float]:
    """Take the step, and work out the columns' residuals at the given, new prices and border.

    Return the cost, the sum of the products, the money in the dual residuals, and the most by
    which a limit is passed, as a share of its column's size.
    """
    align_stack()
    point, step, residuals, series = state.point, state.step, state.residuals, matrix.series
    spent = products = error = passed = strip(0.0)
    for tile in range(len(point)):
        for j in range(len(matrix.columns)):
            column = matrix.columns[j]
            add_to(point, lengths[0] * load(step, tile, j, VALUE), tile, j, VALUE)
            for field in range(SLACK, THETA):
                change = (lengths[0] if field < DUAL else lengths[1]) * load(step, tile, j, field)
                add_to(point, change * load(point, tile, j, field), tile, j, field)
            flow = load(point, tile, j, VALUE)
            s_low, s_high = load(point, tile, j, SLACK), load(point, tile, j, SLACK + 1)
            z_low, z_high = load(point, tile, j, DUAL), load(point, tile, j, DUAL + 1)
            paid, lower, upper = _seen_from(matrix, tile, j, prices, unknowns)
            cost, stiffness = (
                value(series, tile, column.cost),
                value(series, tile, column.stiffness),
            )
            reduced = where_positive(stiffness, cost - paid - z_low + z_high)
            above = flow - lower - value(series, tile, column.lower)
            below = upper + value(series, tile, column.upper) - flow
            store(residuals, reduced, tile, j, REDUCED_COST)
            store(residuals, where_positive(z_low, s_low - above), tile, j, SLACK_MISS)
            store(residuals, where_positive(z_high, s_high - below), tile, j, SLACK_MISS + 1)
            spent += cost * flow
            products += s_low * z_low + s_high * z_high
            error += magnitude(reduced * flow)
            outside = smaller(where_positive(z_low, above), where_positive(z_high, below))
            outside = smaller(outside, 0.0)
            passed = larger(passed, outside * outside * stiffness)
    return total(spent), total(products), total(error), largest(passed) ** 0.5


@helper
def _change(aim: Aim, state: Columns, tile: int, j: int, side: int, s: Any, z: Any) -> Any:
    """By what share of itself the product of one limit's slack and dual is to change."""
    if aim.kind == KEEP:
        return strip(0.0)
    if aim.kind == PREDICT:
        return where_positive(z, -1.0)
    ds, dz = load(state.step, tile, j, SLACK + side), load(state.step, tile, j, DUAL + side)
    per_product = load(state.weight, tile) / (s * z)
    goal = aim.goal * per_product
    if aim.kind == CORRECT:
        # A few huge second-order terms would steer the whole step.
        most = aim.most * per_product
        return where_positive(z, goal - 1.0 - larger(smaller(ds * dz, most), 0.0 - most))
    # Slack and dual, as shares, keep their difference and get the sum that centres them.
    # Unlike a target for their product, this also mends a pair of which one has turned negative.
    a, b = 1.0 + aim.primal_length * ds, 1.0 + aim.dual_length * dz
    wanted = smaller(larger(where_positive(a + b, a * b), 0.1 * goal), 10.0 * goal)
    change = root((a - b) * (a - b) + 4.0 * wanted) - a - b
    return where_positive(z, larger(1.5 * change, -10.0 * goal))


@helper
def _aim_at(aim: Aim, state: Columns, tile: int, j: int, side: int, out: Floats) -> tuple[Any, Any]:
    """One limit's push on its column, and its stiffness."""
    s, z = load(state.point, tile, j, SLACK + side), load(state.point, tile, j, DUAL + side)
    change, stiffness = _change(aim, state, tile, j, side, s, z), z / s
    store(out, change, tile, j, DUAL + side)
    return change * z, stiffness


@kernel
def gather(
    matrix: Matrix, state: Columns, aim: Aim, out: Floats, rows: Floats, sums: Floats
) -> None:
    """Eliminate the columns from the right-hand side. `out` keeps what `spread` needs of it."""
    align_stack()
    point, residuals = state.point, state.residuals
    clear(sums)
    for tile in range(len(point)):
        for j in range(len(matrix.columns)):
            prefetch_fields(point, tile, j, SLACK, THETA + 1)
            if aim.kind >= CORRECT:
                prefetch_fields(state.step, tile, j, SLACK, THETA)
            prefetch_fields(out, tile, j, DUAL, THETA)
            prefetch_fields(out, tile, j, VALUE, SLACK)
            low, d_low = _aim_at(aim, state, tile, j, 0, out)
            high, d_high = _aim_at(aim, state, tile, j, 1, out)
            force = low - high
            if aim.residuals:
                force -= load(residuals, tile, j, REDUCED_COST)
                force -= aim.damping * value(matrix.series, tile, matrix.columns[j].damping)
            store(out, force, tile, j, VALUE)
            if aim.residuals:
                more_low = d_low * load(residuals, tile, j, SLACK_MISS)
                more_high = d_high * load(residuals, tile, j, SLACK_MISS + 1)
                low, high, force = low + more_low, high + more_high, force + more_low - more_high
            push = load(point, tile, j, THETA) * force
            _hand_out(matrix, tile, j, (d_low * push - low, d_high * push + high, push), rows, sums)


@helper
def _note_fall(
    step: Floats, adds: bool, tile: int, j: int, field: int, new: Any, worst: Floats
) -> None:
    """Keep the fastest fall of a slack or a dual, for each of `SHARES` if the direction `adds`."""
    kind = 0 if field < DUAL else 1
    if adds:
        before = load(step, tile, j, field)
        for k in range(len(SHARES)):
            store(worst, smaller(load(worst, kind, k), before + SHARES[k] * new), kind, k)
    else:
        store(worst, smaller(load(worst, kind, 0), new), kind, 0)


@helper
def _complete(
    state: Columns, at: tuple[int, int, int], ds: Any, out: Floats, adds: bool, worst: Floats
) -> None:
    tile, j, side = at
    ds = where_positive(load(state.point, tile, j, DUAL + side), ds)
    dz = load(out, tile, j, DUAL + side) - ds
    store(out, ds, tile, j, SLACK + side)
    store(out, dz, tile, j, DUAL + side)
    _note_fall(state.step, adds, tile, j, SLACK + side, ds, worst)
    _note_fall(state.step, adds, tile, j, DUAL + side, dz, worst)


@helper
def _sum_predictor(point: Floats, step: Floats, tile: int, sums: Floats, bend: Floats) -> None:
    first = second = bent = strip(0.0)
    for j in range(point.shape[1]):
        for side in range(2):
            product = load(point, tile, j, SLACK + side) * load(point, tile, j, DUAL + side)
            once = product * load(step, tile, j, SLACK + side)
            twice = once * load(step, tile, j, DUAL + side)
            first, second, bent = first + once, second + twice, bent - smaller(twice, 0.0)
    add_to(sums, first, 0)
    add_to(sums, second, 1)
    store(bend, bent, tile)


@kernel
def spread(
    matrix: Matrix,
    state: Columns,
    aim: Aim,
    prices: Floats,
    unknowns: Floats,
    out: Floats,
    adds: bool,
    worst: Floats,
    bend: Floats,
) -> None:
    """Complete the direction `out` from its prices and border. With `adds`, it adds to the step.

    `worst[:2]` gets the fastest falls, over (primal or dual, share, lane). For a predictor,
    `worst[2]` gets the first- and second-order terms of the products' sum, and `bend` the size of
    each hour's second-order terms.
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
            paid, lower, upper = _seen_from(matrix, tile, j, prices, unknowns)
            if aim.residuals:
                lower += load(residuals, tile, j, SLACK_MISS)
                upper -= load(residuals, tile, j, SLACK_MISS + 1)
            theta = load(point, tile, j, THETA)
            free = theta * (paid + load(out, tile, j, VALUE))
            per_low = 1.0 / load(point, tile, j, SLACK)
            per_high = 1.0 / load(point, tile, j, SLACK + 1)
            low = theta * load(point, tile, j, DUAL) * per_low
            high = theta * load(point, tile, j, DUAL + 1) * per_high
            own = 1.0 - low - high
            store(out, free + low * lower + high * upper, tile, j, VALUE)
            # As the flow's step less the limit's, a small slack's step would lose its digits.
            rises = (high * (upper - lower) + free - own * lower) * per_low
            falls = (low * (upper - lower) - free + own * upper) * per_high
            _complete(state, (tile, j, 0), rises, out, adds, worst)
            _complete(state, (tile, j, 1), falls, out, adds, worst)
        if aim.kind == PREDICT:
            _sum_predictor(point, out, tile, worst[2], bend)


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
def tightest(matrix: Matrix, point: Floats, out: Floats) -> None:
    """For each unknown, 1 over how far it could fall before a flow meets a limit, by lane."""
    align_stack()
    clear(out)
    for tile in range(len(point)):
        for j in range(len(matrix.columns)):
            for link in matrix.links[matrix.columns[j].first_link : matrix.columns[j].stop_link]:
                if link.kind != SUM:
                    slope = value(matrix.series, tile, link.coefficient) * (2 * link.kind - 1)
                    ratio = slope / load(point, tile, j, SLACK + link.kind)
                    store(out, larger(load(out, link.unknown), ratio), link.unknown)
