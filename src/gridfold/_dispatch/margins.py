"""A small margin on a round's capacities, so that the hourly check finds a dispatch."""

import numpy as np

from gridfold._lp.operation import TOLERANCE
from gridfold._lp.plans import is_no_worse, row_room
from gridfold._lp.problem import Floats, TwoStageLP
from gridfold._lp.unlimited import growable


def with_margin(problem: TwoStageLP, values: Floats, money: float) -> Floats:
    """The capacities, all raised by one share that costs at most `money`, within their limits."""
    first_stage = problem.first_stage
    # An interior point method leaves a trace of what it does not build.
    exact = np.where(values - first_stage.lower < TOLERANCE, first_stage.lower, values)
    values = exact if is_no_worse(first_stage, exact, values) else values
    free = np.zeros(len(values), bool)
    free[growable(problem)] = True
    free &= (values > 0) & (values < first_stage.upper - TOLERANCE)
    while True:
        share = min(money / max(float(np.abs(first_stage.cost[free]) @ values[free]), 1e-12), 1.0)
        raised = np.where(free, np.minimum(values * (1 + share), first_stage.upper), values)
        rooms = zip(first_stage.rows, row_room(first_stage, raised), strict=True)
        blocked = [k for row, room in rooms if room.min() < -TOLERANCE for k in row.terms]
        if not free[blocked].any():
            return raised
        free[blocked] = False
