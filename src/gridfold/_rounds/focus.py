"""Refine the few years that size the system on their own, between two rounds.

Such a year needs many rounds, and each would solve and check all the other years again. So it gets
those rounds in a study of its own. Only its partition and its cuts come back, and these are valid
whatever led to them: no bound and no plan is taken from the small study.
"""

import sys
from dataclasses import replace

import numpy as np

from gridfold._lp.program import Floats, Program
from gridfold._lp.unlimited import growable
from gridfold._rounds.check import check_blocks
from gridfold._rounds.infeasible import Shortage
from gridfold._rounds.method import Task, solve_partitions
from gridfold._rounds.refining import Refined, excesses, refined
from gridfold._rounds.state import State, Status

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
    """The numbers of the blocks."""
    scenario = np.unique([block.scenario for block in task.program.blocks], return_inverse=True)[1]
    excess = np.bincount(scenario, np.nan_to_num(excesses(task.program, task.checks), posinf=0.0))
    order = np.argsort(-excess)
    chosen = order[: np.searchsorted(excess[order].cumsum(), EXPLAINED * excess.sum()) + 1]
    if len(chosen) > LARGEST_SHARE * len(excess) or excess.sum() <= SMALL_EXCESS * allowance:
        return []
    return np.flatnonzero(np.isin(scenario, chosen)).tolist()


def _alone(program: Program, numbers: list[int], values: Floats) -> Program:
    """These blocks with the weight of all, and with capacities that stay near `values`."""
    shared, free = program.shared, growable(program)
    lower, upper = values.copy(), values.copy()
    lower[free] = np.maximum(shared.lower, KEPT * values)[free]
    upper[free] = np.minimum(shared.upper, 10 * values.max(initial=1.0))[free]
    blocks = [program.blocks[number] for number in numbers]
    factor = sum(block.weight for block in program.blocks) / sum(block.weight for block in blocks)
    return Program(
        replace(shared, lower=lower, upper=upper),
        tuple(replace(block, weight=factor * block.weight) for block in blocks),
        program.units,
    )


def focused(task: Task, whole: Refined) -> Refined:
    """`whole`, with further rounds for the scenarios with most of the excess, if they are few."""
    assert task.state.proposal is not None
    draft, gap = task.state.proposal.draft, task.settings.gap
    allowance = gap * abs(draft.objective)
    if not (numbers := _in_focus(task, allowance)):
        return whole
    program = _alone(task.program, numbers, draft.shared)
    names = ", ".join(dict.fromkeys(block.scenario for block in program.blocks))
    part = Refined(tuple(whole.partitions[n] for n in numbers), [whole.cuts[n] for n in numbers])
    bases = {at: task.checks[number].bases for at, number in enumerate(numbers)}
    for count in range(1, MOST_ROUNDS + 1):
        print(f"Refining {names} alone, step {count}", file=sys.stderr, flush=True)
        try:
            proposal = solve_partitions(
                replace(task, program=program), part.partitions, None, part.cuts
            )
        except Shortage:
            break
        if isinstance(proposal, Status) or proposal.exact:
            break
        settings = task.settings.model_copy(update={"time_limit": task.seconds_left})
        state = State(proposal, bases=bases)
        if not (
            checks := check_blocks(program, settings, state, bases, task.threads, False).checks
        ):
            break
        bases = {check.number: check.bases for check in checks}
        part = refined(program, proposal, checks, gap)
        if sum(excesses(program, checks)) < SMALL_EXCESS * allowance:
            break
    partitions, cuts = list(whole.partitions), list(whole.cuts)
    for number, partition, own in zip(numbers, *part, strict=True):
        partitions[number], cuts[number] = partition, own
    return Refined(tuple(partitions), cuts)
