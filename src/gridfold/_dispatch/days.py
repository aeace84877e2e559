"""Operate one subproblem at fixed capacities, a day at a time. This module imports no PyPSA."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from gridfold._base.errors import GridfoldError
from gridfold._dispatch.chains import plant_terms
from gridfold._dispatch.policy import RESERVE, DispatchPolicy
from gridfold._dispatch.window import SoftBounds, Window, WindowResult
from gridfold._lp.operation import TOLERANCE, Operation
from gridfold._lp.problem import Floats, Ints, Subproblem
from gridfold._lp.solvers import Basis

HOURS_A_DAY = 24
TIE_BREAK = 1e-3
"""The share of the penalty that settles when and where to shed, if the amount is the same."""


@dataclass(frozen=True)
class Operated:
    """A subproblem's operation, in the problem's units."""

    dispatch: Floats
    """Over (column, hour)."""
    unserved: Floats
    """Over (bus, hour). The buses are `operation.demand_rows`."""
    missed: Floats
    """For each hour, by how much other rules were missed, such as a ramp or a least output."""

    @property
    def failing_hours(self) -> Ints:
        return np.flatnonzero((self.unserved > 0).any(axis=0) | (self.missed > 0))


def _clock(subproblem: Subproblem) -> Floats:
    """The hours that have passed at the start of each snapshot."""
    return np.round(np.cumsum(subproblem.duration) - subproblem.duration, 6)


def day_numbers(subproblem: Subproblem) -> Ints:
    """The day, from 0, in which each snapshot starts."""
    return (_clock(subproblem) // HOURS_A_DAY).astype(int)


def days(subproblem: Subproblem) -> list[tuple[int, int]]:
    """The first snapshot of each day, and that of the next."""
    starts = np.unique(day_numbers(subproblem), return_index=True)[1]
    return list(pairwise([*starts.tolist(), subproblem.hours]))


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
        self, operation: Operation, policy: DispatchPolicy, before: Floats, demand: Floats
    ) -> None:
        self.operation, self.policy, self.demand = operation, policy, demand
        self.dispatch = before.copy()
        self.spent = np.zeros(len(policy.overspending))
        self._bases: dict[bool, Basis | None] = {}
        own = np.zeros(operation.row_lower.shape)
        terms = plant_terms(operation)
        most = operation.upper[operation.term_column[terms]]
        rate = operation.coefficient[terms]
        np.add.at(own, operation.term_row[terms], rate * np.where(rate > 0, most, 0.0))
        self._lacking = np.clip(demand - own[operation.demand_rows], 0.0, demand)

    def _window(self, start: int, stop: int) -> Window:
        operation, policy = self.operation, self.policy
        window = Window(operation, start, stop, self.dispatch, continued=start > 0)
        target = policy.targets[:, stop - 1]
        soft_bounds = SoftBounds(
            target, target, np.maximum(policy.loss, policy.reward), -policy.reward
        )
        window.builder.entries(
            window.soft_rows(soft_bounds), window.columns[policy.columns, -1], 1.0
        )
        if operation.reach.any():
            window.keep_running(0.1 * policy.penalty)
        if policy.reserve.any():
            floors = np.outer(list(RESERVE), policy.depth).ravel()
            prices = np.outer(list(RESERVE.values()), policy.reserve).ravel()
            rows = window.soft_rows(SoftBounds(floors, floors + np.inf, prices, 0 * prices))
            levels = window.columns[operation.level_columns, -1]
            window.builder.entries(rows.reshape(len(RESERVE), -1), levels, 1.0)
        if len(self.spent):
            # What the plan leaves unused of a budget is released evenly over the subproblem.
            due, planned = policy.schedule[:, stop - 1] - self.spent, policy.schedule[:, -1]
            lower, upper = (
                due + stop / operation.hours * (bound - planned)
                for bound in (operation.budget_lower, operation.budget_upper)
            )
            window.add_budget_targets(
                SoftBounds(lower, upper, policy.overspending, policy.overspending)
            )
        return window

    def _solve(self, window: Window, penalty: float, shedding: bool) -> WindowResult:
        result = window.solve(penalty, self._bases.get(shedding))
        if result is None:
            raise GridfoldError(
                f"No solver could operate the day from hour {window.start} of scenario "
                f"{self.operation.subproblem.scenario!r}. Look for a minimum above its "
                "maximum, or for a gain without a limit, such as a negative cost."
            )
        if not result.strained:
            self._bases[shedding] = result.answer.basis
        return result

    def run(self, start: int, stop: int) -> tuple[WindowResult, Floats | None]:
        """The window's dispatch, and what it sheds over (bus, hour) if it has to."""
        result = self._solve(self._window(start, stop), self.policy.penalty, False)
        if result.unmet.max(initial=0.0) <= TOLERANCE:
            return result, None
        # A bus sheds no more than its demand, as late as it can, and what its own plants could
        # supply only after other buses have shed what theirs could not.
        window = self._window(start, stop)
        rows = window.rows[self.operation.demand_rows]
        penalty = self.policy.penalty * (1 + TIE_BREAK * np.linspace(1, 0, stop - start))
        lacking, demand = self._lacking[:, start:stop], self.demand[:, start:stop]
        tiers = []
        for factor, most in ((1.0, lacking), (1 + TIE_BREAK / 1000, demand - lacking)):
            tiers.append(window.builder.columns(factor * penalty, 0.0, most).reshape(rows.shape))
            window.builder.entries(rows, tiers[-1], 1.0)
        result = self._solve(window, 10 * self.policy.penalty, True)
        return result, result.answer.values[np.array(tiers)].sum(axis=0)


def operate(
    operation: Operation,
    policy: DispatchPolicy,
    before: Floats,
    *,
    first_day: int = 0,
    look_ahead: float = HOURS_A_DAY,
    stop_at_failure: bool = False,
    demand: Floats | None = None,
) -> Operated:
    """Run the subproblem's `days` from `first_day` on, each knowing `look_ahead` hours.

    `before` is a dispatch that holds up to `first_day`: an earlier result's, or `starting_from`.
    Each window's last hour follows the policy, and its first day is kept.
    `demand` is what may be shed, over (bus, hour), if that differs from the buses' right sides.
    """
    if demand is None:
        demand = np.maximum(operation.row_lower[operation.demand_rows], 0.0)
    operator = _Operator(operation, policy, before, demand)
    unserved, missed = np.zeros(demand.shape), np.zeros(operation.hours)
    clock, spans = _clock(operation.subproblem), days(operation.subproblem)[first_day:]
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
