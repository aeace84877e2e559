"""A small LP of the whole year, for what no single segment can see.

Its hours are grouped, week by week, by their net load. It gives the first prices, and it joins
the capacities on which the segments have settled into a draft with one path for each store.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.cluster.hierarchy import fcluster, ward

from gridfold._errors import GridfoldError
from gridfold._lp.aggregate import add_shared
from gridfold._lp.linear import Builder
from gridfold._lp.operation import Operation
from gridfold._lp.partition import GROUPS, Partition, join
from gridfold._lp.program import Block, Floats, Program, RowKind, Shared
from gridfold._lp.relaxation import Relaxation
from gridfold._lp.solvers import Outcome, solve
from gridfold._rounds.first import first_partition
from gridfold._rounds.infeasible import Shortage
from gridfold._rounds.method import Task, solve_partitions
from gridfold._rounds.sizing import is_allowed
from gridfold._rounds.state import Draft, Proposal, Status
from gridfold._rounds.steering import windows

GROUPS_PER_WEEK = 16
PREMIUM = 2.0
"""Capacity beyond the segments' costs this many times its price, so little but need adds any."""


def refuse_risk(task: Task) -> None:
    if task.program.risk and task.program.risk.omega:
        raise GridfoldError(
            f"solve.method: {task.settings.method} cannot take a risk preference, since the worst "
            "scenarios are only known over a whole year. Use `adaptive` or `direct`."
        )


def _net_load(block: Block, shared: Floats) -> Floats:
    """Demand less the most that can be supplied, over (hour, bus), up to a constant."""
    operation = Operation(block, shared)
    net = np.array(operation.row_lower)
    most = operation.coefficient.clip(min=0) * np.nan_to_num(
        operation.upper[operation.term_column], posinf=0.0
    )
    np.subtract.at(net, operation.term_row, most)
    return np.c_[np.zeros(block.hours), np.nan_to_num(net[operation.demand_rows].T, neginf=0.0)]


def _by_net_load(block: Block, shared: Floats) -> Partition:
    """Group hours of like net load. Each week's peak stands alone, since it sizes the plants."""
    net, groups = _net_load(block, shared), np.zeros((2, block.hours), int)
    for start, stop in windows(block):
        week = net[start:stop]
        groups[0, start:stop] = start
        if len(week) > 1:
            groups[1, start:stop] = fcluster(ward(week), GROUPS_PER_WEEK - 1, "maxclust")
            groups[1, start + week.sum(axis=1).argmax()] = 0
    first = first_partition(block)
    layers = zip(block.rows, first.layer_of_row, strict=True)
    fine = {GROUPS, *(layer for row, layer in layers if row.kind is RowKind.STORAGE)}
    labels = (join(*groups) if layer in fine else old for layer, old in enumerate(first.labels))
    return Partition(first.layer_of_row, tuple(labels))


def _outline(task: Task, program: Program, shared: Floats | None) -> Relaxation | Status:
    """Solve `program` on the groups that suit these capacities, or on the coarsest."""
    partitions = tuple(
        first_partition(block) if shared is None else _by_net_load(block, shared)
        for block in program.blocks
    )
    # A round that has solved its segments is worth finishing.
    found = solve_partitions(replace(task, program=program, deadline=None), partitions)
    if isinstance(found, Proposal):
        assert isinstance(found.draft, Relaxation)
        return found.draft
    return found


def first_outline(task: Task) -> Relaxation | Status:
    """The net load depends on what is built, so each outline groups the hours for the next."""
    outline = _outline(task, task.program, None)
    for _ in range(2):
        if isinstance(outline, Relaxation):
            outline = _outline(task, task.program, outline.shared)
    return outline


def nearest_allowed(shared: Shared, wanted: Floats, settled: NDArray[np.bool_]) -> Floats:
    """Each segment keeps the limits that capacities share, but a mix of the segments may not.

    What is not `settled` gives way first.
    """
    wanted = np.clip(wanted, shared.lower, shared.upper)
    if is_allowed(shared, wanted):
        return wanted
    builder = Builder()
    add_shared(builder, replace(shared, cost=np.zeros(len(wanted))))
    rows = builder.rows(wanted, wanted)
    builder.entries(rows, np.arange(len(wanted)), 1.0)
    for sign in (1.0, -1.0):
        builder.entries(rows, builder.columns(np.where(settled, 1.0, 1e-3), 0.0, np.inf), sign)
    answer = solve(builder.build())
    return answer.values[: len(wanted)] if answer.outcome is Outcome.OPTIMAL else shared.lower


def with_headroom(program: Program, draft: Draft, shares: Floats) -> tuple[Block, ...]:
    """The blocks, with each budget tighter by the block's share of what the draft spends of it."""
    blocks = []
    for number, (block, share) in enumerate(zip(program.blocks, shares, strict=True)):
        flows, budgets = draft.dispatch(program, number), []
        for budget in block.budgets:
            gross = sum(np.abs(series * flows[j]).sum() for j, series in budget.columns.items())
            room = min(share * gross, (budget.upper - budget.lower) / 2)
            budgets.append(replace(budget, lower=budget.lower + room, upper=budget.upper - room))
        blocks.append(replace(block, budgets=tuple(budgets)))
    return tuple(blocks)


def joined(
    task: Task,
    wanted: Floats,
    settled: NDArray[np.bool_],
    at_cost: NDArray[np.bool_] | None = None,
    blocks: tuple[Block, ...] = (),
) -> Relaxation | Status:
    """A draft with at least the `wanted` capacities, where they are `settled`.

    It sizes the other shared variables, and adds to those `at_cost` wherever that pays.
    If it can, it keeps to `blocks` instead of the program's own.
    """
    program, shared = task.program, task.program.shared
    wanted = nearest_allowed(shared, wanted, settled)
    dearer = settled if at_cost is None else settled & ~at_cost
    premium = np.where(dearer, (PREMIUM - 1) * shared.cost, 0.0)
    least = replace(
        shared,
        lower=np.where(settled, wanted, shared.lower),
        cost=shared.cost + premium,
        constant=shared.constant - float(premium @ wanted),
    )
    try:
        return _outline(
            task, replace(program, shared=least, blocks=blocks or program.blocks), wanted
        )
    except Shortage:
        # Plants that must run can be too large for the year, though each suits its segment.
        return _outline(task, program, wanted)


def priced(shared: Shared) -> NDArray[np.bool_]:
    """The shared variables that are investments: each unit above a least amount has a cost."""
    return (shared.cost > 0) & np.isfinite(shared.lower) & (shared.lower < shared.upper)
