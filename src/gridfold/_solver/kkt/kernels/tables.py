"""The tables that the kernels read.

A *segment* is a stretch of one subproblem's hours. Its hours are cut into *tiles* of one strip
each, and what belongs to columns is stored over (tile, column, field, hour of the tile). What
belongs to rows is stored over (row, hour), with room after the last hour. Rows that touch no other
hour are *local*, and come first. The others are *linked*. An *unknown* is a variable or a row of
the border.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gridfold._lp.problem import Floats

Records = NDArray[Any]

VALUE, SLACK, DUAL, THETA = 0, 1, 3, 5
"""The fields of a point, and but for the last, of a step. A slack and a dual take two fields each,
for the lower and the upper limit. Where there is no limit, the dual is 0 and the slack is 1.
A step holds the relative change of a slack or a dual."""
DUAL_RESIDUAL, SLACK_RESIDUAL = 0, 1
"""The fields of the residuals. The slacks' residuals take two, for the lower and upper limit."""
STEP, MORE = range(2)
"""The two directions that are stored: the step, and one that may be added to it."""
LOWER, UPPER, SUM, BOTH, LOWER_ALONE, UPPER_ALONE = range(6)
"""A link is part of a lower limit, of an upper limit, or of a sum over the hours. In a product,
all six name one of the weights that `factor._weigh` works out."""


def _record(*fields: str, **others: Any) -> np.dtype:
    return np.dtype([*((name, np.int32) for name in fields), *others.items()], align=True)


COEFFICIENT = _record("series", factor=float)
"""`factor` times one series of the segment's pool. Series 0 is 1 in every hour."""
COLUMN = _record(
    *("first_term", "stop_term", "first_link", "stop_link"),
    **dict.fromkeys(("cost", "lower", "upper", "scaling", "damping", "tie_break"), COEFFICIENT),
)
"""`scaling` is 1 / (the column's scale)**2, and 0 in the hours in which the column is fixed."""
TERM = _record("row", "lag", coefficient=COEFFICIENT)
"""The coefficient is stored in the hour of the column, and acts `lag` hours later."""
LINK = _record("unknown", "kind", coefficient=COEFFICIENT)
TIE = _record("row", "unknown", coefficient=COEFFICIENT)
PRODUCT = _record("entry", "column", "kind", "one", "other", factor=float)
"""Adds `factor * weight[column, kind] * series[one] * series[other]` to an entry."""
ENTRY = _record("row", "column", "lag", "entry")
PIVOT = _record(
    *("first_left", "stop_left", "first_below", "stop_below", "first_update", "stop_update"),
    floor=float,
)
UPDATE = _record("entry", "one", "other")


class Matrix(NamedTuple):
    """The coefficients of a segment."""

    series: Floats
    """Over (tile, series, hour of the tile)."""
    columns: Records
    terms: Records
    links: Records
    ties: Records
    """The border's variables in the hourly rows."""


class Pattern(NamedTuple):
    """Where one hour's normal equations have entries. Entry i is the pivot of local row i."""

    local_rows: int
    linked_rows: int
    pivots: Records
    """One for each row. Those of the linked rows have only a floor."""
    triangle: Records
    """The local factor by rows, and again by columns. `column` is the other index in both."""
    updates: Records
    mixed: Records
    """Linked rows by local rows. From here on, linked rows count from 0."""
    linked: Records
    """The upper triangle. With a lag, an entry belongs to the next hour."""
    coupling: Records
    """The next hour's linked rows by this hour's."""
    border: Records
    """All rows by unknowns, sorted by unknown. Linked rows count on from the local ones."""


class Factor(NamedTuple):
    """A segment's part of the factorisation."""

    hours: int
    values: Floats
    """The entries of the pattern, over (tile, entry, hour of the tile)."""
    inverses: Floats
    """Over (hour, packed entry): the inverse of the linked rows' Cholesky factor."""
