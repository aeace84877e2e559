"""Rows that make a store pay for its level inside a class.

Summed over a class, a store's rows say nothing of the levels inside it. Where holding energy costs
money or leaks, the round's LP would set them to 0. Two more sums of the same hourly rows prevent
that. Their weights rise or fall along each run of neighbouring hours, so they read: the levels are
at least the run's first less what has left since, and at least its last less what has yet to come.

The weights differ among the hours of a merged column. It takes the lowest, which keeps the row true
for every hourly solution: `a[t] * y[t] >= least * y[t] + (a[t] - least) * lower limit[t]`.
"""

from collections.abc import Sequence

import numpy as np

from gridfold._lp.linear import Builder
from gridfold._lp.partition import Classes, Span
from gridfold._lp.problem import Floats, Ints, Row, RowKind, Subproblem


def pays_for_holding(subproblem: Subproblem, row: Row) -> bool:
    if row.kind is not RowKind.STORAGE:
        return False
    retention = np.asarray(row.level.coefficient)
    leaks = np.any((retention > 0) & (retention < 1))
    return bool(leaks or np.any(np.asarray(subproblem.columns[row.level.column].cost) > 0))


def _weights(classes: Classes, retention: float) -> tuple[Floats, Floats]:
    """Two weightings of the hours, each of which leaves -1 on every level inside a run."""
    hours = np.arange(len(classes.labels))
    begins = np.flatnonzero(np.diff(classes.labels, prepend=-1))
    run = np.searchsorted(begins, hours, side="right") - 1
    elapsed, remaining = hours - begins[run], np.r_[begins[1:], len(hours)][run] - 1 - hours
    if retention > 1 - 1e-9:
        return remaining.astype(float), -elapsed.astype(float)
    growth = np.exp(np.minimum(-elapsed * np.log(retention), 3.0))
    return (1 - retention**remaining) / (1 - retention), (1 - growth) / (1 - retention)


def add_level_floors(
    builder: Builder, subproblem: Subproblem, row: Row, classes: Classes, columns: Sequence[Span]
) -> list[tuple[Ints, Floats]]:
    """Add the two rows for each class of a storage row that pays for holding.

    Return, for each of the two, the row that each hour enters and its weight in it.
    """
    added: list[tuple[Ints, Floats]] = []
    if not pays_for_holding(subproblem, row):
        return added
    labels, level = classes.labels, row.level
    stays = labels == np.roll(labels, -1)
    scale = 1.0 / classes.size**2
    for weights in _weights(classes, float(np.max(level.coefficient))):
        carried = np.roll(weights * level.coefficient, -1)
        # Each entry is a column, its coefficient in each hour, and the class that it enters.
        entries = [(level.column, np.where(stays, 0.0, carried), np.roll(labels, -1))]
        for term in row.terms:
            if not term.lag:
                inside = np.where(stays, carried, 0.0) if term.column == level.column else 0.0
                entries.append((term.column, weights * term.coefficient + inside, labels))

        bound = np.bincount(labels, weights * np.where(weights, row.upper, 0.0), len(classes))
        first_stage = [(k, labels, weights * series) for k, series in row.first_stage.items()]
        merged = []
        for j, coefficient, entered in entries:
            span, lower = columns[j], subproblem.columns[j].lower
            least = np.full(len(span.classes), np.inf)
            np.minimum.at(least, span.classes.labels, coefficient)
            above = coefficient - least[span.classes.labels]
            floor = np.where(above > 0, lower.constant, 0.0)
            bound -= np.bincount(entered, above * floor, len(classes))
            first_stage += [(k, entered, above * series) for k, series in lower.first_stage.items()]
            merged.append((entered[span.classes.first], span.numbers, least * span.classes.size))

        weighted = np.bincount(labels, np.abs(weights), len(classes)) > 0
        numbers = builder.rows(-np.inf, np.where(weighted, bound * scale, np.inf))
        for k, entered, series in first_stage:
            builder.entries(numbers, k, np.bincount(entered, series, len(classes)) * scale)
        for entered, members, values in merged:
            builder.entries(numbers[entered], members, values * scale[entered])
        added.append((numbers[labels], weights * scale[labels]))
    return added
