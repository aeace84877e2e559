"""Split the classes in which the hourly prices show that money is hidden.

The round's solution, spread evenly, misses each hourly row by some amount. Over a class the
misses cancel, and the round's LP values them all at one price. The sum of
(hourly price - mean price) * miss estimates what the class hides from the lower bound.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from gridfold._lp.holding import pays_for_holding
from gridfold._lp.operation import Operation
from gridfold._lp.partition import GROUPS, Classes, Partition, join, later_half
from gridfold._lp.problem import Floats, Ints, TwoStageLP
from gridfold._lp.relaxation import Relaxation
from gridfold._lp.windows import window_of_hour, window_starts

RECOVERED = 0.85
"""Each sweep makes the splits that together recover this share of what splits can recover."""
SWEEPS = 3
LAGGED_WORTH = 0.02
"""Splits in rows that look back several hours count this much, since each adds so many columns."""


@dataclass(frozen=True)
class _Evidence:
    """What is known of one layer. Prices carry the subproblem's weight."""

    prices: Floats
    """Of its rows and limits, over (series, hour)."""
    misses: Floats
    keys: Floats
    """The series by which to sort the hours of a class."""
    unpaid: Floats
    """By hour: holding costs and standing losses that the round's LP has escaped."""
    stores: bool
    window: Ints
    """By hour. Hours that are split off a class stay within their window, to keep the LP sparse."""


class _Splits(NamedTuple):
    gain: Floats
    """By class."""
    side: NDArray[np.bool_]
    """By hour."""


def _row_misses(operation: Operation, spread: Floats, prices: Floats) -> Floats:
    activity = operation.activity(spread)
    bound = np.where(prices > 0, operation.row_lower, operation.row_upper)
    other = np.where(prices > 0, operation.row_upper, operation.row_lower)
    return np.select([np.isfinite(bound), np.isfinite(other)], [bound, other], activity) - activity


def _evidence(
    problem: TwoStageLP, relaxation: Relaxation, number: int, partition: Partition, prices: Floats
) -> list[_Evidence]:
    subproblem, weight = problem.subproblems[number], relaxation.weight(problem, number)
    operation = Operation(subproblem, relaxation.first_stage)
    spread, layer_of_row = relaxation.dispatch(problem, number), np.array(partition.layer_of_row)
    reduced = np.array(operation.cost)
    layer_of_column = np.full(len(reduced), len(partition.labels))
    terms = zip(operation.term_row, operation.term_column, operation.term_lag, strict=True)
    for (row, column, lag), coefficient in zip(terms, operation.coefficient, strict=True):
        reduced[column] -= np.roll(coefficient * prices[row], -lag)
        layer_of_column[column] = min(layer_of_column[column], layer_of_row[row])

    worth = np.where(operation.reach > 1, LAGGED_WORTH, 1.0)[:, None]
    series = [(layer_of_row, worth * prices, _row_misses(operation, spread, prices))]
    # A limit that varies in time, such as the wind's, is a row too. Its price is a reduced cost.
    for limit, sign in ((operation.lower, 1), (operation.upper, -1)):
        varies = limit.min(axis=1) != limit.max(axis=1)
        miss = np.where(np.isfinite(limit), limit - spread, 0.0)
        price = np.where(sign * reduced > 0, reduced, 0.0)
        series.append((layer_of_column[varies], price[varies], miss[varies]))
    layers, all_prices, misses = map(np.concatenate, zip(*series, strict=True))

    unpaid = np.zeros((len(partition.labels), subproblem.hours))
    stores = zip(operation.storage_rows, operation.level_columns, operation.retention, strict=True)
    for i, j, retention in stores:
        if pays_for_holding(subproblem, subproblem.rows[i]):
            rate = operation.cost[j] + (1 - retention.max()) * prices[i]
            unpaid[layer_of_row[i]] += rate * (spread[j] - relaxation.means(problem, number)[j])

    found, window = [], window_of_hour(window_starts(subproblem), subproblem.hours)
    for layer in range(len(partition.labels)):
        keys = prices[layer_of_row == layer]
        found.append(
            _Evidence(
                weight * all_prices[layers == layer],
                misses[layers == layer],
                np.vstack([keys, keys.sum(axis=0)]) if len(keys) > 1 else keys,
                weight * unpaid[layer],
                layer in layer_of_row[operation.storage_rows],
                window,
            )
        )
    return found


def _best_splits(labels: Ints, evidence: _Evidence) -> _Splits:
    """The two-way split of each class that recovers the most."""
    classes = Classes(labels)
    # Halving a class in time about halves what it escapes paying.
    best, side = np.bincount(labels, evidence.unpaid).clip(min=0) / 2, later_half(classes)
    priced = np.ptp(evidence.prices, axis=1) > 0
    if not priced.any():
        return _Splits(best, side)
    prices, misses = (
        np.column_stack([series - classes.mean(series)[labels] for series in array[priced]])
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
    return _Splits(best, side)


def _split(
    partition: Partition, evidence: list[_Evidence], splits: list[_Splits], least: float
) -> Partition:
    labels = list(partition.labels)
    for layer, (old, (gain, side)) in enumerate(zip(partition.labels, splits, strict=True)):
        if (moved := side & (gain >= least)[old]).any():
            # The price of a store carries over to its buses, so the groups follow its classes.
            for changed in {layer, GROUPS} if evidence[layer].stores else {layer}:
                labels[changed] = join(labels[changed], moved * (evidence[layer].window + 1))
    return replace(partition, labels=tuple(labels))


def split_by_prices(
    problem: TwoStageLP,
    relaxation: Relaxation,
    partitions: tuple[Partition, ...],
    prices: Sequence[NDArray],
    allowance: float,
    most: int | None = None,
) -> tuple[Partition, ...]:
    """Finer partitions, from each subproblem's hourly prices over (row, hour).

    `allowance` is the allowed gap as money. Splits that are negligible beside it are not made.
    `most` limits their number.
    """
    evidence = [
        _evidence(problem, relaxation, number, partition, prices[number].astype(float))
        for number, partition in enumerate(partitions)
    ]
    for _ in range(SWEEPS):
        splits = [
            list(map(_best_splits, partition.labels, layers))
            for partition, layers in zip(partitions, evidence, strict=True)
        ]
        gains = np.concatenate([split.gain for layers in splits for split in layers])
        gains = np.sort(gains[gains > 1e-6 * allowance])[::-1]
        if not len(gains):
            break
        last = np.searchsorted(gains.cumsum(), RECOVERED * gains.sum())
        least = gains[last if most is None else min(last, most // SWEEPS)]
        partitions = tuple(
            _split(*parts, least) for parts in zip(partitions, evidence, splits, strict=True)
        )
    return partitions
