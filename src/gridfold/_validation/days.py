"""Operate one block at fixed capacities, a day at a time. This module imports no PyPSA."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from gridfold._errors import GridfoldError
from gridfold._lp.operation import TOLERANCE, Operation
from gridfold._lp.program import Block, Floats, Ints
from gridfold._lp.solvers import Basis
from gridfold._lp.window import Steering, Window, WindowResult
from gridfold._validation.course import RESERVE, Course
from gridfold._validation.prices import plant_terms

HOURS_A_DAY = 24
TIE_BREAK = 1e-3
"""The share of the fine that settles when and where to shed, if the amount is the same."""


@dataclass(frozen=True)
class Operated:
    """A block's operation, in the program's units."""

    dispatch: Floats
    """Over (column, hour)."""
    unserved: Floats
    """Over (bus, hour). The buses are `operation.demand_rows`."""
    missed: Floats
    """For each hour, by how much other rules were missed, such as a ramp or a least output."""

    @property
    def failing_hours(self) -> Ints:
        return np.flatnonzero((self.unserved > 0).any(axis=0) | (self.missed > 0))


def _clock(block: Block) -> Floats:
    """The hours that have passed at the start of each snapshot."""
    return np.round(np.cumsum(block.duration) - block.duration, 6)


def day_numbers(block: Block) -> Ints:
    """The day, from 0, in which each snapshot starts."""
    return (_clock(block) // HOURS_A_DAY).astype(int)


def days(block: Block) -> list[tuple[int, int]]:
    """The first snapshot of each day, and that of the next."""
    starts = np.unique(day_numbers(block), return_index=True)[1]
    return list(pairwise([*starts.tolist(), block.hours]))


def starting_from(operation: Operation, levels: Floats) -> Floats:
    """An empty dispatch whose stores enter the first hour at these levels."""
    dispatch = np.zeros(operation.lower.shape)
    dispatch[operation.level_columns, -1] = levels
    return dispatch


def significant(amounts: Floats) -> Floats:
    """The amounts, without what lies within the solver's tolerance of 0."""
    return np.where(amounts > TOLERANCE, amounts, 0.0)


class _Operator:
    """Solves each day from where the last one ended, and from its basis."""

    def __init__(
        self, operation: Operation, course: Course, before: Floats, demand: Floats
    ) -> None:
        self.operation, self.course, self.demand = operation, course, demand
        self.dispatch = before.copy()
        self.spent = np.zeros(len(course.overspending))
        self._bases: dict[bool, Basis | None] = {}
        own = np.zeros(operation.row_lower.shape)
        terms = plant_terms(operation)
        most = operation.upper[operation.term_column[terms]]
        rate = operation.coefficient[terms]
        np.add.at(own, operation.term_row[terms], rate * np.where(rate > 0, most, 0.0))
        self._lacking = np.clip(demand - own[operation.demand_rows], 0.0, demand)

    def _window(self, start: int, stop: int) -> Window:
        operation, course = self.operation, self.course
        window = Window(operation, start, stop, self.dispatch, continued=start > 0)
        target = course.targets[:, stop - 1]
        steering = Steering(target, target, np.maximum(course.loss, course.reward), -course.reward)
        window.builder.entries(window.soft_rows(steering), window.columns[course.columns, -1], 1.0)
        if operation.reach.any():
            window.keep_running(0.1 * course.fine)
        if course.reserve.any():
            floors = np.outer(list(RESERVE), course.depth).ravel()
            prices = np.outer(list(RESERVE.values()), course.reserve).ravel()
            rows = window.soft_rows(Steering(floors, floors + np.inf, prices, 0 * prices))
            levels = window.columns[operation.level_columns, -1]
            window.builder.entries(rows.reshape(len(RESERVE), -1), levels, 1.0)
        if len(self.spent):
            # What the plan leaves unused of a budget is released evenly over the block.
            due, planned = course.schedule[:, stop - 1] - self.spent, course.schedule[:, -1]
            lower, upper = (
                due + stop / operation.hours * (bound - planned)
                for bound in (operation.budget_lower, operation.budget_upper)
            )
            window.steer_budgets(Steering(lower, upper, course.overspending, course.overspending))
        return window

    def _solve(self, window: Window, fine: float, shedding: bool) -> WindowResult:
        result = window.solve(fine, self._bases.get(shedding))
        if result is None:
            raise GridfoldError(
                f"No solver could operate the day from hour {window.start} of scenario "
                f"{self.operation.block.scenario!r}. Look for a limit whose minimum is above its "
                "maximum, or for a gain without a limit, such as a negative cost."
            )
        if not result.strained:
            self._bases[shedding] = result.answer.basis
        return result

    def run(self, start: int, stop: int) -> tuple[WindowResult, Floats | None]:
        """The window's dispatch, and what it sheds over (bus, hour) if it has to."""
        result = self._solve(self._window(start, stop), self.course.fine, False)
        if result.unmet.max(initial=0.0) <= TOLERANCE:
            return result, None
        # A bus sheds no more than its demand, as late as it can, and what its own plants could
        # supply only after other buses have shed what theirs could not.
        window = self._window(start, stop)
        rows = window.rows[self.operation.demand_rows]
        fine = self.course.fine * (1 + TIE_BREAK * np.linspace(1, 0, stop - start))
        lacking, demand = self._lacking[:, start:stop], self.demand[:, start:stop]
        tiers = []
        for factor, most in ((1.0, lacking), (1 + TIE_BREAK / 1000, demand - lacking)):
            tiers.append(window.builder.columns(factor * fine, 0.0, most).reshape(rows.shape))
            window.builder.entries(rows, tiers[-1], 1.0)
        result = self._solve(window, 10 * self.course.fine, True)
        return result, result.answer.values[np.array(tiers)].sum(axis=0)


def operate(
    operation: Operation,
    course: Course,
    before: Floats,
    *,
    first_day: int = 0,
    look_ahead: float = HOURS_A_DAY,
    stop_at_failure: bool = False,
    demand: Floats | None = None,
) -> Operated:
    """Run the block's `days` from `first_day` on, each knowing `look_ahead` hours.

    `before` is a dispatch that holds up to `first_day`: an earlier result's, or `starting_from`.
    Each window's last hour is steered by the course, and its first day is kept.
    `demand` is what may be shed, over (bus, hour), if that differs from the buses' right sides.
    """
    if demand is None:
        demand = np.maximum(operation.row_lower[operation.demand_rows], 0.0)
    operator = _Operator(operation, course, before, demand)
    unserved, missed = np.zeros(demand.shape), np.zeros(operation.hours)
    clock, spans = _clock(operation.block), days(operation.block)[first_day:]
    if spans:
        operator.spent = operation.spent(before, slice(spans[0][0]))
    for start, stop in spans:
        known = int(np.searchsorted(clock, clock[start] // HOURS_A_DAY * HOURS_A_DAY + look_ahead))
        result, shed = operator.run(start, max(stop, known))
        today, kept = slice(start, stop), slice(stop - start)
        operator.dispatch[:, today] = result.dispatch[:, kept]
        if len(operator.spent):
            operator.spent += operation.spent(operator.dispatch, today)
        if shed is not None:
            unserved[:, today] = significant(shed[:, kept])
            missed[today] = significant(result.unmet[:, kept]).sum(axis=0)
            if stop_at_failure and (unserved[:, today].any() or missed[today].any()):
                break
    return Operated(operator.dispatch, unserved, missed)
