"""The partition that `adaptive` starts from."""

from dataclasses import replace

import numpy as np

from gridfold._lp.aggregate import terms_by_column
from gridfold._lp.operation import TOLERANCE, Operation
from gridfold._lp.partition import GROUPS, Partition, join
from gridfold._lp.program import Block, Floats, Ints, RowKind
from gridfold._rounds.steering import window_of_hour, windows


def _layer_of_row(block: Block) -> Ints:
    """Rows without a lag share the groups, stores that trade share a layer, others have one."""
    stored = [row.kind is RowKind.STORAGE for row in block.rows]
    layer = np.arange(len(block.rows)) + 1
    for entries in terms_by_column(block).values():
        joined = [layer[i] for i, _ in entries if stored[i]]
        if joined:
            layer[np.isin(layer, joined)] = min(joined)
    layer[[not row.reach for row in block.rows]] = GROUPS
    return join(np.r_[GROUPS, layer])[1:]


def sunny(block: Block) -> np.ndarray:
    """The hours in which the sources that often yield nothing at all yield the most."""
    total = np.zeros(block.hours)
    for column in block.columns:
        for series in (column.upper.constant, *column.upper.shared.values()):
            if np.ndim(series) and 0 < np.max(series) < np.inf and np.mean(series == 0) > 0.2:
                total += series / np.max(series)
    return total > total.mean()


def first_partition(block: Block) -> Partition:
    """The sunny and the other hours of each week as groups, and weeks for the stores."""
    week = window_of_hour(block)
    layer_of_row = _layer_of_row(block)
    labels = [join(week, sunny(block))] + [week] * layer_of_row.max(initial=0)
    for row, layer in zip(block.rows, layer_of_row, strict=True):
        if row.reach > 1:
            labels[layer] = np.zeros(block.hours, np.int64)
    return Partition(tuple(layer_of_row.tolist()), tuple(labels))


def with_short_term_stores(operation: Operation, partition: Partition, spread: Floats) -> Partition:
    """Give the groups as classes to the stores that the first solution treats as bottomless.

    Those are the stores whose level, under the round's flows, would swing further within a week
    than they are large. Their price changes within a day.
    """
    flows = spread.copy()
    flows[operation.level_columns] = 0.0
    rows = operation.storage_rows
    levels = (operation.activity(flows) - operation.row_lower)[rows].cumsum(axis=1)
    weeks = [np.ptp(levels[:, start:stop], axis=1) for start, stop in windows(operation.block)]
    swing = np.max(weeks, axis=0)
    size = (operation.upper - operation.lower)[operation.level_columns].max(axis=1)
    layer_of_store = np.array(partition.layer_of_row, int)[rows]
    labels = list(partition.labels)
    for layer in set(layer_of_store):
        here = layer_of_store == layer
        if swing[here].sum() > 1.5 * size[here].sum() + 100 * TOLERANCE:
            labels[layer] = labels[GROUPS]
    return replace(partition, labels=tuple(labels))
