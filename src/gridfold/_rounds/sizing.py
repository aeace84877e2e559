"""Small changes to a round's capacities: a margin, a purchase, and a trim."""

from collections.abc import Sequence

import numpy as np

from gridfold._lp.operation import TOLERANCE
from gridfold._lp.program import Floats, Ints, Limit, Program, Shared
from gridfold._lp.solvers import Outcome, solve
from gridfold._lp.window import Window


def growable(program: Program) -> Ints:
    """The shared variables of which more never makes a dispatch infeasible."""
    shared = program.shared
    useful, harmful = np.zeros((2, len(shared.keys)), bool)
    for block in program.blocks:
        for column in block.columns:
            for sign, limit in ((-1, column.lower), (1, column.upper)):
                for k, series in limit.shared.items():
                    useful[k] = True
                    harmful[k] |= np.any(sign * series < 0)
        for row in block.rows:
            for k, series in row.shared.items():
                tightens = np.where(series > 0, np.isfinite(row.upper), np.isfinite(row.lower))
                harmful[k] |= np.any(tightens & (series != 0))
        for budget in block.budgets:
            harmful[list(budget.shared)] = True
    return np.flatnonzero(useful & ~harmful & (shared.lower < shared.upper))


def _room(shared: Shared, values: Floats) -> Floats:
    """How far each shared row may fall and rise, over (row, 2). Negative where it is broken."""
    activity = [sum(a * values[k] for k, a in row.terms.items()) for row in shared.rows]
    pairs = zip(shared.rows, activity, strict=True)
    return np.array([(value - row.lower, row.upper - value) for row, value in pairs]).reshape(-1, 2)


def is_allowed(shared: Shared, values: Floats) -> bool:
    """Whether `values` keep the limits of the shared variables and their rows."""
    room = np.r_[_room(shared, values).ravel(), values - shared.lower, shared.upper - values]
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
        share = min(money / max(np.abs(shared.cost[free]) @ values[free], 1e-12), 1.0)
        raised = np.where(free, np.minimum(values * (1 + share), shared.upper), values)
        rooms = zip(shared.rows, _room(shared, raised), strict=True)
        blocked = [k for row, room in rooms if room.min() < -TOLERANCE for k in row.terms]
        if not free[blocked].any():
            return raised
        free[blocked] = False


def purchase(program: Program, window: Window, weight: float, fine: float) -> Floats | None:
    """The cheapest addition to the capacities with which `window` meets its demand."""
    shared, operation, builder = program.shared, window.operation, window.builder
    values, offered = operation.shared, growable(program)
    room = np.maximum(shared.upper - values, 0.0)[offered]
    cost = np.maximum(shared.cost[offered], 1e-6 * fine * weight) / weight
    bought = dict(zip(offered, builder.columns(cost, 0.0, room), strict=True))
    for j, column in enumerate(operation.block.columns):
        sides = ((-1, column.lower, operation.lower), (1, column.upper, operation.upper))
        for sign, limit, bound in sides:
            if wanted := [k for k in limit.shared if k in bought]:
                builder.free(window.columns[j], sign)
                rows = builder.rows(-np.inf, sign * bound[j, window.hours])
                builder.entries(rows, window.columns[j], sign)
                for k in wanted:
                    series = np.broadcast_to(limit.shared[k], operation.hours)[window.hours]
                    builder.entries(rows, bought[k], -sign * series)
    # The blocks buy side by side, so each gets its part of what a shared limit has left.
    left = np.maximum(_room(shared, values), 0.0) / len(program.blocks)
    for row, (fall, rise) in zip(shared.rows, left, strict=True):
        number = builder.rows(-fall, rise)
        for k in row.terms.keys() & bought.keys():
            builder.entries(number, bought[k], row.terms[k])
    window.allow_miss(window.rows[operation.demand_rows], 10 * max(fine, cost.max(initial=0.0)))
    answer = solve(builder.build(), tolerance=1e-5, quiet=True)
    if answer.outcome is not Outcome.OPTIMAL:
        return None
    added = np.zeros(len(values))
    added[offered] = answer.values[list(bought.values())]
    # A little more than the solver asks for covers its tolerance.
    added = np.where(added > TOLERANCE / 10, added * 1.001 + 10 * TOLERANCE, 0.0)
    generous = np.minimum(values + added, shared.upper)
    if is_allowed(shared, generous):
        return generous
    added[offered] = answer.values[list(bought.values())]
    return values + added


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
