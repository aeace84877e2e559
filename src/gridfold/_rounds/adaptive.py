"""The `adaptive` method: groups of hours that need not be neighbours, split by prices."""

import sys
from dataclasses import replace

from gridfold._lp.operation import Operation
from gridfold._lp.partition import Partition
from gridfold._lp.program import Program, RowKind
from gridfold._lp.relaxation import Relaxation
from gridfold._rounds.first import first_partition, with_short_term_stores
from gridfold._rounds.method import Task, solve_partitions
from gridfold._rounds.splitting import halved, split_by_prices
from gridfold._rounds.state import Proposal, Status

GROWTH = 0.3
"""In a round, the classes of a large LP's buses and stores are split at most this often each."""
PATIENCE = 4
"""After this many rounds without progress, every class is halved."""
NEARLY_HOURLY = 0.9
"""With more groups than this to the hour, the exact LP is no larger and ends the loop."""


def _shape(partition: Partition) -> tuple[tuple[int, ...], int]:
    return partition.layer_of_row, len(partition.labels[0])


def _size(partitions: tuple[Partition, ...]) -> int:
    return sum(partition.classes for partition in partitions)


def _hourly_columns(program: Program) -> int:
    return sum(len(block.columns) * block.hours for block in program.blocks)


def _most_splits(program: Program, partitions: tuple[Partition, ...], columns: int) -> int | None:
    """No limit while the round's LP takes less time than its check."""
    if columns < max(20_000, _hourly_columns(program) / 50):
        return None
    classes = 0
    for block, partition in zip(program.blocks, partitions, strict=True):
        rows = zip(block.rows, partition.layer_of_row, strict=True)
        layers = {layer for row, layer in rows if row.kind is not RowKind.OTHER}
        classes += sum(int(partition.labels[layer].max()) + 1 for layer in layers)
    return int(GROWTH * classes)


def _first(task: Task) -> Proposal | Status:
    program = task.program
    size = _hourly_columns(program)
    if size <= task.settings.whole_below or min(block.hours for block in program.blocks) < 2:
        message = f"The hourly LP has only {size:,} variables, so it is solved whole."
        print(message, file=sys.stderr, flush=True)
        return solve_partitions(task, tuple(map(Partition.hourly, program.blocks)))
    coarse = tuple(map(first_partition, program.blocks))
    if task.start and list(map(_shape, task.start)) == list(map(_shape, coarse)):
        return solve_partitions(task, task.start)

    trial = solve_partitions(task, coarse)
    if isinstance(trial, Status):
        return trial
    draft = trial.draft
    finer = tuple(
        with_short_term_stores(
            Operation(block, draft.shared), partition, draft.dispatch(program, n)
        )
        for n, (block, partition) in enumerate(zip(program.blocks, trial.partitions, strict=True))
    )
    return trial if _size(finer) == _size(trial.partitions) else solve_partitions(task, finer)


def propose(task: Task) -> Proposal | Status:
    """`Proposal.memory` holds the pinned passes' excess in each round since the last halving."""
    program, last = task.program, task.state.proposal
    if last is None:
        return _first(task)
    if last.exact:
        return Status.HALTED
    assert isinstance(last.draft, Relaxation)
    allowance = task.settings.gap * abs(last.draft.objective)
    most = _most_splits(program, last.partitions, len(last.draft.values))
    prices = [check.cuts.prices for check in task.checks]
    finer = split_by_prices(program, last.draft, last.partitions, prices, allowance, most)

    excess = sum(program.blocks[c.number].weight * max(c.excess, 0.0) for c in task.checks)
    history = [*(last.memory or []), max(excess, allowance / 10)]
    stalled = len(history) > PATIENCE and min(history[-PATIENCE:]) > min(history[:-PATIENCE]) / 2
    if stalled or _size(finer) == _size(last.partitions):
        finer, history = tuple(map(halved, finer)), history[-1:]
    if sum(p.groups for p in finer) > NEARLY_HOURLY * sum(b.hours for b in program.blocks):
        finer = tuple(map(Partition.hourly, program.blocks))
    cuts = [[*last.draft.cuts_in_use(program, c.number), c.cuts] for c in task.checks]
    proposal = solve_partitions(task, finer, cuts=cuts)
    return proposal if isinstance(proposal, Status) else replace(proposal, memory=history)
