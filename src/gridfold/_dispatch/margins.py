"""Small changes to a round's capacities: a margin before the check, and a trim after it."""

from collections.abc import Sequence

import numpy as np

from gridfold._lp.operation import TOLERANCE
from gridfold._lp.problem import FirstStage, Floats, Limit, TwoStageLP
from gridfold._lp.unlimited import growable


def row_room(first_stage: FirstStage, values: Floats) -> Floats:
    """How far each first-stage row may fall and rise, over (row, 2). Negative if broken."""
    activity = [sum(a * values[k] for k, a in row.terms.items()) for row in first_stage.rows]
    pairs = zip(first_stage.rows, activity, strict=True)
    return np.array([(value - row.lower, row.upper - value) for row, value in pairs]).reshape(-1, 2)


def is_allowed(first_stage: FirstStage, values: Floats) -> bool:
    """Whether `values` keep the limits of the first-stage variables and their rows."""
    room = np.r_[
        row_room(first_stage, values).ravel(),
        values - first_stage.lower,
        first_stage.upper - values,
    ]
    return bool((room >= -TOLERANCE).all())


def _is_no_worse(first_stage: FirstStage, new: Floats, old: Floats) -> bool:
    """The tolerance is for a solver's noise, and no change is to use it up."""
    return bool((row_room(first_stage, new) >= np.minimum(row_room(first_stage, old), 0.0)).all())


def with_margin(problem: TwoStageLP, values: Floats, money: float) -> Floats:
    """The capacities, all raised by one share that costs at most `money`, within their limits."""
    first_stage = problem.first_stage
    # An interior point method leaves a trace of what it does not build.
    exact = np.where(values - first_stage.lower < TOLERANCE, first_stage.lower, values)
    values = exact if _is_no_worse(first_stage, exact, values) else values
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


def trimmed(problem: TwoStageLP, values: Floats, dispatch: Sequence[Floats]) -> Floats:
    """The capacities less what the dispatch never uses, the dearest first."""
    first_stage, values = problem.first_stage, values.copy()
    limits: dict[int, list[tuple[int, Limit, Floats]]] = {int(k): [] for k in growable(problem)}
    for subproblem, flows in zip(problem.subproblems, dispatch, strict=True):
        for column, flow in zip(subproblem.columns, flows, strict=True):
            for sign, limit in ((-1, column.lower), (1, column.upper)):
                for k in limit.first_stage.keys() & limits.keys():
                    limits[k].append((sign, limit, flow))
        for row in subproblem.rows:
            for k in row.first_stage:
                limits.pop(k, None)
    for k in sorted(limits, key=lambda k: -first_stage.cost[k]):
        spare = values[k] - first_stage.lower[k]
        for sign, limit, flow in limits[k]:
            slope = np.broadcast_to(sign * limit.first_stage[k], flow.shape)
            unused = sign * (limit.at(values) - flow)
            spare = (unused[slope > 0] / slope[slope > 0]).min(initial=spare)
        smaller = values.copy()
        smaller[k] -= max(spare, 0.0)
        if first_stage.cost[k] >= 0 and _is_no_worse(first_stage, smaller, values):
            values = smaller
    return values
