"""The hourly check of a round's capacities in one block, window by window."""

from concurrent.futures import ThreadPoolExecutor
from itertools import cycle, islice

import numpy as np

from gridfold._lp.cuts import Cuts, cuts_from
from gridfold._lp.operation import TOLERANCE, Operation
from gridfold._lp.program import Program
from gridfold._lp.window import Window, WindowResult
from gridfold._rounds.purchase import MOST_PURCHASES, Shop
from gridfold._rounds.state import Bases, Rolled
from gridfold._rounds.steering import Guide, windows

LOOK_BACK = 3
"""A window that fails is solved again together with this many before it."""


def pinned_pass(guide: Guide, bases: Bases, threads: int) -> tuple[Cuts, float]:
    """Solve each window from the round's levels, so that an error shows where it arises.

    Return the prices with the cuts that they prove, and the windows' cost above the round's.
    """
    operation = guide.operation
    spans = windows(operation.block)
    starts = np.array([start for start, _ in spans])
    prices = np.zeros(operation.row_lower.shape)
    budget_prices = np.zeros((len(spans), len(operation.block.budgets)))

    def run(stretch: list[tuple[int, int]]) -> float:
        cost, last = 0.0, None
        for start, stop in stretch:
            window = Window(operation, start, stop, guide.spread, continued=False)
            window.join_next(0.0)
            window.keep_running(0.0)
            window.steer_levels(guide.levels(stop, guide.spread[operation.level_columns, stop - 1]))
            planned = operation.spent(guide.spread, window.hours)
            share = window.length / operation.hours
            rows = window.steer_budgets(guide.budgets(planned, share, np.zeros_like(planned), 0.0))
            result = window.solve(guide.fine, bases.get(start, last))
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
    return cuts_from(operation, starts, prices, budget_prices), sum(costs) - guide.running_cost


def _is_met(result: WindowResult | None) -> bool:
    return result is not None and result.unmet.max(initial=0.0) <= TOLERANCE / 10


class _Roller:
    """Solves windows in turn, each from where the last one ended."""

    def __init__(self, program: Program, guide: Guide, money: float, bases: Bases) -> None:
        self.program, self.guide, self.bases = program, guide, bases
        self.operation = guide.operation
        self.most = program.shared.cost @ guide.operation.shared + money
        self.fine = 10 * guide.fine
        self.dispatch = guide.spread.copy()
        self.done = np.zeros(self.operation.hours, bool)
        self.starts: list[int] = []

    def _window(self, start: int, stop: int, urgency: float) -> Window:
        operation, guide = self.operation, self.guide
        window = Window(operation, start, stop, self.dispatch, continued=self.done[start - 1])
        window.join_next(min(10 * urgency * guide.floor, 0.4 * guide.fine))
        window.keep_running(0.0 if urgency else 0.1 * guide.fine)
        target = self.dispatch[operation.level_columns, stop - 1]
        window.steer_levels(guide.levels(stop, target, urgency))
        others, through = self.done.copy(), self.done.copy()
        others[window.hours], through[window.hours] = False, True
        planned = operation.spent(guide.spread, through)
        spent = operation.spent(self.dispatch, others)
        window.steer_budgets(guide.budgets(planned, through.mean(), spent, urgency))
        return window

    def _repair(self, start: int, stop: int, urgency: float) -> WindowResult | None:
        """Dispatch a longer stretch with foresight, and buy what it still lacks."""
        shop = Shop(self.program, self.operation.shared)
        basis, fine = None, 10 * self.fine
        for _ in range(MOST_PURCHASES):
            window = self._window(start, stop, urgency)
            result = window.solve(fine, basis)
            if result is None or _is_met(result):
                return result
            bought = shop.buy_for(window, result, fine)
            if bought is None or self.program.shared.cost @ bought > self.most:
                return None
            self.operation, basis = Operation(self.operation.block, bought), result.answer.basis
        return None

    def step(self, start: int, stop: int, urgency: float) -> bool:
        """Dispatch one more window. False if its demand cannot be met."""
        self.starts.append(start)
        result = self._window(start, stop, urgency).solve(self.fine, self.bases.get(start))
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


def rolling_pass(program: Program, guide: Guide, bases: Bases, money: float) -> Rolled | None:
    """Find a dispatch for the whole block, spending at most `money` on further capacity.

    The pass starts where stored energy is cheapest and goes once around. It then goes on over its
    own first windows, ever more firmly steered, until it meets its earlier path exactly.
    """
    spans = windows(guide.operation.block)
    worth = (
        np.abs(guide.value) * np.ptp(guide.spread[guide.operation.level_columns], axis=1)[:, None]
    )
    first = int(np.argmin([worth[:, start - 1].sum() for start, _ in spans]))
    roller = _Roller(program, guide, money, bases)
    lap = islice(cycle(spans), first, first + len(spans) + max(len(spans), 8))
    for count, (start, stop) in enumerate(lap, start=1):
        closing = count - len(spans)
        if not roller.step(start, stop, 0.1 * 2.0 ** min(closing, 20) if closing >= 0 else 0.0):
            return None
        if closing >= 0 and roller.operation.holds(roller.dispatch):
            return Rolled(roller.operation.shared, roller.dispatch)
    return None
