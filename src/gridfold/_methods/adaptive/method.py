"""The `adaptive` method: by hours, by groups, or first one and then the other."""

import time
from dataclasses import replace

import numpy as np

from gridfold._base.log import logger
from gridfold._base.memory import free_gigabytes
from gridfold._lp.aggregate import aggregate
from gridfold._lp.partition import Partition
from gridfold._lp.plans import closes_gap
from gridfold._lp.problem import TwoStageLP, hourly_columns
from gridfold._lp.ranks import ALONE
from gridfold._methods.adaptive.groups import step as groups
from gridfold._methods.rounds.first_partition import first_partition
from gridfold._methods.rounds.infeasible import Shortage, find_shortage
from gridfold._methods.rounds.state import Resolution, RoundResult, Status
from gridfold._methods.rounds.task import Task, solve_partitions
from gridfold._methods.rounds.unbounded import unbounded_study
from gridfold._solver.estimate import Effort, estimate
from gridfold._solver.result import Status as Ending
from gridfold._solver.standard_form import StandardForm

QUICK_SECONDS = 60.0
"""On one core. What takes less by hours is not worth a try by groups."""
LINKS_PER_STORE = 3
"""With more linked rows than this to each store, ramps and starts make most of the work by hours.
Groups leave those out where they do not bind."""
QUICK_COLUMNS = 20_000
"""A general solver takes seconds on an LP of this size."""
ROUGH = (
    "The cost is certified, but the dispatch is rough, since the solver has {} in its last "
    "stretch. Stores may charge and discharge at once, and traces of unused capacity may stay."
)
_CAUSES = {
    Ending.INFEASIBLE: "found no point that meets the rows",
    Ending.NUMERICAL_ERROR: "met numerical trouble",
    Ending.SLOW_PROGRESS: "stalled",
    Ending.TIME_LIMIT: "run out of time",
    Ending.ITERATION_LIMIT: "reached its limit of iterations",
    Ending.MEMORY_LIMIT: "run out of memory",
}


def _lacks_memory(task: Task, needs: Effort) -> str | None:
    limit = task.settings.memory_limit
    if needs.gigabytes <= (free := limit or free_gigabytes()):
        return None
    has = f"solve.memory_limit is {limit:g} GB" if limit else f"{free:.1f} GB are free"
    return f"Solving by hours would take about {needs.gigabytes:.2g} GB, and {has}."


def _shortage(problem: TwoStageLP, seconds: float | None) -> Shortage | None:
    """Return the shortage, if a relaxation that is quick to solve proves one."""
    relaxed = aggregate(problem, tuple(map(first_partition, problem.subproblems)))
    if len(relaxed.lp.cost) > QUICK_COLUMNS:
        in_one = (Partition.uniform(b, np.zeros(b.hours)) for b in problem.subproblems)
        relaxed = aggregate(problem, tuple(in_one))
    return find_shortage(problem, relaxed, seconds)


def _explain_infeasibility(task: Task) -> None:
    ranks, seconds = task.problem.ranks, task.seconds_left
    found = None if ranks.rank else _shortage(replace(task.problem, ranks=ALONE), seconds)
    if shortage := ranks.first(found):
        raise shortage


def _by_hours(task: Task, needs: Effort) -> RoundResult | Status:
    # Numba takes a while to import, and rounds by groups do without it.
    from gridfold._methods.adaptive.hours.step import solve_by_hours

    variables, gigabytes = hourly_columns(task.problem), max(needs.gigabytes, 0.1)
    processes = task.problem.ranks.size
    where = f" on {processes} processes" * (processes > 1)
    logger.info(f"Solving by hours{where}: {variables:,} variables, about {gigabytes:.1f} GB.")
    result, latest = solve_by_hours(task)
    if result.status is Ending.UNBOUNDED:
        raise unbounded_study(result.ray)
    bound = result.proof.bound if result.proof else None
    if latest and result.plan and closes_gap(result.plan.cost, bound, task.settings.gap):
        notes = (ROUGH.format(_CAUSES[result.status]),) if result.status in _CAUSES else ()
        return replace(latest, ending=Status.CERTIFIED, notes=notes)
    if result.status is Ending.TIME_LIMIT:
        return replace(latest, ending=Status.TIME_LIMIT) if latest else Status.TIME_LIMIT
    if result.status is Ending.INFEASIBLE:
        logger.info("The study seems to be infeasible. Looking for the cause.")
        _explain_infeasibility(task)
    reason = f"Solving by hours has {_CAUSES[result.status]}."
    if processes > 1:
        logger.warning(note := f"{reason} One process could go on by groups.")
        failed = Status.SOLVER_FAILED
        return replace(latest, ending=failed, notes=(note,)) if latest else failed
    if latest is None:
        return _instead_of_hours(task, reason)
    logger.warning(note := f"{reason} So the search goes on by groups.")
    return replace(latest, instead_of_hours=note)


def _instead_of_hours(task: Task, reason: str) -> RoundResult | Status:
    logger.warning(note := f"{reason} So the search goes on by groups.")
    latest = groups.run_round(task)
    return latest if isinstance(latest, Status) else replace(latest, instead_of_hours=note)


def _groups_go_first(task: Task, needs: Effort) -> bool:
    has_ramps = needs.linked_rows > LINKS_PER_STORE * needs.stores
    is_slow_by_hours = has_ramps and needs.core_seconds > QUICK_SECONDS
    settings = task.settings
    return settings.starts_by_groups or (settings.resolution == "auto" and is_slow_by_hours)


def _by_groups_within(task: Task, seconds: float) -> RoundResult | Status | None:
    """A round by groups. None if the rounds have used up these seconds, or lead nowhere."""
    deadline = time.monotonic() + seconds - task.state.seconds
    if task.state.seconds >= seconds:
        return None
    is_sooner = task.deadline is None or deadline < task.deadline
    found = groups.run_round(replace(task, deadline=deadline) if is_sooner else task)
    gives_up = found is Status.SOLVER_FAILED or (found is Status.TIME_LIMIT and is_sooner)
    return None if gives_up else found


def run_round(task: Task) -> RoundResult | Status:
    problem, settings, state = task.problem, task.settings, task.state
    if problem.ranks.size > 1:
        return _by_hours(task, estimate(StandardForm(problem).problem))
    size = hourly_columns(problem)
    is_small = (
        size <= settings.whole_below
        or min(subproblem.hours for subproblem in problem.subproblems) < 2
    )
    if state.latest is None and is_small and settings.resolution != "hours":
        logger.info(f"The hourly LP has only {size:,} variables, so it is solved whole.")
        whole = solve_partitions(task, tuple(map(Partition.hourly, problem.subproblems)))
        if whole is not Status.SOLVER_FAILED or settings.resolution == "groups":
            return whole
    if settings.resolution == "groups" or state.instead_of_hours:
        return groups.run_round(task)
    needs = estimate(StandardForm(problem).problem)
    if reason := _lacks_memory(task, needs):
        return _instead_of_hours(task, reason)
    has_been_whole = state.latest is not None and state.latest.resolution is Resolution.WHOLE
    if _groups_go_first(task, needs) and not has_been_whole:
        # Whichever way is the quicker, this takes at most about twice as long.
        patience = max(needs.core_seconds / task.threads, QUICK_SECONDS / 2)
        if found := _by_groups_within(task, patience):
            return found
        logger.info("The rounds by groups are slow to close the gap.")
    return _by_hours(task, needs)
