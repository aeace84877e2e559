"""The hourly check of a round's capacities in one subproblem, window by window."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import cycle, islice

import numpy as np

from gridfold._dispatch.repair import MOST_REPAIRS, CapacityRepair
from gridfold._dispatch.targets import StorageTargets
from gridfold._dispatch.window import Window, WindowResult
from gridfold._lp.cuts import Cuts, cuts_from
from gridfold._lp.operation import TOLERANCE, Operation
from gridfold._lp.problem import Floats, TwoStageLP
from gridfold._lp.solvers import Basis
from gridfold._lp.windows import window_starts, windows

LOOK_BACK = 3
"""A window that fails is solved again together with this many before it."""

Bases = dict[int, Basis | None]
"""The last basis of each window of a subproblem, by the window's first hour."""


@dataclass(frozen=True)
class Rolled:
    """A dispatch that holds in every hour at these capacities, and at any larger ones."""

    first_stage: Floats
    dispatch: Floats


def pinned_pass(targets: StorageTargets, bases: Bases, threads: int) -> tuple[Cuts, float]:
    """Solve each window from the round's levels, so that an error shows where it arises.

    Return the prices with the cuts that they prove, and the windows' cost above the round's.
    """
    operation = targets.operation
    spans = windows(operation.subproblem)
    starts = window_starts(operation.subproblem)
    prices = np.zeros(operation.row_lower.shape)
    budget_prices = np.zeros((len(spans), len(operation.subproblem.budgets)))

    def run(stretch: list[tuple[int, int]]) -> float:
        cost, last = 0.0, None
        for start, stop in stretch:
            window = Window(operation, start, stop, targets.spread, continued=False)
            window.join_next(0.0)
            window.keep_running(0.0)
            window.add_level_targets(
                targets.levels(stop, targets.spread[operation.level_columns, stop - 1])
            )
            planned = operation.spent(targets.spread, window.hours)
            share = window.length / operation.hours
            rows = window.add_budget_targets(
                targets.budgets(planned, share, np.zeros_like(planned), 0.0)
            )
            result = window.solve(targets.penalty, bases.get(start, last))
            if result is None:
                cost = np.inf
                continue
            prices[:, window.hours] = result.prices
            budget_prices[starts == start] = result.answer.duals[rows]
            bases[start] = last = result.answer.basis
            cost += result.objective
        return cost

    size = -(-len(spans) // threads)
    with ThreadPoolExecutor(threads) as pool:
        costs = pool.map(run, [spans[at : at + size] for at in range(0, len(spans), size)])
    return cuts_from(operation, starts, prices, budget_prices), sum(costs) - targets.running_cost


def _is_met(result: WindowResult | None) -> bool:
    return result is not None and result.unmet.max(initial=0.0) <= TOLERANCE / 10


class _Roller:
    """Solves windows in turn, each from where the last one ended."""

    def __init__(
        self, problem: TwoStageLP, targets: StorageTargets, money: float, bases: Bases
    ) -> None:
        self.problem, self.targets, self.bases = problem, targets, bases
        self.operation = targets.operation
        self.most = problem.first_stage.cost @ targets.operation.first_stage + money
        self.penalty = 10 * targets.penalty
        self.dispatch = targets.spread.copy()
        self.done = np.zeros(self.operation.hours, bool)
        self.starts: list[int] = []

    def _window(self, start: int, stop: int, urgency: float) -> Window:
        operation, targets = self.operation, self.targets
        window = Window(operation, start, stop, self.dispatch, continued=self.done[start - 1])
        window.join_next(min(10 * urgency * targets.floor, 0.4 * targets.penalty))
        window.keep_running(0.0 if urgency else 0.1 * targets.penalty)
        target = self.dispatch[operation.level_columns, stop - 1]
        window.add_level_targets(targets.levels(stop, target, urgency))
        others, through = self.done.copy(), self.done.copy()
        others[window.hours], through[window.hours] = False, True
        planned = operation.spent(targets.spread, through)
        spent = operation.spent(self.dispatch, others)
        window.add_budget_targets(targets.budgets(planned, through.mean(), spent, urgency))
        return window

    def _repair(self, start: int, stop: int, urgency: float) -> WindowResult | None:
        """Dispatch a longer stretch with foresight, and add the capacity that it still lacks."""
        repair = CapacityRepair(self.problem, self.operation.first_stage)
        basis, penalty = None, 10 * self.penalty
        for _ in range(MOST_REPAIRS):
            window = self._window(start, stop, urgency)
            result = window.solve(penalty, basis)
            if result is None or _is_met(result):
                return result
            repaired = repair.capacities_for(window, result, penalty)
            if repaired is None or self.problem.first_stage.cost @ repaired > self.most:
                return None
            self.operation, basis = (
                Operation(self.operation.subproblem, repaired),
                result.answer.basis,
            )
        return None

    def step(self, start: int, stop: int, urgency: float) -> bool:
        """Dispatch one more window. False if its demand cannot be met."""
        self.starts.append(start)
        result = self._window(start, stop, urgency).solve(self.penalty, self.bases.get(start))
        if result is not None and not result.strained:
            self.bases[start] = result.answer.basis
        if not _is_met(result):
            start = min(self.starts[-1 - LOOK_BACK :])
            result = self._repair(start, stop, urgency)
        if result is None or not _is_met(result):
            return False
        self.dispatch[:, start:stop] = result.dispatch
        self.done[start:stop] = True
        return True


def rolling_pass(
    problem: TwoStageLP, targets: StorageTargets, bases: Bases, money: float
) -> Rolled | None:
    """Find a dispatch for the whole subproblem, spending at most `money` on further capacity.

    The pass starts where stored energy is cheapest and goes once around. It then goes on over its
    own first windows, with ever higher penalties, until it meets its earlier path exactly.
    """
    spans = windows(targets.operation.subproblem)
    worth = (
        np.abs(targets.value)
        * np.ptp(targets.spread[targets.operation.level_columns], axis=1)[:, None]
    )
    first = int(np.argmin([worth[:, start - 1].sum() for start, _ in spans]))
    roller = _Roller(problem, targets, money, bases)
    lap = islice(cycle(spans), first, first + len(spans) + max(len(spans), 8))
    for count, (start, stop) in enumerate(lap, start=1):
        closing = count - len(spans)
        if not roller.step(start, stop, 0.1 * 2.0 ** min(closing, 20) if closing >= 0 else 0.0):
            return None
        if closing >= 0 and roller.operation.holds(roller.dispatch):
            return Rolled(roller.operation.first_stage, roller.dispatch)
    return None
