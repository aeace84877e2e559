"""What the passes over all columns and hours share: their arguments, and a column's products."""

from typing import Any, NamedTuple

from gridfold._lp.problem import Floats
from gridfold._solver.kkt.kernels.simd import (
    WIDTH,
    add_to,
    helper,
    load,
    store,
    strip,
)
from gridfold._solver.kkt.kernels.tables import (
    LOWER,
    SUM,
    UPPER,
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
def transposed_product(matrix: Matrix, tile: int, j: int, prices: Floats, unknowns: Floats) -> Any:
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
def scatter_column(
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
