"""What is not worth building or running, and the problem without it.

An interior point keeps a little of everything. What is on its way to 0 shows itself by shrinking
as fast as the barrier does.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gridfold._lp.hours.iterate import Iterate
from gridfold._lp.hours.kernels.tables import DUAL, SLACK
from gridfold._lp.hours.presolve import masked, presolved, without_dead_ends
from gridfold._lp.problem import FirstStage, Floats, Subproblem, TwoStageLP
from gridfold._lp.sizes import Sizes

FALL = 3.0
"""A capacity is compared with what it was when the barrier was so many times as large."""
FADING = 0.4
"""It is idle if it has since shrunk by more than the barrier to this power."""
TRACE = 1e-3
"""Of its typical size: a flow above this is in use."""
DEAR = 0.01
"""A column is dear if running it at its typical size would add this share to the cost."""


def fading(
    problem: TwoStageLP, history: Sequence[tuple[float, Floats]], money: float
) -> np.ndarray:
    """The capacities on their way to their lower bound, each of which costs less than `money`.

    `history` has the barrier and how much of each variable is in use, for the last iterations.
    """
    first_stage, (mu, used) = problem.first_stage, history[-1]
    mu_before, before = next((pair for pair in history[::-1] if pair[0] >= FALL * mu), history[0])
    is_small = (
        (first_stage.cost > 0) & np.isfinite(first_stage.lower) & (first_stage.cost * used < money)
    )
    return is_small & (used <= before * (mu / mu_before) ** FADING)


def _without_traces(
    subproblem: Subproblem, point: Floats, sizes: Floats, money: float
) -> Subproblem:
    """Dear flows, such as shedding, are off where they would earn under half of their cost."""
    columns = list(subproblem.columns)
    for j, (column, size) in enumerate(zip(subproblem.columns, sizes, strict=True)):
        cost = subproblem.weight * column.cost
        is_dear = np.mean(cost) * size * subproblem.hours > DEAR * money * subproblem.weight
        if is_dear and not (column.lower.first_stage or np.any(column.lower.constant)):
            is_off = (point[DUAL, j] > cost / 2) & (cost > 0) & (point[SLACK, j] < TRACE * size)
            columns[j] = replace(column, upper=masked(column.upper, ~is_off))
    return replace(subproblem, columns=tuple(columns))


def _with_followers(first_stage: FirstStage) -> FirstStage:
    """Fix what an equation ties to fixed capacities, such as an unbuilt charger's discharger."""
    lower, upper, has_changed = first_stage.lower.copy(), first_stage.upper.copy(), True
    while has_changed:
        has_changed = False
        for row in first_stage.rows:
            if len(moving := [k for k, a in row.terms.items() if a and lower[k] < upper[k]]) == 1:
                (k,) = moving
                given = sum(a * lower[other] for other, a in row.terms.items() if other != k and a)
                value = (row.lower - given) / row.terms[k]
                lower[k] = upper[k] = np.clip(value, lower[k], upper[k])
                has_changed = True
    return replace(first_stage, lower=lower, upper=upper)


def without_idle(problem: TwoStageLP, sizes: Sizes, at: Iterate, unbuilt: np.ndarray) -> TwoStageLP:
    """The standard problem, presolved, with the `unbuilt` capacities at their lower bound."""
    first_stage = problem.first_stage
    upper = np.where(unbuilt, first_stage.lower, first_stage.upper)
    first_stage = _with_followers(replace(first_stage, upper=upper))
    parts = zip(problem.subproblems, at.columns, sizes.columns, strict=True)
    subproblems = tuple(_without_traces(*part, at.money) for part in parts)
    return without_dead_ends(
        presolved(replace(problem, first_stage=first_stage, subproblems=subproblems))
    )
