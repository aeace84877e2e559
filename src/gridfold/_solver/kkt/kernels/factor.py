"""Factorise a segment's normal equations M, and add up `Z.T @ inverse(M) @ Z` for the border Z."""

from typing import NamedTuple

from gridfold._lp.problem import Floats, Ints
from gridfold._solver.constants import FARTHEST, LEVEL_PREVAILS
from gridfold._solver.kkt.kernels.columns import value
from gridfold._solver.kkt.kernels.simd import (
    WIDTH,
    add_to,
    align_stack,
    clear,
    entry,
    flush_subnormals,
    helper,
    kernel,
    largest,
    load,
    magnitude,
    restore_subnormals,
    root,
    smaller,
    store,
    where_positive,
    width_for,
)
from gridfold._solver.kkt.kernels.tables import (
    BOTH,
    DUAL,
    LOWER,
    LOWER_ALONE,
    SLACK,
    SUM,
    THETA,
    UPPER,
    UPPER_ALONE,
    VALUE,
    Factor,
    Matrix,
    Pattern,
    Records,
)
from gridfold._solver.kkt.kernels.triangles import (
    add_product,
    divide_strips,
    invert_factor,
    pack_for_products,
    solve_local,
    substitute,
    subtract,
    subtract_transposed,
)


class Regularisation(NamedTuple):
    """What is added to the diagonal of the KKT system, so that it can always be factorised."""

    primal: float
    """Each column gets this times its scaling."""
    floor: float
    """Each pivot gets this times the square of its row's scale."""
    relative: float
    """Each pivot also gets this share of its diagonal entry."""
    of_levels: float
    """That share, in a row whose diagonal entry comes largely from a store's level."""


class HourWorkspace(NamedTuple):
    """Working arrays of `link_hours`. K is the number of linked rows, filled up as needed."""

    eliminated: Floats
    """Over (local and then linked row, K)."""
    block: Floats
    inverse: Floats
    least: Floats
    nonzero: Ints
    """The rows of `eliminated` that have an entry in the present strip. Most have none."""


class BorderWorkspace(NamedTuple):
    """Working arrays of `add_border`, all in one precision. A *panel* is one strip of unknowns."""

    first_entry: Ints
    """Where each panel starts in `Pattern.border`, and one more entry for the end."""
    local_panels: int
    """So many panels, at the start, have entries in local rows."""
    linked: Floats
    """Over (hour of the tile and one more, linked row, unknown of the panel)."""
    local: Floats
    pull: Floats
    between: Floats
    """The result of the first of the two triangular products in `divide_strips`."""
    carried: Floats
    """What the hours before hand to a tile's first hour, over (2, linked row, unknown)."""
    hourly: Floats
    inverses: Floats
    """These two have the tile's part of the factor."""
    schur: Floats
    """The result, over (panel, unknown, unknown of the panel)."""


@helper
def _weigh(matrix: Matrix, point: Floats, tile: int, rho: float, weights: Floats) -> None:
    """Eliminate each column with its two limits. No weight is a difference, so none cancels."""
    for j in range(len(matrix.columns)):
        low = load(point, tile, j, DUAL) / load(point, tile, j, SLACK)
        high = load(point, tile, j, DUAL + 1) / load(point, tile, j, SLACK + 1)
        scaling = value(matrix.series, tile, matrix.columns[j].scaling)
        flow = load(point, tile, j, VALUE)
        own = rho * scaling / (1.0 + smaller(flow * flow * scaling, FARTHEST**2))
        theta = where_positive(own, 1.0 / (low + high + own))
        store(point, theta, tile, j, THETA)
        store(weights, theta, j, SUM)
        store(weights, theta * low, j, LOWER)
        store(weights, theta * high, j, UPPER)
        store(weights, theta * low * high, j, BOTH)
        store(weights, theta * low * (high + own), j, LOWER_ALONE)
        store(weights, theta * high * (low + own), j, UPPER_ALONE)


@helper
def _assemble(products: Records, weights: Floats, series: Floats, out: Floats) -> None:
    for item in products:
        coefficient = item.factor * load(series, item.one) * load(series, item.other)
        add_to(out, coefficient * load(weights, item.column, item.kind), item.entry)


@helper
def _eliminate_local(pattern: Pattern, values: Floats, added: Regularisation) -> None:
    """A sparse Cholesky factorisation in all hours of the tile at once. Pivots are inverted."""
    for row in range(pattern.local_rows):
        least = added.floor * pattern.pivots[row].floor
        store(values, load(values, row) * (1 + added.relative) + least, row)
    for row in range(pattern.local_rows):
        pivot = pattern.pivots[row]
        scale = 1.0 / root(magnitude(load(values, row)) + added.floor * pivot.floor)
        store(values, scale, row)
        for item in pattern.triangle[pivot.first_below : pivot.stop_below]:
            store(values, load(values, item.entry) * scale, item.entry)
        for item in pattern.updates[pivot.first_update : pivot.stop_update]:
            product = load(values, item.one) * load(values, item.other)
            store(values, load(values, item.entry) - product, item.entry)


@kernel
def assemble(
    matrix: Matrix,
    pattern: Pattern,
    products: tuple[Records, Records],
    point: Floats,
    added: Regularisation,
    weights: Floats,
    values: Floats,
    curvature: Floats,
) -> None:
    """Fill in `values` with their local rows factorised, and the border's own `curvature`."""
    align_stack()
    clear(curvature)
    for tile in range(len(point)):
        _weigh(matrix, point, tile, added.primal, weights)
        clear(values[tile])
        _assemble(products[0], weights, matrix.series[tile], values[tile])
        _assemble(products[1], weights, matrix.series[tile], curvature)
        _eliminate_local(pattern, values[tile], added)


@helper
def _by_hour(values: Floats, hourly: Floats) -> None:
    """Transpose a tile's values to (hour, entry), after the last hour of the tile before."""
    for number in range(len(values)):
        hourly[0, number] = hourly[WIDTH, number]
        for hour in range(WIDTH):
            hourly[hour + 1, number] = values[number, hour]


@helper
def _regularise(
    pattern: Pattern, before: Floats, now: Floats, added: Regularisation, work: HourWorkspace
) -> None:
    """Work out what is added to the pivots of the linked rows.

    A level adds as much to its row's diagonal as it couples the row to an adjacent hour.
    """
    block, least = work.block, work.least
    for row in range(pattern.linked_rows):
        least[row] = added.relative * block[row, row]
    for item in pattern.coupling:
        level = max(abs(entry(before, item.entry)), abs(entry(now, item.entry)))
        if item.row == item.column and level > LEVEL_PREVAILS * block[item.row, item.row]:
            least[item.row] = added.of_levels * block[item.row, item.row]
    for row in range(pattern.linked_rows):
        least[row] += added.floor * pattern.pivots[pattern.local_rows + row].floor


@helper
def _link_hour(
    pattern: Pattern,
    before: Floats,
    now: Floats,
    added: Regularisation,
    work: HourWorkspace,
    packed: Floats,
) -> None:
    """Eliminate the local rows and the hour before from the linked rows, and factorise these."""
    local, size = pattern.local_rows, pattern.linked_rows
    eliminated, block = work.eliminated, work.block
    clear(eliminated)
    clear(block)
    for item in pattern.mixed:
        eliminated[item.column, item.row] = entry(now, item.entry)
    for item in pattern.coupling:
        coefficient = entry(before, item.entry)
        for k in range(item.column, size):
            eliminated[local + k, item.row] += coefficient * work.inverse[k, item.column]
    for item in pattern.linked:
        block[item.row, item.column] += entry(before if item.lag else now, item.entry)
    _regularise(pattern, before, now, added, work)
    for at in range(0, size, WIDTH):
        substitute(pattern, now, eliminated, at, False)
        count = 0
        for row in range(local + size):
            work.nonzero[count] = row
            count += largest(magnitude(load(eliminated, row, at))) != 0
        rows = 0, min(at + WIDTH, size)
        add_product(block, rows, at, -1.0, eliminated, eliminated, work.nonzero[:count])
    invert_factor(block, work.least, work.inverse, packed)


@kernel
def link_hours(
    pattern: Pattern, factor: Factor, added: Regularisation, hourly: Floats, work: HourWorkspace
) -> None:
    """The block Cholesky factorisation of the linked rows, through the hours."""
    align_stack()
    former, hourly[WIDTH] = flush_subnormals(), 0.0
    for hour in range(factor.hours):
        lane = hour % WIDTH
        if lane == 0:
            _by_hour(factor.values[hour // WIDTH], hourly)
        _link_hour(pattern, hourly[lane], hourly[lane + 1], added, work, factor.inverses[hour])
    restore_subnormals(former)


@helper
def _scatter(
    entries: Records, now: Floats, rows: tuple[int, int], lag: int, at: int, out: Floats
) -> None:
    """Add a panel's entries of Z that have this lag and lie in these rows."""
    for item in entries:
        if item.lag == lag and rows[0] <= item.row < rows[1]:
            out[item.row - rows[0], item.column - at] += entry(now, item.entry)


@helper
def _forward(
    pattern: Pattern, now: Floats, inverse: Floats, work: BorderWorkspace, panel: int, hour: int
) -> None:
    local, at = pattern.local_rows, panel * width_for(work.pull)
    entries = pattern.border[work.first_entry[panel] : work.first_entry[panel + 1]]
    linked, later = work.linked[hour], work.linked[hour + 1]
    rows = local, local + pattern.linked_rows
    _scatter(entries, now, rows, 0, at, linked)
    if panel < work.local_panels and len(pattern.mixed):
        clear(work.local)
        _scatter(entries, now, (0, local), 0, at, work.local)
        solve_local(pattern, now, work.local)
        subtract(pattern.mixed, now, work.local, linked)
    divide_strips(inverse, linked, work.between)
    clear(later)
    _scatter(entries, now, rows, 1, at, later)
    subtract(pattern.coupling, now, linked, later)


@helper
def _backward(
    pattern: Pattern, now: Floats, inverse: Floats, work: BorderWorkspace, panel: int, hour: int
) -> None:
    linked, pull = work.linked[hour], work.pull
    clear(pull)
    subtract_transposed(pattern.coupling, now, work.linked[hour + 1], pull)
    divide_strips(inverse, pull, work.between)
    for row in range(pattern.linked_rows):
        add_to(linked, load(pull, row), row)
    if panel < work.local_panels:
        entries = pattern.border[work.first_entry[panel] : work.first_entry[panel + 1]]
        clear(work.local)
        _scatter(entries, now, (0, pattern.local_rows), 0, panel * width_for(pull), work.local)
        subtract_transposed(pattern.mixed, now, linked, work.local)
        solve_local(pattern, now, work.local)


@helper
def _add_tile(
    pattern: Pattern, inverses: Floats, work: BorderWorkspace, tile: int, panels: int
) -> None:
    local, size, count = pattern.local_rows, pattern.linked_rows, len(inverses)
    carried, handed = work.carried[tile % 2], work.carried[1 - tile % 2]
    hourly, width = work.hourly, width_for(work.pull)
    for panel in range(panels):
        at, out = panel * width, work.schur[panel]
        for row in range(size):
            store(work.linked, load(carried, row, at), 0, row)
        for hour in range(count):
            _forward(pattern, hourly[hour + 1], inverses[hour], work, panel, hour)
        for row in range(size):
            store(handed, load(work.linked, count, row), row, at)
        clear(work.linked[count])
        for hour in range(count - 1, -1, -1):
            now = hourly[hour + 1]
            _backward(pattern, now, inverses[hour], work, panel, hour)
            for item in pattern.border[work.first_entry[panel] : work.first_entry[panels]]:
                if item.row < local:
                    solved = load(work.local, item.row)
                else:
                    solved = load(work.linked, hour + item.lag, item.row - local)
                add_to(out, entry(now, item.entry) * solved, item.column)
        add_product(out, (at, panels * width), 0, 1.0, carried, work.linked[0], range(size))


@kernel
def add_border(pattern: Pattern, factor: Factor, early: int, work: BorderWorkspace) -> None:
    """Set `work.schur` to the lower triangle of `Z.T @ inverse(M) @ Z`, by panel of unknowns.

    Within a tile, Z is solved for, forward and back, and multiplied by the sparse Z itself. Only
    what the earlier hours carry in needs a dense product, once for each tile.
    Only the first `early` unknowns have entries before the last tile.
    """
    align_stack()
    former = flush_subnormals()
    tiles, schur = len(factor.values), work.schur
    clear(work.carried[0])
    clear(work.carried[1])
    for panel in range(len(schur)):
        clear(schur[panel])
    for tile in range(tiles):
        _by_hour(factor.values[tile], work.hourly)
        own = factor.inverses[tile * WIDTH : (tile + 1) * WIDTH]
        for hour in range(len(own)):
            pack_for_products(own[hour], len(work.pull), work.inverses[hour])
        panels = len(schur) if tile == tiles - 1 else -(-early // width_for(schur))
        _add_tile(pattern, work.inverses[: len(own)], work, tile, panels)
    restore_subnormals(former)
