"""Refine the few years that size the system on their own, between two rounds.

Such a year needs many rounds, and each would solve and check all the other years again. So it gets
those rounds in a study of its own. Only its partition and its cuts come back, and these are valid
whatever led to them: no bound and no plan is taken from the small study.
"""

from dataclasses import replace

import numpy as np

from gridfold._base.log import logger
from gridfold._lp.problem import Floats, TwoStageLP
from gridfold._lp.unlimited import growable
from gridfold._methods.adaptive.groups.refining import Refined, excesses, refined
from gridfold._methods.rounds.check import check_subproblems
from gridfold._methods.rounds.infeasible import Shortage
from gridfold._methods.rounds.state import State, Status
from gridfold._methods.rounds.task import Task, solve_partitions

EXPLAINED = 0.7
"""The scenarios in focus have this share of all excess."""
LARGEST_SHARE = 1 / 3
"""Of the scenarios. With more in focus, a usual round is as quick."""
SMALL_EXCESS = 3.0
"""In allowed gaps. Less excess than this is left to the usual rounds."""
MOST_ROUNDS = 4
KEPT = 0.9
"""The other years are stood in for by keeping this share of each capacity."""


def _in_focus(task: Task, allowance: float) -> list[int]:
    """The numbers of the subproblems."""
    scenario = np.unique(
        [subproblem.scenario for subproblem in task.problem.subproblems], return_inverse=True
    )[1]
    excess = np.bincount(scenario, np.nan_to_num(excesses(task.problem, task.checks), posinf=0.0))
    order = np.argsort(-excess)
    chosen = order[: np.searchsorted(excess[order].cumsum(), EXPLAINED * excess.sum()) + 1]
    if len(chosen) > LARGEST_SHARE * len(excess) or excess.sum() <= SMALL_EXCESS * allowance:
        return []
    return np.flatnonzero(np.isin(scenario, chosen)).tolist()


def _alone(problem: TwoStageLP, numbers: list[int], values: Floats) -> TwoStageLP:
    """These subproblems with the weight of all, and with capacities that stay near `values`."""
    first_stage, free = problem.first_stage, growable(problem)
    lower, upper = values.copy(), values.copy()
    lower[free] = np.maximum(first_stage.lower, KEPT * values)[free]
    upper[free] = np.minimum(first_stage.upper, 10 * values.max(initial=1.0))[free]
    subproblems = [problem.subproblems[number] for number in numbers]
    factor = sum(subproblem.weight for subproblem in problem.subproblems) / sum(
        subproblem.weight for subproblem in subproblems
    )
    return TwoStageLP(
        replace(first_stage, lower=lower, upper=upper),
        tuple(replace(subproblem, weight=factor * subproblem.weight) for subproblem in subproblems),
        problem.units,
    )


def focused(task: Task, whole: Refined) -> Refined:
    """`whole`, with further rounds for the scenarios with most of the excess, if they are few."""
    assert task.state.latest is not None
    candidate, gap = task.state.latest.candidate, task.settings.gap
    allowance = gap * abs(candidate.objective)
    if not (numbers := _in_focus(task, allowance)):
        return whole
    problem = _alone(task.problem, numbers, candidate.first_stage)
    names = ", ".join(dict.fromkeys(subproblem.scenario for subproblem in problem.subproblems))
    part = Refined(tuple(whole.partitions[n] for n in numbers), [whole.cuts[n] for n in numbers])
    bases = {at: task.checks[number].bases for at, number in enumerate(numbers)}
    for count in range(1, MOST_ROUNDS + 1):
        logger.info(f"Refining {names} alone, step {count}")
        try:
            latest = solve_partitions(
                replace(task, problem=problem), part.partitions, None, part.cuts
            )
        except Shortage:
            break
        if isinstance(latest, Status) or latest.exact:
            break
        settings = task.settings.model_copy(update={"time_limit": task.seconds_left})
        state = State(latest, bases=bases)
        if not (
            checks := check_subproblems(problem, settings, state, bases, task.threads, False).checks
        ):
            break
        bases = {check.number: check.bases for check in checks}
        part = refined(problem, latest, checks, gap)
        if sum(excesses(problem, checks)) < SMALL_EXCESS * allowance:
            break
    partitions, cuts = list(whole.partitions), list(whole.cuts)
    for number, partition, own in zip(numbers, *part, strict=True):
        partitions[number], cuts[number] = partition, own
    return Refined(tuple(partitions), cuts)
