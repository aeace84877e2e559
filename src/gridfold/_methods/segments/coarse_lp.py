"""A small LP of the whole year, for what no single segment can see.

Its hours are grouped, week by week, by their net load. It gives the first prices, and it joins
the capacities on which the segments have settled into a candidate with one path for each store.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy.cluster.hierarchy import fcluster, ward

from gridfold._base.errors import GridfoldError
from gridfold._lp.aggregate import add_first_stage
from gridfold._lp.candidate import Candidate
from gridfold._lp.linear import Builder
from gridfold._lp.operation import Operation
from gridfold._lp.partition import GROUPS, Partition, join
from gridfold._lp.plans import is_allowed
from gridfold._lp.problem import FirstStage, Floats, RowKind, Subproblem, TwoStageLP
from gridfold._lp.relaxation import Relaxation
from gridfold._lp.solvers import Outcome, solve
from gridfold._lp.windows import windows
from gridfold._methods.rounds.first_partition import first_partition
from gridfold._methods.rounds.infeasible import Shortage
from gridfold._methods.rounds.state import RoundResult, Status
from gridfold._methods.rounds.task import Task, solve_partitions

GROUPS_PER_WEEK = 16
PREMIUM = 2.0
"""Capacity beyond the segments' costs this many times its price, so little but need adds any."""


def refuse_risk(task: Task) -> None:
    if task.problem.risk and task.problem.risk.omega:
        raise GridfoldError(
            f"solve.method: {task.settings.method} cannot take a risk preference, since the worst "
            "scenarios are only known over a whole year. Use `adaptive` or `direct`."
        )


def _net_load(subproblem: Subproblem, first_stage: Floats) -> Floats:
    """Demand less the most that can be supplied, over (hour, bus), up to a constant."""
    operation = Operation(subproblem, first_stage)
    net = np.array(operation.row_lower)
    most = operation.coefficient.clip(min=0) * np.nan_to_num(
        operation.upper[operation.term_column], posinf=0.0
    )
    np.subtract.at(net, operation.term_row, most)
    return np.c_[
        np.zeros(subproblem.hours), np.nan_to_num(net[operation.demand_rows].T, neginf=0.0)
    ]


def _by_net_load(subproblem: Subproblem, first_stage: Floats) -> Partition:
    """Group hours of like net load. Each week's peak stands alone, since it sizes the plants."""
    net, groups = _net_load(subproblem, first_stage), np.zeros((2, subproblem.hours), int)
    for start, stop in windows(subproblem):
        week = net[start:stop]
        groups[0, start:stop] = start
        if len(week) > 1:
            groups[1, start:stop] = fcluster(ward(week), GROUPS_PER_WEEK - 1, "maxclust")
            groups[1, start + week.sum(axis=1).argmax()] = 0
    first = first_partition(subproblem)
    layers = zip(subproblem.rows, first.layer_of_row, strict=True)
    penalty = {GROUPS, *(layer for row, layer in layers if row.kind is RowKind.STORAGE)}
    labels = (join(*groups) if layer in penalty else old for layer, old in enumerate(first.labels))
    return Partition(first.layer_of_row, tuple(labels))


def _coarse_lp(task: Task, problem: TwoStageLP, first_stage: Floats | None) -> Relaxation | Status:
    """Solve `problem` on the groups that suit these capacities, or on the coarsest."""
    partitions = tuple(
        first_partition(subproblem)
        if first_stage is None
        else _by_net_load(subproblem, first_stage)
        for subproblem in problem.subproblems
    )
    # A round that has solved its segments is worth finishing.
    found = solve_partitions(replace(task, problem=problem, deadline=None), partitions)
    if isinstance(found, RoundResult):
        assert isinstance(found.candidate, Relaxation)
        return found.candidate
    return found


def first_coarse_lp(task: Task) -> Relaxation | Status:
    """The net load depends on what is built, so each coarse LP groups the hours for the next."""
    coarse_lp = _coarse_lp(task, task.problem, None)
    for _ in range(2):
        if isinstance(coarse_lp, Relaxation):
            coarse_lp = _coarse_lp(task, task.problem, coarse_lp.first_stage)
    return coarse_lp


def nearest_allowed(first_stage: FirstStage, wanted: Floats, settled: NDArray[np.bool_]) -> Floats:
    """Each segment keeps the limits that capacities share, but a mix of the segments may not.

    What is not `settled` gives way first.
    """
    wanted = np.clip(wanted, first_stage.lower, first_stage.upper)
    if is_allowed(first_stage, wanted):
        return wanted
    builder = Builder()
    add_first_stage(builder, replace(first_stage, cost=np.zeros(len(wanted))))
    rows = builder.rows(wanted, wanted)
    builder.entries(rows, np.arange(len(wanted)), 1.0)
    for sign in (1.0, -1.0):
        builder.entries(rows, builder.columns(np.where(settled, 1.0, 1e-3), 0.0, np.inf), sign)
    answer = solve(builder.build())
    return answer.values[: len(wanted)] if answer.outcome is Outcome.OPTIMAL else first_stage.lower


def with_headroom(
    problem: TwoStageLP, candidate: Candidate, shares: Floats
) -> tuple[Subproblem, ...]:
    """The subproblems, with each budget tighter by a share of what the candidate spends of it."""
    subproblems = []
    for number, (subproblem, share) in enumerate(zip(problem.subproblems, shares, strict=True)):
        flows, budgets = candidate.dispatch(problem, number), []
        for budget in subproblem.budgets:
            gross = sum(np.abs(series * flows[j]).sum() for j, series in budget.columns.items())
            room = min(share * gross, (budget.upper - budget.lower) / 2)
            budgets.append(replace(budget, lower=budget.lower + room, upper=budget.upper - room))
        subproblems.append(replace(subproblem, budgets=tuple(budgets)))
    return tuple(subproblems)


def joined(
    task: Task,
    wanted: Floats,
    settled: NDArray[np.bool_],
    at_cost: NDArray[np.bool_] | None = None,
    subproblems: tuple[Subproblem, ...] = (),
) -> Relaxation | Status:
    """A candidate with at least the `wanted` capacities, where they are `settled`.

    It sizes the other first-stage variables, and adds to those `at_cost` wherever that pays.
    If it can, it keeps to `subproblems` instead of the problem's own.
    """
    problem, first_stage = task.problem, task.problem.first_stage
    wanted = nearest_allowed(first_stage, wanted, settled)
    dearer = settled if at_cost is None else settled & ~at_cost
    premium = np.where(dearer, (PREMIUM - 1) * first_stage.cost, 0.0)
    least = replace(
        first_stage,
        lower=np.where(settled, wanted, first_stage.lower),
        cost=first_stage.cost + premium,
        constant=first_stage.constant - float(premium @ wanted),
    )
    try:
        return _coarse_lp(
            task,
            replace(problem, first_stage=least, subproblems=subproblems or problem.subproblems),
            wanted,
        )
    except Shortage:
        # Plants that must run can be too large for the year, though each suits its segment.
        return _coarse_lp(task, problem, wanted)


def priced(first_stage: FirstStage) -> NDArray[np.bool_]:
    """The first-stage variables that are investments: each unit above a least amount has a cost."""
    return (
        (first_stage.cost > 0)
        & np.isfinite(first_stage.lower)
        & (first_stage.lower < first_stage.upper)
    )
