"""The partition that `adaptive` starts from."""


import numpy as np

from gridfold._lp.aggregate import terms_by_column
from gridfold._lp.partition import GROUPS, Partition, join
from gridfold._lp.program import Block, Ints, RowKind
from gridfold._rounds.steering import windows


def _layer_of_row(block: Block) -> Ints:
    """Rows without a lag share the groups, stores that trade share a layer, others have one each."""
    stored = [row.kind is RowKind.STORAGE for row in block.rows]
    layer = np.arange(len(block.rows)) + 1
    for entries in terms_by_column(block).values():
        joined = [layer[i] for i, _ in entries if stored[i]]
        if joined:
            layer[np.isin(layer, joined)] = min(joined)
    layer[[not any(term.lag for term in row.terms) for row in block.rows]] = GROUPS
    return join(np.r_[GROUPS, layer])[1:]


def _sunny(block: Block) -> np.ndarray:
    """The hours in which the sources that often yield nothing at all yield the most."""
    total = np.zeros(block.hours)
    for column in block.columns:
        for series in (column.upper.constant, *column.upper.shared.values()):
            if np.ndim(series) and 0 < np.max(series) < np.inf and np.mean(series == 0) > 0.2:
                total += series / np.max(series)
    return total > total.mean()


def first_partition(block: Block) -> Partition:
    """The sunny and the other hours of each week as groups, and weeks for the stores."""
    week = np.searchsorted([stop for _, stop in windows(block)], np.arange(block.hours), "right")
    layer_of_row = _layer_of_row(block)
    labels = [join(week, _sunny(block))] + [week] * layer_of_row.max(initial=0)
    for row, layer in zip(block.rows, layer_of_row, strict=True):
        if max((term.lag for term in row.terms), default=0) > 1:
            labels[layer] = np.zeros(block.hours, np.int64)
    return Partition(tuple(layer_of_row.tolist()), tuple(labels))
