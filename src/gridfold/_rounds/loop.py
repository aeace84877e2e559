"""The one loop of all methods: record the last round, then stop or propose the next.

`advance` and `check.check_blocks` are the two kinds of job. The workflow runs them through
checkpoints, and `run` runs them in this process.
"""

import sys
import time
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from gridfold._config.solve import SolveSettings
from gridfold._isolate import within
from gridfold._lp.bound import highest, prove
from gridfold._lp.operation import TOLERANCE
from gridfold._lp.partition import Partition
from gridfold._lp.program import Prices, Program
from gridfold._rounds.check import check_blocks
from gridfold._rounds.clock import seconds_to_propose, seconds_to_the_end
from gridfold._rounds.method import Task, method_named
from gridfold._rounds.sizing import checked_plan
from gridfold._rounds.state import (
    Best,
    Check,
    Checked,
    Proposal,
    Record,
    Resolution,
    State,
    Status,
    closes_gap,
    relative_gap,
)


def _with_plan(state: State, plan: Best | None) -> State:
    is_better = plan is not None and (state.best is None or plan.cost < state.best.cost)
    return replace(state, best=plan) if is_better else state


def _with_proposal(program: Program, state: State, proposal: Proposal) -> State:
    """Take in the proposal's bound and plan."""
    proof = prove(program, proposal.proof) if isinstance(proposal.proof, Prices) else proposal.proof
    if proof is None and proposal.proof is not None:
        print("This round's prices prove no lower bound.", file=sys.stderr, flush=True)
    state = replace(
        state,
        proposal=replace(proposal, proof=None),
        proof=highest(state.proof, proof),
        instead_of_hours=state.instead_of_hours or proposal.instead_of_hours,
    )
    if not proposal.exact:
        return _with_plan(state, proposal.plan)
    dispatch = [proposal.draft.dispatch(program, n) for n in range(len(program.blocks))]
    plan = checked_plan(program, proposal.draft.shared, dispatch, Resolution.WHOLE)
    return _with_plan(state, plan)


def _gap(state: State) -> float | None:
    return relative_gap(state.best.cost if state.best else None, state.lower_bound, TOLERANCE)


def _is_certified(state: State, settings: SolveSettings) -> bool:
    return state.best is not None and closes_gap(state.best.cost, state.lower_bound, settings.gap)


def describe(record: Record) -> str:
    """A round in one line."""

    def money(value: float | None) -> str:
        return "none yet" if value is None else f"{value:.6e} EUR"

    gap = "open" if record.gap is None else f"{record.gap:.3%}"
    size = "all" if record.groups == record.hours else f"{record.groups:,} groups for"
    return (
        f"Round {record.round}: lower bound {money(record.lower_bound)}, "
        f"cost {money(record.cost)}, "
        f"gap {gap}, {size} {record.hours:,} hours, {record.seconds:.1f} s"
    )


def _recorded(program: Program, state: State) -> State:
    proposal, money = state.proposal, program.units.money
    partitions = proposal.partitions if proposal else ()
    hours = sum(block.hours for block in program.blocks)
    record = Record(
        round=len(state.records) + 1,
        lower_bound=None if state.lower_bound is None else state.lower_bound * money,
        cost=state.best.cost * money if state.best else None,
        gap=_gap(state),
        groups=sum(partition.groups for partition in partitions) or hours,
        hours=hours,
        solver_iterations=proposal.iterations if proposal else 0,
        solver_seconds=proposal.solver_seconds if proposal else 0.0,
        round_seconds=state.pending_seconds,
        seconds=state.seconds,
        shared=proposal.draft.shared if proposal else None,
    )
    print(describe(record), file=sys.stderr, flush=True)
    return replace(state, records=(*state.records, record), pending_seconds=0.0)


def _ended(program: Program, settings: SolveSettings, state: State, reason: Status) -> State:
    return replace(
        _recorded(program, state),
        status=Status.CERTIFIED if _is_certified(state, settings) else reason,
        bases={},
    )


def _with_checks(program: Program, state: State, checked: Sequence[Checked]) -> State:
    seconds = state.pending_seconds + max(job.seconds for job in checked)
    state = replace(state, pending_seconds=seconds)
    checks = _in_order(checked)
    if len(checks) < len(program.blocks):
        return replace(state, ending=Status.TIME_LIMIT)
    state = replace(state, bases={check.number: check.bases for check in checks})
    rolled = [check.rolled for check in checks if check.rolled]
    if len(rolled) < len(checks):
        return state
    shared = np.max([one.shared for one in rolled], axis=0)
    dispatch = [one.dispatch for one in rolled]
    assert state.proposal is not None
    return _with_plan(state, checked_plan(program, shared, dispatch, state.proposal.resolution))


def _in_order(checked: Sequence[Checked]) -> tuple[Check, ...]:
    return tuple(sorted((c for job in checked for c in job.checks), key=lambda c: c.number))


def _proposed(task: Task) -> Proposal | Status:
    method, left = method_named(task.settings.method), task.seconds_left
    if left is not None and left <= 0:
        return Status.TIME_LIMIT
    # `adaptive` watches the clock itself, and keeps what it has found when the time is up.
    if left is None or task.settings.method == "adaptive":
        return method(task)
    try:
        return within(seconds_to_the_end(task.settings, task.state), lambda: method(task))
    except TimeoutError:
        return Status.TIME_LIMIT


def advance(
    program: Program,
    settings: SolveSettings,
    state: State,
    checked: Sequence[Checked] = (),
    threads: int = 1,
    start: tuple[Partition, ...] | None = None,
    iterate_file: Path | None = None,
) -> State:
    """Take in the checks of the state's proposal, and end the loop or make the next proposal."""
    started = time.monotonic()
    state = _with_checks(program, state, checked) if checked else state
    if state.ending or _is_certified(state, settings):
        return _ended(program, settings, state, state.ending or Status.CERTIFIED)

    seconds = seconds_to_propose(settings, state, checked)
    deadline = None if seconds is None else started + seconds
    checks = _in_order(checked)
    proposal = _proposed(
        Task(program, settings, state, checks, start, threads, deadline, iterate_file)
    )
    if isinstance(proposal, Status):
        state = replace(state, pending_seconds=state.pending_seconds + time.monotonic() - started)
        if state.proposal is None or (state.best and checks):
            return _ended(program, settings, state, proposal)
        return replace(state, ending=proposal)

    state = _with_proposal(
        program, _recorded(program, state) if state.proposal else state, proposal
    )
    state = replace(state, pending_seconds=state.pending_seconds + time.monotonic() - started)
    if _is_certified(state, settings) or (proposal.ending and state.best):
        return _ended(program, settings, state, proposal.ending or Status.CERTIFIED)
    if proposal.ending:
        return replace(state, ending=proposal.ending)
    if len(state.records) + 1 >= settings.max_rounds:
        return replace(state, ending=Status.ROUND_LIMIT)
    if settings.time_limit and state.seconds >= settings.time_limit:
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
