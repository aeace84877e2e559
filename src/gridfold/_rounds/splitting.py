"""Split the classes in which the hourly prices show that money is hidden.

The round's solution, spread evenly, misses each hourly row by some amount. Over a class the
misses cancel, and the round's LP values them all at one price. The sum of
(hourly price - mean price) * miss estimates what the class hides from the lower bound.
"""

from dataclasses import dataclass, replace

import numpy as np

from gridfold._lp.aggregate import Classes
from gridfold._lp.operation import Operation
from gridfold._lp.partition import GROUPS, Partition, join
from gridfold._lp.program import Floats, Ints, Program, RowKind
from gridfold._rounds.state import Draft

RECOVERED = 0.95
"""Each sweep makes the cuts that together recover this share of what cuts can recover."""
SWEEPS = 2
LEFT = 0.0


@dataclass(frozen=True)
class _Evidence:
    """The prices and misses of one layer's rows and limits, over (series, hour)."""

    prices: Floats
    misses: Floats
    keys: Floats
    """The series by which to sort the hours of a class."""


def _evidence(
    operation: Operation, partition: Partition, spread: Floats, prices: Floats
) -> list[_Evidence]:
    activity = operation.activity(spread)
    bound = np.where(prices > 0, operation.row_lower, operation.row_upper)
    other = np.where(prices > 0, operation.row_upper, operation.row_lower)
    bound = np.where(np.isfinite(bound), bound, np.where(np.isfinite(other), other, activity))
    misses = bound - activity

    # A limit that varies in time, such as the wind's, is a row too. Its price is a reduced cost.
    reduced = np.array(operation.cost)
    home = np.full(len(reduced), len(partition.labels))
    terms = zip(operation.term_row, operation.term_column, operation.term_lag, strict=True)
    for (row, column, lag), coefficient in zip(terms, operation.coefficient, strict=True):
        reduced[column] -= np.roll(coefficient * prices[row], -lag)
        home[column] = min(home[column], partition.layer_of_row[row])
    limits = []
    for limit, price in ((operation.lower, reduced.clip(min=0)), (operation.upper, reduced.clip(max=0))):
        finite = np.where(np.isfinite(limit), limit, spread)
        limits.append((np.ptp(limit.clip(-1e30, 1e30), axis=1) > 0, price, finite - spread))

    found = []
    for layer in range(len(partition.labels)):
        rows = partition.rows_of(layer)
        here = [(varies & (home == layer), price, miss) for varies, price, miss in limits]
        keys = prices[rows]
        found.append(
            _Evidence(
                np.vstack([prices[rows], *(price[chosen] for chosen, price, _ in here)]),
                np.vstack([misses[rows], *(miss[chosen] for chosen, _, miss in here)]),
                np.vstack([keys, keys.sum(axis=0)]) if len(rows) > 1 else keys,
            )
        )
    return found


def _best_cuts(labels: Ints, evidence: _Evidence) -> tuple[Floats, np.ndarray]:
    """What the best two-way cut of each class recovers, and the side of each hour in it."""
    classes = Classes(labels)
    best, side = np.zeros(len(classes)), np.zeros(len(labels), bool)
    priced = np.ptp(evidence.prices, axis=1) > 0
    if not priced.any():
        return best, side
    prices, misses = (
        np.array([series - classes.mean(series)[labels] for series in array[priced]]).T.copy()
        for array in (evidence.prices, evidence.misses)
    )
    ordered = np.sort(labels)
    begins = np.cumsum(classes.size) - classes.size
    before = np.arange(len(labels)) - begins[ordered] + 1
    after = classes.size[ordered] - before
    factor = np.divide(before + after, before * after, where=after > 0, out=np.zeros(len(labels)))
    for key in evidence.keys:
        order = np.lexsort((key, labels))
        # The centred series sum to 0 over each class, so one running sum serves all classes.
        gain = factor * np.einsum("tr,tr->t", prices[order].cumsum(0), misses[order].cumsum(0))
        gain[:-1] *= np.diff(key[order]) > 1e-6 * np.abs(key[order][1:]) + 1e-12
        at = np.lexsort((-gain, ordered))[begins]
        better = gain[at] > best
        best[better] = gain[at][better]
        hours = better[ordered]
        side[order[hours]] = (before > before[at][ordered])[hours]
    return best, side


def _cut(partition: Partition, sides: list[np.ndarray], nested: list[bool]) -> Partition:
    labels = [join(old, side) for old, side in zip(partition.labels, sides, strict=True)]
    moved = [side for side, nest in zip(sides, nested, strict=True) if nest and side.any()]
    labels[GROUPS] = join(labels[GROUPS], *moved)
    return replace(partition, labels=tuple(labels))


def split_by_prices(
    program: Program,
    draft: Draft,
    partitions: tuple[Partition, ...],
    prices: list[np.ndarray],
    allowance: float,
) -> tuple[Partition, ...]:
    """Finer partitions, from each block's hourly prices over (row, hour)."""
    evidence, nested, weights = [], [], []
    for number, (block, partition) in enumerate(zip(program.blocks, partitions, strict=True)):
        operation = Operation(block, draft.shared)
        spread = draft.dispatch(program, number)
        evidence.append(_evidence(operation, partition, spread, prices[number].astype(float)))
        # The price of a store carries over to its buses, so the groups follow its classes.
        stored = [partition.layer_of_row[i] for i, r in enumerate(block.rows) if r.kind is RowKind.STORAGE]
        nested.append([layer in stored for layer in range(len(partition.labels))])
        weights.append(draft.weight(program, number))

    for _ in range(SWEEPS):
        cuts = [
            [_best_cuts(*pair) for pair in zip(partition.labels, layers, strict=True)]
            for partition, layers in zip(partitions, evidence, strict=True)
        ]
        gains = np.concatenate([w * g for w, its in zip(weights, cuts, strict=True) for g, _ in its])
        gains = np.sort(gains[gains > 1e-6 * allowance])[::-1]
        if not len(gains):
            break
        least = gains[np.searchsorted(gains.cumsum(), RECOVERED * gains.sum())]
        if LEFT:
            least = min(least, LEFT * allowance / sum(p.classes for p in partitions))
        partitions = tuple(
            _cut(
                partition,
                [
                    side & (weight * gain >= least)[labels]
                    for labels, (gain, side) in zip(partition.labels, its, strict=True)
                ],
                nest,
            )
            for partition, its, weight, nest in zip(partitions, cuts, weights, nested, strict=True)
        )
    return partitions


def halved(partition: Partition) -> Partition:
    """Every class cut into its earlier and its later hours."""
    labels = []
    for old in partition.labels:
        classes = Classes(old)
        labels.append(join(old, np.arange(len(old)) > classes.mean(np.arange(len(old)))[old]))
    return replace(partition, labels=tuple(labels))
