"""The `adaptive` method: groups of hours that need not be neighbours, split by prices."""

import sys

from gridfold._lp.partition import Partition
from gridfold._rounds.first import first_partition
from gridfold._rounds.method import Task, solve_partitions
from gridfold._rounds.splitting import halved, split_by_prices
from gridfold._rounds.state import Proposal, Status


def _shape(partition: Partition) -> tuple[tuple[int, ...], int]:
    return partition.layer_of_row, len(partition.labels[0])


def _first(task: Task) -> Proposal | Status:
    blocks = task.program.blocks
    size = sum(len(block.columns) * block.hours for block in blocks)
    if size <= task.settings.whole_below:
        message = f"The hourly LP has only {size:,} variables, so it is solved whole."
        print(message, file=sys.stderr, flush=True)
        return solve_partitions(task, tuple(map(Partition.hourly, blocks)))
    first = tuple(map(first_partition, blocks))
    if task.start and [_shape(p) for p in task.start] == [_shape(p) for p in first]:
        return solve_partitions(task, task.start)
    return solve_partitions(task, first)


def propose(task: Task) -> Proposal | Status:
    last = task.state.proposal
    if last is None:
        return _first(task)
    if last.exact:
        return Status.HALTED
    allowance = task.settings.gap * abs(last.draft.objective)
    prices = [check.prices for check in task.checks]
    finer = split_by_prices(task.program, last.draft, last.partitions, prices, allowance)
    if sum(p.classes for p in finer) == sum(p.classes for p in last.partitions):
        finer = tuple(map(halved, finer))
    return solve_partitions(task, finer)
