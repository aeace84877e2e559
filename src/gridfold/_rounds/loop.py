"""The one loop of all methods: record the last round, then stop or propose the next.

`advance` and `check.check_blocks` are the two kinds of job. The workflow runs them through
checkpoints, and `run` runs them in this process.
"""

import sys
import time
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gridfold._config.solve import SolveSettings
from gridfold._lp.operation import TOLERANCE, Operation, total_cost
from gridfold._lp.partition import Partition
from gridfold._lp.program import Floats, Program, Solution
from gridfold._rounds.check import check_blocks
from gridfold._rounds.method import Task, method_named
from gridfold._rounds.sizing import is_allowed, trimmed
from gridfold._rounds.state import Best, Checked, Record, State, Status, relative_gap


def _offer(program: Program, state: State, shared: Floats, dispatch: list[Floats]) -> State:
    """Keep this plan if it holds in every hour and is the cheapest so far."""
    shared = trimmed(program, shared, dispatch)
    running = []
    for block, flows in zip(program.blocks, dispatch, strict=True):
        operation = Operation(block, shared)
        if not operation.holds(flows):
            return state
        running.append(operation.running_cost(flows))
    cost = total_cost(program, shared, running)
    if not is_allowed(program.shared, shared) or (state.best and state.best.cost <= cost):
        return state
    return replace(state, best=Best(cost, Solution(shared, tuple(dispatch))))


def _gap(state: State) -> float | None:
    return relative_gap(state.best.cost if state.best else None, state.lower_bound, TOLERANCE)


def _is_certified(state: State, settings: SolveSettings) -> bool:
    gap = _gap(state)
    # The stored plan's cost is worked out again, and must not land just past the gap.
    return gap is not None and gap <= settings.gap * (1 - 1e-4)


def describe(record: Record) -> str:
    """A round in one line."""

    def money(value: float | None) -> str:
        return "none yet" if value is None else f"{value:.6e} EUR"

    gap = "open" if record.gap is None else f"{record.gap:.3%}"
    return (
        f"Round {record.round}: lower bound {money(record.lower_bound)}, "
        f"cost {money(record.cost)}, "
        f"gap {gap}, {record.groups:,} groups for {record.hours:,} hours, {record.seconds:.1f} s"
    )


def _recorded(program: Program, state: State) -> State:
    proposal, money = state.proposal, program.units.money
    assert proposal is not None
    hours = sum(block.hours for block in program.blocks)
    record = Record(
        round=len(state.records) + 1,
        lower_bound=None if state.lower_bound is None else state.lower_bound * money,
        cost=state.best.cost * money if state.best else None,
        gap=_gap(state),
        groups=sum(partition.groups for partition in proposal.partitions) or hours,
        hours=hours,
        solver_iterations=proposal.iterations,
        solver_seconds=proposal.solver_seconds,
        round_seconds=state.pending_seconds,
        seconds=state.seconds,
        shared=proposal.draft.shared,
    )
    print(describe(record), file=sys.stderr, flush=True)
    return replace(state, records=(*state.records, record), pending_seconds=0.0)


def _ended(program: Program, settings: SolveSettings, state: State, reason: Status) -> State:
    return replace(
        _recorded(program, state) if state.proposal else state,
        status=Status.CERTIFIED if _is_certified(state, settings) else reason,
        bases={},
    )


def advance(
    program: Program,
    settings: SolveSettings,
    state: State,
    checked: Sequence[Checked] = (),
    threads: int = 1,
    start: tuple[Partition, ...] | None = None,
) -> State:
    """Take in the checks of the state's proposal, and end the loop or make the next proposal."""
    started = time.monotonic()
    checks = tuple(sorted((c for job in checked for c in job.checks), key=lambda c: c.number))
    if checks:
        seconds = state.pending_seconds + max(job.seconds for job in checked)
        state = replace(state, bases={c.number: c.bases for c in checks}, pending_seconds=seconds)
        rolled = [check.rolled for check in checks if check.rolled]
        if len(rolled) == len(checks):
            shared = np.max([one.shared for one in rolled], axis=0)
            state = _offer(program, state, shared, [one.dispatch for one in rolled])
    if state.ending or _is_certified(state, settings):
        return _ended(program, settings, state, state.ending or Status.CERTIFIED)

    limit = settings.time_limit
    # The first round always runs, since without it there is nothing to return.
    deadline = started + limit - state.seconds if limit and state.proposal else None
    task = Task(program, settings, state, checks, start, threads, deadline)
    out_of_time = deadline is not None and deadline <= started
    proposal = Status.TIME_LIMIT if out_of_time else method_named(settings.method)(task)
    spent = time.monotonic() - started
    if isinstance(proposal, Status):
        state = replace(state, pending_seconds=state.pending_seconds + spent)
        if state.proposal is None or (state.best and checks):
            return _ended(program, settings, state, proposal)
        return replace(state, ending=proposal)

    state = _recorded(program, state) if state.proposal else state
    bounds = [bound for bound in (state.lower_bound, proposal.lower_bound) if bound is not None]
    state = replace(
        state, proposal=proposal, lower_bound=max(bounds, default=None), pending_seconds=spent
    )
    if proposal.exact:
        dispatch = [proposal.draft.dispatch(program, n) for n in range(len(program.blocks))]
        state = _offer(program, state, proposal.draft.shared, dispatch)
    if _is_certified(state, settings):
        return _ended(program, settings, state, Status.CERTIFIED)
    if len(state.records) + 1 >= settings.max_rounds:
        return replace(state, ending=Status.ROUND_LIMIT)
    if limit and state.seconds >= limit:
        return replace(state, ending=Status.TIME_LIMIT)
    return state


def run(
    program: Program,
    settings: SolveSettings,
    threads: int = 1,
    start: tuple[Partition, ...] | None = None,
) -> State:
    """Run the loop to its end in this process, on a simplified program."""
    state = advance(program, settings, State(), (), threads, start)
    blocks = range(len(program.blocks))
    while state.status is None:
        jobs = (
            [check_blocks(program, settings, state, blocks, threads)] if state.needs_check else []
        )
        state = advance(program, settings, state, jobs, threads)
    return state
