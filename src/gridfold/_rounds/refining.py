"""From a round's solution and its checks to the next round's partitions and cuts."""

from collections.abc import Sequence
from typing import NamedTuple

from gridfold._lp.cuts import Cuts
from gridfold._lp.partition import Partition
from gridfold._lp.program import Program, RowKind
from gridfold._lp.relaxation import Relaxation
from gridfold._rounds.splitting import split_by_prices
from gridfold._rounds.state import Check, Proposal

GROWTH = 0.3
"""In a round, the classes of a large LP's buses and stores are split at most this often each."""


class Refined(NamedTuple):
    """Both are by block."""

    partitions: tuple[Partition, ...]
    cuts: list[list[Cuts]]


def hourly_columns(program: Program) -> int:
    return sum(len(block.columns) * block.hours for block in program.blocks)


def excesses(program: Program, checks: Sequence[Check]) -> list[float]:
    """What each block's pinned pass adds to the objective."""
    return [program.blocks[check.number].weight * max(check.excess, 0.0) for check in checks]


def _most_splits(program: Program, partitions: tuple[Partition, ...], columns: int) -> int | None:
    """No limit while the round's LP takes less time than its check."""
    if columns < max(20_000, hourly_columns(program) / 50):
        return None
    classes = 0
    for block, partition in zip(program.blocks, partitions, strict=True):
        rows = zip(block.rows, partition.layer_of_row, strict=True)
        # Groups that also serve as the classes of short-term stores count twice.
        layers = {(layer, bool(row.reach)) for row, layer in rows if row.kind is not RowKind.OTHER}
        classes += sum(int(partition.labels[layer].max()) + 1 for layer, _ in layers)
    return int(GROWTH * classes)


def refined(program: Program, last: Proposal, checks: Sequence[Check], gap: float) -> Refined:
    draft = last.draft
    assert isinstance(draft, Relaxation)
    most = _most_splits(program, last.partitions, len(draft.values))
    prices = [check.cuts.prices for check in checks]
    allowance = gap * abs(draft.objective)
    return Refined(
        split_by_prices(program, draft, last.partitions, prices, allowance, most),
        [[*draft.cuts_in_use(program, check.number), check.cuts] for check in checks],
    )
