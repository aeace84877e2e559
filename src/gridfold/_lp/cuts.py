"""What the hourly prices of a window prove about its cost at any capacities: Benders cuts.

Take any prices for the window's rows, and any price for each budget. Subtract the priced rows from
the window's cost, and let each column take whichever of its limits is then cheaper. Every hourly
solution costs at least that much:

    running cost - budget prices * spending
        >= constant + slope * first-stage variables + slope * levels before and after the window

So the round's LP stays a relaxation with these rows. They tell it of costs that no few classes can
show, such as those of starting thermal plants.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from gridfold._lp.linear import Builder
from gridfold._lp.operation import Operation
from gridfold._lp.partition import Span
from gridfold._lp.problem import Floats, Ints, RowKind, Series, Subproblem
from gridfold._lp.windows import window_of_hour

ROUNDING = 1e-10
"""A reduced cost below this share of the window's highest price is 0."""


@dataclass(frozen=True)
class Cuts:
    """One cut for each window of a subproblem. Arrays are over (window, ...)."""

    starts: Ints
    constant: Floats
    """Minus infinity where there is no cut."""
    first_stage: Floats
    before: Floats
    """The slope in each store's level in the hour before the window."""
    after: Floats
    """The slope in each store's level in the window's last hour."""
    budget_prices: Floats
    prices: NDArray[np.float32]
    """The prices that prove the cuts, over (row, hour)."""

    @property
    def window(self) -> Ints:
        """The window of each hour."""
        return window_of_hour(self.starts, self.prices.shape[1])


def cuts_from(operation: Operation, starts: Ints, prices: Floats, budget_prices: Floats) -> Cuts:
    """The cuts that prices over (row, hour) and over (window, budget) prove."""
    subproblem, hours = operation.subproblem, np.arange(operation.hours)
    window = window_of_hour(starts, operation.hours)
    offset, lasts = hours - starts[window], np.r_[starts[1:], operation.hours] - 1
    prices, constant = prices.copy(), np.zeros(len(starts))
    first_stage = np.zeros((len(starts), len(operation.first_stage)))

    def add(price: Floats, bound: Series, terms: dict[int, Series], sign: int = 1) -> None:
        constant[:] += np.add.reduceat(price * np.where(price != 0, bound, 0.0), starts)
        for k, series in terms.items():
            first_stage[:, k] += sign * np.add.reduceat(price * series, starts)

    reduced = np.array(operation.cost)
    for i, row in enumerate(subproblem.rows):
        bound = np.where(prices[i] > 0, row.lower, row.upper)
        prices[i, np.isinf(bound)] = 0.0
        if row.kind is not RowKind.STORAGE:
            for term in row.terms:
                prices[i, (offset < term.lag) & (term.coefficient != 0)] = 0.0
        add(prices[i], bound, row.first_stage, sign=-1)
        for term in row.terms:
            inside = np.where(offset >= term.lag, term.coefficient * prices[i], 0.0)
            reduced[term.column] -= np.roll(inside, -term.lag)
    for b, budget in enumerate(subproblem.budgets):
        for j, series in budget.columns.items():
            reduced[j] -= budget_prices[window, b] * series

    before = -(prices[operation.storage_rows] * operation.retention)[:, starts].T
    after = reduced[np.ix_(operation.level_columns, lasts)].T
    reduced[np.ix_(operation.level_columns, lasts)] = 0.0
    noise = ROUNDING * np.maximum.reduceat(np.abs(prices).max(axis=0, initial=0.0), starts)[window]
    for column, cost in zip(subproblem.columns, reduced, strict=True):
        for limit, price in ((column.lower, cost.clip(min=0)), (column.upper, cost.clip(max=0))):
            add(np.where(np.abs(price) > noise, price, 0.0), limit.constant, limit.first_stage)
    return Cuts(
        starts, constant, first_stage, before, after, budget_prices, prices.astype(np.float32)
    )


def _totals(
    builder: Builder, window: Ints, columns: Sequence[Span], series: dict[int, Series]
) -> Ints | None:
    """A column for each window's hourly mean of `sum of series[j] * y[j]`.

    None if a merged column spans two windows, since its parts are then unknown.
    """
    used = {j: values for j, values in series.items() if np.any(values)}
    for j in used:
        classes = columns[j].classes
        if (window != window[classes.first][classes.labels]).any():
            return None
    length = np.bincount(window)
    means = builder.columns(np.zeros(len(length)), -np.inf, np.inf)
    rows = builder.rows(np.zeros(len(length)), 0.0)
    builder.entries(rows, means, -1.0)
    for j, values in used.items():
        classes = columns[j].classes
        within = window[classes.first]
        share = classes.size / length[within]
        builder.entries(rows[within], columns[j].numbers, share * classes.pick(values))
    return means


def add_cuts(
    builder: Builder, subproblem: Subproblem, columns: Sequence[Span], sets: Sequence[Cuts]
) -> tuple[Ints, ...]:
    """Add sets of cuts on the same windows. Return each set's rows, which are means by hour."""
    if not sets:
        return ()
    starts, window = sets[0].starts, sets[0].window
    length, lasts = np.bincount(window), np.r_[starts[1:], subproblem.hours] - 1
    levels = [columns[row.level.column] for row in subproblem.rows if row.kind is RowKind.STORAGE]
    costs = {j: column.cost for j, column in enumerate(subproblem.columns)}
    sums = [costs, *(budget.columns for budget in subproblem.budgets)]
    totals = [_totals(builder, window, columns, series) for series in sums]
    alone = all((span.classes.size[span.classes.labels[lasts]] == 1).all() for span in levels)
    known = [total for total in totals if total is not None]
    if not alone or len(known) < len(totals):
        return ()

    added = []
    for cuts in sets:
        rows = builder.rows(cuts.constant / length, np.inf)
        builder.entries(rows, known[0], 1.0)
        for spending, price in zip(known[1:], cuts.budget_prices.T, strict=True):
            builder.entries(rows, spending, -price)
        variables = np.arange(cuts.first_stage.shape[1])
        builder.entries(rows[:, None], variables, -cuts.first_stage / length[:, None])
        for span, before, after in zip(levels, cuts.before.T, cuts.after.T, strict=True):
            ends = span.start + span.classes.labels[lasts]
            builder.entries(rows, np.roll(ends, 1), -before / length)
            builder.entries(rows, ends, -after / length)
        added.append(rows)
    return tuple(added)
