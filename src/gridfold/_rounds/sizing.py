"""Small changes to a round's capacities: a margin before the check, and a trim after it."""

from collections.abc import Sequence

import numpy as np

from gridfold._lp.operation import TOLERANCE, Operation, total_cost
from gridfold._lp.program import Floats, Limit, Program, Shared, Solution
from gridfold._lp.unlimited import growable
from gridfold._rounds.state import Best, Resolution


def row_room(shared: Shared, values: Floats) -> Floats:
    """How far each shared row may fall and rise, over (row, 2). Negative where it is broken."""
    activity = [sum(a * values[k] for k, a in row.terms.items()) for row in shared.rows]
    pairs = zip(shared.rows, activity, strict=True)
    return np.array([(value - row.lower, row.upper - value) for row, value in pairs]).reshape(-1, 2)


def is_allowed(shared: Shared, values: Floats) -> bool:
    """Whether `values` keep the limits of the shared variables and their rows."""
    room = np.r_[row_room(shared, values).ravel(), values - shared.lower, shared.upper - values]
    return bool((room >= -TOLERANCE).all())


def with_margin(program: Program, values: Floats, money: float) -> Floats:
    """The capacities, all raised by one share that costs at most `money`, within their limits."""
    shared = program.shared
    # An interior point method leaves a trace of what it does not build.
    exact = np.where(values - shared.lower < TOLERANCE, shared.lower, values)
    values = exact if is_allowed(shared, exact) else values
    free = np.zeros(len(values), bool)
    free[growable(program)] = True
    free &= (values > 0) & (values < shared.upper - TOLERANCE)
    while True:
        share = min(money / max(float(np.abs(shared.cost[free]) @ values[free]), 1e-12), 1.0)
        raised = np.where(free, np.minimum(values * (1 + share), shared.upper), values)
        rooms = zip(shared.rows, row_room(shared, raised), strict=True)
        blocked = [k for row, room in rooms if room.min() < -TOLERANCE for k in row.terms]
        if not free[blocked].any():
            return raised
        free[blocked] = False


def trimmed(program: Program, values: Floats, dispatch: Sequence[Floats]) -> Floats:
    """The capacities less what the dispatch never uses, the dearest first."""
    shared, values = program.shared, values.copy()
    limits: dict[int, list[tuple[int, Limit, Floats]]] = {int(k): [] for k in growable(program)}
    for block, flows in zip(program.blocks, dispatch, strict=True):
        for column, flow in zip(block.columns, flows, strict=True):
            for sign, limit in ((-1, column.lower), (1, column.upper)):
                for k in limit.shared.keys() & limits.keys():
                    limits[k].append((sign, limit, flow))
        for row in block.rows:
            for k in row.shared:
                limits.pop(k, None)
    for k in sorted(limits, key=lambda k: -shared.cost[k]):
        spare = values[k] - shared.lower[k]
        for sign, limit, flow in limits[k]:
            slope = np.broadcast_to(sign * limit.shared[k], flow.shape)
            unused = sign * (limit.at(values) - flow)
            spare = (unused[slope > 0] / slope[slope > 0]).min(initial=spare)
        smaller = values.copy()
        smaller[k] -= max(spare, 0.0)
        if shared.cost[k] >= 0 and is_allowed(shared, smaller):
            values = smaller
    return values


def checked_plan(
    program: Program, shared: Floats, dispatch: Sequence[Floats], resolution: Resolution
) -> Best | None:
    """The trimmed plan with its cost, if it holds in every hour."""
    shared, running = trimmed(program, shared, dispatch), []
    for block, flows in zip(program.blocks, dispatch, strict=True):
        operation = Operation(block, shared)
        if not operation.holds(flows):
            return None
        running.append(operation.running_cost(flows))
    if not is_allowed(program.shared, shared):
        return None
    return Best(total_cost(program, shared, running), Solution(shared, tuple(dispatch)), resolution)
