"""From a round's solution and its checks to the next round's partitions and cuts."""

from collections.abc import Sequence
from typing import NamedTuple

from gridfold._lp.cuts import Cuts
from gridfold._lp.partition import Partition
from gridfold._lp.problem import RowKind, TwoStageLP, hourly_columns
from gridfold._lp.relaxation import Relaxation
from gridfold._methods.adaptive.groups.splitting import split_by_prices
from gridfold._methods.rounds.state import Check, RoundResult

GROWTH = 0.3
"""In a round, the classes of a large LP's buses and stores are split at most this often each."""


class Refined(NamedTuple):
    """Both are by subproblem."""

    partitions: tuple[Partition, ...]
    cuts: list[list[Cuts]]


def excesses(problem: TwoStageLP, checks: Sequence[Check]) -> list[float]:
    """What each subproblem's pinned pass adds to the objective."""
    return [problem.subproblems[check.number].weight * max(check.excess, 0.0) for check in checks]


def _most_splits(
    problem: TwoStageLP, partitions: tuple[Partition, ...], columns: int
) -> int | None:
    """No limit while the round's LP takes less time than its check."""
    if columns < max(20_000, hourly_columns(problem) / 50):
        return None
    classes = 0
    for subproblem, partition in zip(problem.subproblems, partitions, strict=True):
        rows = zip(subproblem.rows, partition.layer_of_row, strict=True)
        # Groups that also serve as the classes of short-term stores count twice.
        layers = {(layer, bool(row.reach)) for row, layer in rows if row.kind is not RowKind.OTHER}
        classes += sum(int(partition.labels[layer].max()) + 1 for layer, _ in layers)
    return int(GROWTH * classes)


def refined(problem: TwoStageLP, last: RoundResult, checks: Sequence[Check], gap: float) -> Refined:
    candidate = last.candidate
    assert isinstance(candidate, Relaxation)
    most = _most_splits(problem, last.partitions, len(candidate.values))
    prices = [check.cuts.prices for check in checks]
    allowance = gap * abs(candidate.objective)
    return Refined(
        split_by_prices(problem, candidate, last.partitions, prices, allowance, most),
        [[*candidate.cuts_in_use(problem, check.number), check.cuts] for check in checks],
    )
