"""Capacity repair: add the little capacity that a window still lacks."""

import numpy as np

from gridfold._dispatch.window import Window, WindowResult
from gridfold._lp.linear import Builder
from gridfold._lp.operation import TOLERANCE
from gridfold._lp.plans import row_room
from gridfold._lp.problem import Floats, TwoStageLP
from gridfold._lp.solvers import Outcome, simplex
from gridfold._lp.unlimited import growable

MOST_REPAIRS = 40
RECONSIDERED = 12
"""So many times the whole addition is chosen anew. After that it only grows, which ends sooner."""


def _relief(window: Window, result: WindowResult, penalty: float) -> Floats:
    """The unmet demand that one more unit of each first-stage variable would meet."""
    operation = window.operation
    relief = np.zeros(len(operation.first_stage))
    for column, reduced in zip(operation.subproblem.columns, result.reduced_costs, strict=True):
        for limit, price in (
            (column.lower, reduced.clip(min=0)),
            (column.upper, reduced.clip(max=0)),
        ):
            for k, series in limit.first_stage.items():
                relief[k] -= (
                    price @ np.broadcast_to(series, operation.hours)[window.hours] / penalty
                )
    # What is left below this comes from running costs and targets, not from unmet demand.
    return np.where(relief > 0.01 * relief.max(initial=0.0), relief, 0.0)


class CapacityRepair:
    """Finds the cheapest addition to `values` by cutting planes, one from each failed solve."""

    def __init__(self, problem: TwoStageLP, values: Floats) -> None:
        self.first_stage, self.values, self.subproblems = (
            problem.first_stage,
            values,
            len(problem.subproblems),
        )
        self.room = np.zeros(len(values))
        offered = growable(problem)
        self.room[offered] = np.maximum(self.first_stage.upper - values, 0.0)[offered]
        self.planes: list[tuple[Floats, float]] = []

    def capacities_for(self, window: Window, result: WindowResult, penalty: float) -> Floats | None:
        """The capacities to try next, given that `result` left demand unmet. None if none help."""
        added = np.clip(window.operation.first_stage - self.values, 0.0, self.room)
        relief = _relief(window, result, penalty)
        # Asking for a little too much ends the search sooner.
        self.planes.append((relief, relief @ added + 1.02 * result.unmet.sum() + 10 * TOLERANCE))

        builder = Builder()
        cost = np.maximum(self.first_stage.cost, 1e-9)
        repaired = builder.columns(
            cost, added if len(self.planes) > RECONSIDERED else 0.0, self.room
        )
        for slope, need in self.planes:
            builder.entries(builder.rows(need, np.inf), repaired, slope)
        # Subproblems are repaired side by side, so each gets its part of what a limit has left.
        left = np.maximum(row_room(self.first_stage, self.values), 0.0) / self.subproblems
        for row, (fall, rise) in zip(self.first_stage.rows, left, strict=True):
            terms = np.array(list(row.terms), int)
            builder.entries(builder.rows(-fall, rise), terms, list(row.terms.values()))
        answer = simplex(builder.build())
        return self.values + answer.values if answer.outcome is Outcome.OPTIMAL else None
