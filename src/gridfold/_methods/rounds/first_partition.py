"""The partition that `adaptive` starts from."""

import numpy as np

from gridfold._lp.aggregate import terms_by_column
from gridfold._lp.operation import TOLERANCE, Operation
from gridfold._lp.partition import GROUPS, Partition, join
from gridfold._lp.problem import Floats, Ints, RowKind, Subproblem
from gridfold._lp.windows import window_of_hour, window_starts, windows

IDLE = 0.01
"""A store below this share of the largest swing is as good as unbuilt."""


def _layer_of_row(subproblem: Subproblem) -> Ints:
    """Rows without a lag share the groups, stores that trade share a layer, others have one."""
    stored = [row.kind is RowKind.STORAGE for row in subproblem.rows]
    layer = np.arange(len(subproblem.rows)) + 1
    for entries in terms_by_column(subproblem).values():
        joined = [layer[i] for i, _ in entries if stored[i]]
        if joined:
            layer[np.isin(layer, joined)] = min(joined)
    layer[[not row.reach for row in subproblem.rows]] = GROUPS
    return join(np.r_[GROUPS, layer])[1:]


def sunny(subproblem: Subproblem) -> np.ndarray:
    """The hours in which the sources that often yield nothing at all yield the most."""
    total = np.zeros(subproblem.hours)
    for column in subproblem.columns:
        for series in (column.upper.constant, *column.upper.first_stage.values()):
            if np.ndim(series) and 0 < np.max(series) < np.inf and np.mean(series == 0) > 0.2:
                total += series / np.max(series)
    return total > total.mean()


def first_partition(subproblem: Subproblem) -> Partition:
    """The sunny and the other hours of each week as groups, and weeks for the stores."""
    week = window_of_hour(window_starts(subproblem), subproblem.hours)
    layer_of_row = _layer_of_row(subproblem)
    labels = [join(week, sunny(subproblem))] + [week] * layer_of_row.max(initial=0)
    for row, layer in zip(subproblem.rows, layer_of_row, strict=True):
        if row.reach > 1:
            labels[layer] = np.zeros(subproblem.hours, np.int64)
    return Partition(tuple(layer_of_row.tolist()), tuple(labels))


def _storage_prices(operation: Operation, costs: Floats) -> Floats:
    """What one more unit of each store's size costs. 0 where it cannot be built."""
    limits = (operation.subproblem.columns[j].upper.first_stage for j in operation.level_columns)
    prices = ([costs[k] / np.max(s) for k, s in terms.items() if np.max(s) > 0] for terms in limits)
    return np.array([min(own, default=0.0) for own in prices])


def with_short_term_stores(
    operation: Operation, partition: Partition, spread: Floats, costs: Floats
) -> Partition:
    """Give the groups as classes to the stores that the first solution treats as bottomless.

    Those are the stores whose level, under the round's flows, would swing further within a week
    than they are large, and the idle ones that are as dear. With classes of its own, each would be
    split in a round of its own, since the one that is split hands its work to the next.
    """
    flows = spread.copy()
    flows[operation.level_columns] = 0.0
    rows = operation.storage_rows
    levels = (operation.activity(flows) - operation.row_lower)[rows].cumsum(axis=1)
    weeks = [np.ptp(levels[:, start:stop], axis=1) for start, stop in windows(operation.subproblem)]
    size = (operation.upper - operation.lower)[operation.level_columns].max(axis=1)
    layer_of_row = np.array(partition.layer_of_row, int)
    layer = layer_of_row[rows]
    swing, size = (np.bincount(layer, values)[layer] for values in (np.max(weeks, axis=0), size))
    short = swing > 1.5 * size + 100 * TOLERANCE
    prices = _storage_prices(operation, costs)
    if (known := prices[short & (prices > 0)]).size:
        short |= (size < IDLE * swing.max()) & (prices > known.min() / 2)
    layer_of_row[np.isin(layer_of_row, layer[short])] = GROUPS
    kept, renumbered = np.unique(np.r_[GROUPS, layer_of_row], return_inverse=True)
    return Partition(tuple(renumbered[1:].tolist()), tuple(partition.labels[old] for old in kept))
