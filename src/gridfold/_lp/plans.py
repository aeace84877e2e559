"""Turn a dispatch into a plan by checking it in every hour, and compare its cost with a bound."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gridfold._lp.operation import TOLERANCE, Operation, total_cost
from gridfold._lp.problem import FirstStage, Floats, Limit, Solution, TwoStageLP
from gridfold._lp.unlimited import growable


class Feasible(NamedTuple):
    """A solution that holds in every hour, with its cost."""

    cost: float
    solution: Solution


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


def is_no_worse(first_stage: FirstStage, new: Floats, old: Floats) -> bool:
    """Whether `new` violates no first-stage row by more than `old` does."""
    return bool((row_room(first_stage, new) >= np.minimum(row_room(first_stage, old), 0.0)).all())


def trimmed(problem: TwoStageLP, values: Floats, dispatch: Sequence[Floats]) -> Floats:
    """Reduce the capacities by what the dispatch never uses, the dearest first."""
    first_stage, values = problem.first_stage, values.copy()
    limits: dict[int, list[tuple[int, Limit, Floats]]] = {int(k): [] for k in growable(problem)}
    for n in problem.held:
        for column, flow in zip(problem.subproblems[n].columns, dispatch[n], strict=True):
            for sign, limit in ((-1, column.lower), (1, column.upper)):
                for k in limit.first_stage.keys() & limits.keys():
                    limits[k].append((sign, limit, flow))
    for row in (row for subproblem in problem.subproblems for row in subproblem.rows):
        for k in row.first_stage:
            limits.pop(k, None)
    rows_of = defaultdict(list)
    for joint in first_stage.rows:
        for k in joint.terms:
            rows_of[k].append(joint)
    for k in sorted(limits, key=lambda k: -first_stage.cost[k]):
        spare = values[k] - first_stage.lower[k]
        for sign, limit, flow in limits[k]:
            slope = np.broadcast_to(sign * limit.first_stage[k], flow.shape)
            unused = sign * (limit.at(values) - flow)
            spare = (unused[slope > 0] / slope[slope > 0]).min(initial=spare)
        smaller = values.copy()
        smaller[k] -= max(problem.ranks.min(spare), 0.0)
        with_own_rows = replace(first_stage, rows=tuple(rows_of[k]))
        if first_stage.cost[k] >= 0 and is_no_worse(with_own_rows, smaller, values):
            values = smaller
    return values


def checked(
    problem: TwoStageLP, first_stage: Floats, dispatch: Sequence[Floats]
) -> Feasible | None:
    """Return the trimmed solution with its cost, or None if it fails in some hour."""
    first_stage, holds = trimmed(problem, first_stage, dispatch), True
    running = np.zeros(len(problem.subproblems))
    for n in problem.held:
        operation = Operation(problem.subproblems[n], first_stage)
        if not (holds := operation.holds(dispatch[n])):
            break
        running[n] = operation.running_cost(dispatch[n])
    if problem.ranks.any(not (holds and is_allowed(problem.first_stage, first_stage))):
        return None
    cost = total_cost(problem, first_stage, problem.ranks.summed(running).tolist())
    return Feasible(cost, Solution(first_stage, tuple(dispatch)))


def relative_gap(cost: float | None, lower_bound: float | None, tiny: float = 0.0) -> float | None:
    """`(cost - lower_bound) / |cost|`, and 0 where both lie within `tiny` of 0."""
    if cost is None or lower_bound is None:
        return None
    if max(abs(cost), abs(lower_bound)) <= tiny:
        return 0.0
    return (cost - lower_bound) / abs(cost) if cost else None


def closes_gap(cost: float, lower_bound: float | None, allowed: float) -> bool:
    gap = relative_gap(cost, lower_bound, TOLERANCE)
    # The stored plan's cost is worked out again, and must not land just past the gap.
    return gap is not None and gap <= allowed * (1 - 1e-4)
