"""Buy the little capacity that a window still lacks, instead of running another round."""

import numpy as np

from gridfold._lp.linear import Builder
from gridfold._lp.operation import TOLERANCE
from gridfold._lp.program import Floats, Program
from gridfold._lp.solvers import Outcome, simplex
from gridfold._lp.unlimited import growable
from gridfold._lp.window import Window, WindowResult
from gridfold._rounds.sizing import row_room

MOST_PURCHASES = 40
RECONSIDERED = 12
"""So many times the whole purchase is chosen anew. After that it only grows, which ends sooner."""


def _relief(window: Window, result: WindowResult, fine: float) -> Floats:
    """The unmet demand that one more unit of each shared variable would meet."""
    operation = window.operation
    relief = np.zeros(len(operation.shared))
    for column, reduced in zip(operation.block.columns, result.reduced_costs, strict=True):
        for limit, price in (
            (column.lower, reduced.clip(min=0)),
            (column.upper, reduced.clip(max=0)),
        ):
            for k, series in limit.shared.items():
                relief[k] -= price @ np.broadcast_to(series, operation.hours)[window.hours] / fine
    # What is left below this comes from running costs and steering, not from fines.
    return np.where(relief > 0.01 * relief.max(initial=0.0), relief, 0.0)


class Shop:
    """Finds the cheapest addition to `values` by cutting planes, one from each failed solve."""

    def __init__(self, program: Program, values: Floats) -> None:
        self.shared, self.values, self.blocks = program.shared, values, len(program.blocks)
        self.room = np.zeros(len(values))
        offered = growable(program)
        self.room[offered] = np.maximum(self.shared.upper - values, 0.0)[offered]
        self.planes: list[tuple[Floats, float]] = []

    def buy_for(self, window: Window, result: WindowResult, fine: float) -> Floats | None:
        """The capacities to try next, given that `result` left demand unmet. None if none help."""
        added = np.clip(window.operation.shared - self.values, 0.0, self.room)
        relief = _relief(window, result, fine)
        # Asking for a little too much ends the search sooner.
        self.planes.append((relief, relief @ added + 1.02 * result.unmet.sum() + 10 * TOLERANCE))

        builder = Builder()
        cost = np.maximum(self.shared.cost, 1e-9)
        bought = builder.columns(cost, added if len(self.planes) > RECONSIDERED else 0.0, self.room)
        for slope, need in self.planes:
            builder.entries(builder.rows(need, np.inf), bought, slope)
        # The blocks buy side by side, so each gets its part of what a shared limit has left.
        left = np.maximum(row_room(self.shared, self.values), 0.0) / self.blocks
        for row, (fall, rise) in zip(self.shared.rows, left, strict=True):
            terms = np.array(list(row.terms), int)
            builder.entries(builder.rows(-fall, rise), terms, list(row.terms.values()))
        answer = simplex(builder.build())
        return self.values + answer.values if answer.outcome is Outcome.OPTIMAL else None
