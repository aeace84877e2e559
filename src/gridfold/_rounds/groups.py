"""Rounds by groups of hours that need not be neighbours, split by prices."""

from dataclasses import replace

from gridfold._lp.operation import Operation
from gridfold._lp.partition import Partition
from gridfold._rounds.first import first_partition, with_short_term_stores
from gridfold._rounds.focus import focused
from gridfold._rounds.method import Task, solve_partitions
from gridfold._rounds.refining import excesses, refined
from gridfold._rounds.splitting import halved
from gridfold._rounds.state import Proposal, Resolution, Status

PATIENCE = 4
"""After this many rounds without progress, every class is halved."""
NEARLY_HOURLY = 0.9
"""With more groups than this to the hour, the exact LP is no larger and ends the loop."""


def _shape(partition: Partition) -> tuple[int, int]:
    return len(partition.layer_of_row), len(partition.labels[0])


def _size(partitions: tuple[Partition, ...]) -> int:
    return sum(partition.classes for partition in partitions)


def _first(task: Task) -> Proposal | Status:
    program = task.program
    coarse = tuple(map(first_partition, program.blocks))
    if task.start and list(map(_shape, task.start)) == list(map(_shape, coarse)):
        return solve_partitions(task, task.start)

    trial = solve_partitions(task, coarse)
    if isinstance(trial, Status):
        return trial
    draft = trial.draft
    finer = tuple(
        with_short_term_stores(
            Operation(block, draft.shared),
            partition,
            draft.dispatch(program, n),
            program.shared.cost,
        )
        for n, (block, partition) in enumerate(zip(program.blocks, trial.partitions, strict=True))
    )
    pairs = zip(finer, trial.partitions, strict=True)
    is_same = all(new.layer_of_row == old.layer_of_row for new, old in pairs)
    return trial if is_same else solve_partitions(task, finer)


def propose(task: Task) -> Proposal | Status:
    """`Proposal.memory` holds the pinned passes' excess in each round since the last halving."""
    program, last = task.program, task.state.proposal
    if last is None or last.resolution is Resolution.HOURS:
        return _first(task)
    if last.exact:
        return Status.HALTED
    allowance = task.settings.gap * abs(last.draft.objective)
    finer, cuts = focused(task, refined(program, last, task.checks, task.settings.gap))

    excess = sum(excesses(program, task.checks))
    history = [*(last.memory or []), max(excess, allowance / 10)]
    stalled = len(history) > PATIENCE and min(history[-PATIENCE:]) > min(history[:-PATIENCE]) / 2
    if stalled or _size(finer) == _size(last.partitions):
        finer, history = tuple(map(halved, finer)), history[-1:]
    if sum(p.groups for p in finer) > NEARLY_HOURLY * sum(b.hours for b in program.blocks):
        finer = tuple(map(Partition.hourly, program.blocks))
    proposal = solve_partitions(task, finer, cuts=cuts)
    return proposal if isinstance(proposal, Status) else replace(proposal, memory=history)
