"""What is not worth building or running, and the program without it.

An interior point keeps a little of everything. What is on its way to 0 shows itself by shrinking
as fast as the barrier does.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gridfold._lp.hours.iterate import Iterate
from gridfold._lp.hours.kernels.tables import DUAL, SLACK
from gridfold._lp.hours.presolve import masked, presolved, without_dead_ends
from gridfold._lp.program import Block, Floats, Program
from gridfold._lp.sizes import Sizes

FALL = 3.0
"""A capacity is compared with what it was when the barrier was so many times as large."""
FADING = 0.4
"""It is idle if it has since shrunk by more than the barrier to this power."""
TRACE = 1e-3
"""Of its typical size: a flow above this is in use."""
DEAR = 0.01
"""A column is dear if running it at its typical size would add this share to the cost."""


def fading(program: Program, history: Sequence[tuple[float, Floats]], money: float) -> np.ndarray:
    """The capacities on their way to their lower bound, each of which costs less than `money`.

    `history` has the barrier and how much of each variable is in use, for the last iterations.
    """
    shared, (mu, used) = program.shared, history[-1]
    mu_before, before = next((pair for pair in history[::-1] if pair[0] >= FALL * mu), history[0])
    is_small = (shared.cost > 0) & np.isfinite(shared.lower) & (shared.cost * used < money)
    return is_small & (used <= before * (mu / mu_before) ** FADING)


def _without_traces(block: Block, point: Floats, sizes: Floats, money: float) -> Block:
    """Dear flows, such as shedding, are off where they would earn under half of their cost."""
    columns = list(block.columns)
    for j, (column, size) in enumerate(zip(block.columns, sizes, strict=True)):
        cost = block.weight * column.cost
        is_dear = np.mean(cost) * size * block.hours > DEAR * money * block.weight
        if is_dear and not (column.lower.shared or np.any(column.lower.constant)):
            is_off = (point[DUAL, j] > cost / 2) & (cost > 0) & (point[SLACK, j] < TRACE * size)
            columns[j] = replace(column, upper=masked(column.upper, ~is_off))
    return replace(block, columns=tuple(columns))


def without_idle(program: Program, sizes: Sizes, at: Iterate, unbuilt: np.ndarray) -> Program:
    """The standard program, presolved, with the `unbuilt` capacities at their lower bound."""
    shared = program.shared
    shared = replace(shared, upper=np.where(unbuilt, shared.lower, shared.upper))
    parts = zip(program.blocks, at.columns, sizes.columns, strict=True)
    blocks = tuple(_without_traces(*part, at.money) for part in parts)
    return without_dead_ends(presolved(replace(program, shared=shared, blocks=blocks)))
