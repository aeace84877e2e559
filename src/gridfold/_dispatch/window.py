"""The hourly LP of a stretch of one subproblem, at fixed capacities."""

from dataclasses import dataclass

import numpy as np

from gridfold._lp.linear import Builder
from gridfold._lp.operation import Operation
from gridfold._lp.problem import Floats, Ints
from gridfold._lp.solvers import Answer, Basis, Outcome, simplex

RUNNING_SHARE = 0.05
"""Of its upper limit: the least at which a window should leave what cannot restart from 0."""


@dataclass(frozen=True)
class SoftBounds:
    """Soft bounds on what a window hands on. Arrays are over the stores, or over the budgets."""

    lower: Floats
    upper: Floats
    below: Floats
    """The cost of each unit below `lower`. Negative for a reward."""
    above: Floats
    """The cost of each unit above `upper`. Negative for a reward."""


@dataclass(frozen=True)
class WindowResult:
    dispatch: Floats
    """Over (column, hour of the window)."""
    prices: Floats
    """Over (row, hour of the window)."""
    unmet: Floats
    """By how much each row is missed, over (row, hour of the window)."""
    reduced_costs: Floats
    """Over (column, hour of the window)."""
    objective: float
    """The running cost, with all penalties and rewards."""
    strained: bool
    """Whether more than demand had to be given up."""
    answer: Answer


class Window:
    """The LP of the hours from `start` to before `stop`. Its methods add to it, until `solve`.

    `around` is a dispatch of the whole subproblem. It gives the values that the window's rows need
    from other hours, such as the levels that the stores start from.
    With `continued=False`, ramps and the like do not reach back before the window.
    """

    def __init__(
        self, operation: Operation, start: int, stop: int, around: Floats, continued: bool = True
    ) -> None:
        self.operation, self.start, self.length = operation, start, stop - start
        self.hours = slice(start, stop)
        self.builder = Builder()
        self._around = around
        self._slack: list[tuple[Ints, Ints]] = []
        limits = (operation.cost, operation.lower, operation.upper)
        added = self.builder.columns(*(array[:, self.hours] for array in limits))
        self.columns = added.reshape(-1, self.length)
        families = np.arange(len(operation.reach))
        self.rows = self._add_rows(families, np.arange(self.length), continued)

    def _add_rows(self, families: Ints, offsets: Ints, crossing: bool) -> Ints:
        """Add these families' rows at these offsets from the start, over (family, offset).

        Ramps and the like that cross the window's edge are left free unless `crossing` is set.
        """
        operation = self.operation
        hours = (self.start + offsets) % operation.hours
        terms = np.flatnonzero(np.isin(operation.term_row, families))
        family = np.searchsorted(families, operation.term_row[terms])
        column = np.broadcast_to(operation.term_column[terms, None], (len(terms), len(offsets)))
        coefficient = operation.coefficient[np.ix_(terms, hours)]
        source = offsets - operation.term_lag[terms, None]
        inside = (source >= 0) & (source < self.length)

        given = np.zeros((len(families), len(offsets)))
        term, offset = np.nonzero(~inside)
        outside = self._around[column[~inside], (self.start + source[~inside]) % operation.hours]
        np.add.at(given, (family[term], offset), coefficient[~inside] * outside)
        uses_inside, uses_outside = np.zeros((2, *given.shape), bool)
        for uses, here in ((uses_inside, inside), (uses_outside, ~inside)):
            term, offset = np.nonzero(here & (coefficient != 0))
            uses[family[term], offset] = True
        crosses = uses_outside & (operation.reach[families, None] > 0)
        applies = (uses_inside | (offsets < self.length)) & (crossing | ~crosses)
        lower = np.where(applies, operation.row_lower[np.ix_(families, hours)] - given, -np.inf)
        upper = np.where(applies, operation.row_upper[np.ix_(families, hours)] - given, np.inf)
        rows = self.builder.rows(lower, upper).reshape(given.shape)
        entered = self.columns[column[inside], source[inside]]
        self.builder.entries(rows[family][inside], entered, coefficient[inside])
        return rows

    def join_next(self, penalty: float) -> None:
        """Make ramps and the like lead into the next hours of `around`, at a penalty per unit.

        With a penalty of 0 the rows are there but free, so that one basis fits both cases.
        """
        reach = self.operation.reach
        if reach.any():
            ahead = self.length + np.arange(reach.max())
            rows = self._add_rows(np.flatnonzero(reach), ahead, crossing=penalty > 0).ravel()
            for sign in (1, -1):
                slack = self.builder.columns(np.full(len(rows), penalty), 0.0, np.inf)
                self.builder.entries(rows, slack, sign)

    def allow_miss(self, rows: Ints, penalty: float | Floats, sign: int = 1) -> None:
        """Let these rows of the LP fall short (sign 1) or overshoot (-1), at a penalty per unit."""
        slack = self.builder.columns(np.broadcast_to(penalty, rows.shape), 0.0, np.inf)
        self.builder.entries(rows.ravel(), slack, sign)
        self._slack.append((rows.ravel(), slack))

    def soft_rows(self, soft_bounds: SoftBounds) -> Ints:
        """Add empty rows that may leave their bounds at a price."""
        rows = self.builder.rows(soft_bounds.lower, soft_bounds.upper)
        self.builder.entries(rows, self.builder.columns(soft_bounds.below, 0.0, np.inf), 1.0)
        self.builder.entries(rows, self.builder.columns(soft_bounds.above, 0.0, np.inf), -1.0)
        return rows

    def add_level_targets(self, soft_bounds: SoftBounds) -> None:
        """Put soft bounds on each store's level at the end of the window."""
        last = self.columns[self.operation.level_columns, -1]
        self.builder.entries(self.soft_rows(soft_bounds), last, 1.0)

    def keep_running(self, penalty: float) -> None:
        """Keep above 0, at the end, what may rise only by a share of its last value.

        From 0 it could never rise again, which the window itself does not see.
        """
        operation = self.operation
        for row in operation.subproblem.rows:
            if len(row.terms) != 2 or row.first_stage or np.any(row.upper):
                continue
            now, before = row.terms
            if now.column == before.column and np.all(now.coefficient > 0) and before.lag:
                most = np.nan_to_num(operation.upper[now.column, self.hours][-1:], posinf=0.0)
                least = RUNNING_SHARE * most
                soft_bounds = SoftBounds(
                    least, np.full(1, np.inf), np.full(1, penalty), np.zeros(1)
                )
                self.builder.entries(self.soft_rows(soft_bounds), self.columns[now.column, -1], 1.0)

    def add_budget_targets(self, soft_bounds: SoftBounds) -> Ints:
        """Put soft bounds on what the window takes of each budget. Return their rows."""
        operation = self.operation
        rows = self.soft_rows(soft_bounds)
        columns = self.columns[operation.spending_column]
        spending = operation.spending[:, self.hours]
        self.builder.entries(rows[operation.spending_budget, None], columns, spending)
        return rows

    def solve(self, penalty: float, basis: Basis | None = None) -> WindowResult | None:
        """Solve with unmet demand at `penalty` per unit. None if the solver finds no answer.

        Where that is not enough, any row may be missed either way, at the same penalty.
        """
        self.allow_miss(self.rows[self.operation.demand_rows], penalty)
        lp = self.builder.build()
        answer = simplex(lp, basis)
        if strained := answer.outcome is not Outcome.OPTIMAL:
            for sign in (1, -1):
                self.allow_miss(self.rows, 1.01 * penalty, sign)
            lp = self.builder.build()
            answer = simplex(lp)
        if answer.outcome is not Outcome.OPTIMAL:
            return None
        missed = np.zeros(self.builder.row_count)
        for rows, slack in self._slack:
            missed[rows] += answer.values[slack]
        dispatch, prices = answer.values[self.columns], answer.duals[self.rows]
        objective = float(lp.cost @ answer.values)
        reduced = (lp.cost - lp.matrix.T @ answer.duals)[self.columns]
        unmet = missed[self.rows]
        return WindowResult(dispatch, prices, unmet, reduced, objective, strained, answer)
