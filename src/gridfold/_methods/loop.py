"""The one loop of all methods: record the last round, then stop or run the next.

`advance` and `check.check_subproblems` are the two kinds of job. The workflow runs them through
checkpoints, and `run` runs them in this process.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from importlib import import_module
from pathlib import Path

import numpy as np

from gridfold._base.isolate import within
from gridfold._base.log import logger
from gridfold._config.solve import SolveSettings
from gridfold._lp.bound import highest, prove
from gridfold._lp.limits import crossed_limits
from gridfold._lp.operation import TOLERANCE
from gridfold._lp.plans import closes_gap, relative_gap
from gridfold._lp.problem import Prices, TwoStageLP
from gridfold._methods.myopic import plan_myopically
from gridfold._methods.rounds.check import check_subproblems
from gridfold._methods.rounds.clock import seconds_for_round, seconds_to_the_end
from gridfold._methods.rounds.infeasible import Shortage
from gridfold._methods.rounds.plans import checked_plan
from gridfold._methods.rounds.state import (
    Best,
    Check,
    Checked,
    Resolution,
    RoundRecord,
    RoundResult,
    Start,
    State,
    Status,
    describe,
    for_rounds,
)
from gridfold._methods.rounds.task import Method, Task
from gridfold._methods.whole_units.search import in_whole_units


def method_named(name: str) -> Method:
    """The `run_round` function of a method. Only its own folder is imported."""
    return import_module(f"gridfold._methods.{name}.method").run_round


def _with_plan(state: State, plan: Best | None) -> State:
    is_better = plan and (state.best is None or plan.is_clean or plan.cost < state.best.cost)
    return replace(state, best=plan) if is_better else state


def _with_round(problem: TwoStageLP, state: State, latest: RoundResult) -> State:
    """Take in the round's bound and plan."""
    proof = prove(problem, latest.proof) if isinstance(latest.proof, Prices) else latest.proof
    if proof is None and latest.proof is not None:
        logger.warning("This round's prices prove no lower bound.")
    state = replace(
        state,
        latest=replace(latest, proof=None),
        proof=highest(state.proof, proof),
        instead_of_hours=state.instead_of_hours or latest.instead_of_hours,
    )
    if latest.plan or not latest.exact:
        return _with_plan(state, latest.plan)
    dispatch = [latest.candidate.dispatch(problem, n) for n in range(len(problem.subproblems))]
    plan = checked_plan(problem, latest.candidate.first_stage, dispatch, Resolution.WHOLE)
    return _with_plan(state, plan)


def _gap(state: State) -> float | None:
    return relative_gap(state.best.cost if state.best else None, state.lower_bound, TOLERANCE)


def _is_certified(state: State, settings: SolveSettings) -> bool:
    return state.best is not None and closes_gap(state.best.cost, state.lower_bound, settings.gap)


def _recorded(problem: TwoStageLP, state: State) -> State:
    latest, money = state.latest, problem.units.money
    partitions = latest.partitions if latest else ()
    hours = sum(subproblem.hours for subproblem in problem.subproblems)
    record = RoundRecord(
        round=len(state.records) + 1,
        lower_bound=None if state.lower_bound is None else state.lower_bound * money,
        cost=state.best.cost * money if state.best else None,
        gap=_gap(state),
        groups=sum(partition.groups for partition in partitions) or hours,
        hours=hours,
        solver_iterations=latest.iterations if latest else 0,
        solver_seconds=latest.solver_seconds if latest else 0.0,
        round_seconds=state.pending_seconds,
        seconds=state.seconds,
        first_stage=latest.candidate.first_stage if latest else None,
        path=latest.path if latest else (),
    )
    logger.info(describe(record))
    return replace(state, records=(*state.records, record), pending_seconds=0.0)


def _ended(problem: TwoStageLP, settings: SolveSettings, state: State, reason: Status) -> State:
    return replace(
        _recorded(problem, state),
        status=Status.CERTIFIED if _is_certified(state, settings) else reason,
        bases={},
    )


def _with_checks(problem: TwoStageLP, state: State, checked: Sequence[Checked]) -> State:
    seconds = state.pending_seconds + max(job.seconds for job in checked)
    state = replace(state, pending_seconds=seconds)
    checks = _in_order(checked)
    if len(checks) < len(problem.subproblems):
        return replace(state, ending=Status.TIME_LIMIT)
    state = replace(state, bases={check.number: check.bases for check in checks})
    rolled = [check.rolled for check in checks if check.rolled]
    if len(rolled) < len(checks):
        return state
    first_stage = np.max([one.first_stage for one in rolled], axis=0)
    dispatch = [one.dispatch for one in rolled]
    assert state.latest is not None
    return _with_plan(state, checked_plan(problem, first_stage, dispatch, state.latest.resolution))


def _in_order(checked: Sequence[Checked]) -> tuple[Check, ...]:
    return tuple(sorted((c for job in checked for c in job.checks), key=lambda c: c.number))


def _next_round(task: Task) -> RoundResult | Status:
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


def _advance(
    problem: TwoStageLP,
    settings: SolveSettings,
    state: State,
    checked: Sequence[Checked],
    threads: int,
    start: Start,
    iterate_file: Path | None,
) -> State:
    started = problem.ranks.now()
    if state.latest is None and (crossed := crossed_limits(problem)):
        raise Shortage([], [], crossed)
    state = _with_checks(problem, state, checked) if checked else state
    if state.ending or _is_certified(state, settings):
        return _ended(problem, settings, state, state.ending or Status.CERTIFIED)

    seconds = seconds_for_round(settings, state, checked)
    deadline = None if seconds is None else started + seconds
    checks = _in_order(checked)
    latest = _next_round(
        Task(problem, settings, state, checks, start, threads, deadline, iterate_file)
    )
    if isinstance(latest, Status):
        state = replace(
            state, pending_seconds=state.pending_seconds + problem.ranks.now() - started
        )
        if state.latest is None or (state.best and checks):
            return _ended(problem, settings, state, latest)
        return replace(state, ending=latest)

    state = _with_round(problem, _recorded(problem, state) if state.latest else state, latest)
    state = replace(state, pending_seconds=state.pending_seconds + problem.ranks.now() - started)
    # The check that insists on a plan needs the whole candidate in one process.
    is_last = state.best is not None or problem.ranks.size > 1
    if _is_certified(state, settings) or (latest.ending and is_last):
        return _ended(problem, settings, state, latest.ending or Status.CERTIFIED)
    if latest.ending:
        return replace(state, ending=latest.ending)
    if len(state.records) + 1 >= settings.max_rounds:
        return replace(state, ending=Status.ROUND_LIMIT)
    if settings.time_limit and state.seconds >= settings.time_limit:
        return replace(state, ending=Status.TIME_LIMIT)
    return state


def advance(
    problem: TwoStageLP,
    settings: SolveSettings,
    state: State,
    checked: Sequence[Checked] = (),
    threads: int = 1,
    start: Start | None = None,
    iterate_file: Path | None = None,
) -> State:
    """Take in the checks of the latest round, and end the loop or run the next round."""
    if settings.foresight == "myopic" and len({one.period for one in problem.subproblems}) > 1:
        return plan_myopically(problem, settings, partial(run, threads=threads))
    own = for_rounds(problem, settings)
    start = start or Start()
    if problem.first_stage.steps:
        start = replace(start, leaves_warm_start=True)
    state = _advance(problem, own, state, checked, threads, start, iterate_file)
    if state.status is None or not problem.first_stage.steps:
        return state
    return in_whole_units(
        problem,
        settings,
        state,
        partial(run, threads=threads, start=Start(warm_start=state.warm_start)),
    )


def run(
    problem: TwoStageLP,
    settings: SolveSettings,
    threads: int = 1,
    start: Start | None = None,
    iterate_file: Path | None = None,
) -> State:
    """Run the loop to its end in this process, on a simplified problem."""
    state = advance(problem, settings, State(), (), threads, start, iterate_file)
    subproblems = range(len(problem.subproblems))
    while state.status is None:
        jobs = (
            [check_subproblems(problem, settings, state, subproblems, threads)]
            if state.needs_check
            else []
        )
        state = advance(problem, settings, state, jobs, threads)
    return state
