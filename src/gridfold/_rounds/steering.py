"""What a round's solution tells the hourly windows: where to steer, and at what price."""

from itertools import pairwise

import numpy as np

from gridfold._lp.operation import Operation
from gridfold._lp.program import Block, Floats, Ints, Program
from gridfold._lp.window import Steering
from gridfold._rounds.state import Draft

WINDOW_HOURS = 168
FEWEST_SNAPSHOTS = 24
FINE = 100.0
"""Unmet demand costs this many times the mean cost of energy: some 12,000 EUR/MWh."""
FLOOR = 0.4
"""Missing a target costs at least this share of the mean cost of energy."""
BAND = 0.3
"""A shortfall costs this share more than the round's price, and a surplus earns as much less."""


def windows(block: Block) -> list[tuple[int, int]]:
    """The start and stop of each window: about a week, and at least two windows to a block."""
    size = max(round(WINDOW_HOURS / (block.duration.mean() or 1.0)), FEWEST_SNAPSHOTS)
    size = min(size, (block.hours + 1) // 2)
    starts = range(0, block.hours - size // 2, size)
    return list(pairwise([*starts, block.hours]))


def window_of_hour(block: Block) -> Ints:
    return np.searchsorted([stop for _, stop in windows(block)], np.arange(block.hours), "right")


def mean_price(program: Program, cost: float) -> float:
    """The cost per unit of demand, which sets the scale of all fines."""
    demand = sum(
        block.weight * np.abs(np.broadcast_to(row.lower, block.hours)).sum()
        for block in program.blocks
        for row in block.rows
        if row.key.component == "Bus"
    )
    return float(abs(cost) / demand) if demand and cost else 1.0


class Guide:
    """Targets and prices for one block's windows at the capacities of `operation`."""

    def __init__(self, program: Program, draft: Draft, number: int, operation: Operation) -> None:
        self.operation = operation
        self.spread = draft.dispatch(program, number)
        self.running_cost = operation.running_cost(self.spread)
        prices = draft.prices(program, number)
        price = mean_price(program, draft.objective)
        dearest = np.abs(prices[operation.demand_rows]).max(initial=np.abs(operation.cost).max())
        self.fine = max(FINE * price, 2 * dearest)
        self.floor = FLOOR * price

        # A store's margin goes below its levels, as a reserve for when the round has it empty.
        for j in operation.level_columns:
            limit = operation.block.columns[j].upper
            self.spread[j] += sum(
                series * (operation.shared - draft.shared)[k] for k, series in limit.shared.items()
            )
        self.spread = np.clip(self.spread, operation.lower, operation.upper)
        self.value = np.roll(prices[operation.storage_rows] * operation.retention, -1, axis=1)
        """What a unit is worth at the end of each hour, over (store, hour)."""

        self._budget_value = draft.budget_prices(program, number)
        largest = np.zeros(len(self._budget_value))
        np.maximum.at(largest, operation.spending_budget, np.abs(operation.spending).max(axis=1))
        self._budget_unit = np.where(largest > 0, largest, 1.0)
        self._planned = operation.spent(self.spread)

    def levels(self, stop: int, target: Floats, urgency: float = 0.0) -> Steering:
        """Steer the stores to `target` at the end of hour `stop - 1`.

        With an urgency above 0 the target must be met exactly, so a surplus is fined too.
        """
        value = self.value[:, stop - 1]
        band = BAND * np.abs(value)
        extra = urgency * (np.abs(value) + self.floor)
        below = np.minimum(value + band + self.floor + extra, 0.4 * self.fine)
        above = np.minimum(extra, 0.4 * self.fine) if urgency else band - value
        handed_on = self.operation.retention[:, stop % self.operation.hours] != 0
        return Steering(
            np.where(handed_on, target, -np.inf),
            np.where(handed_on, target, np.inf),
            np.maximum(below, -above),
            above,
        )

    def budgets(self, planned: Floats, share: float, spent: Floats, urgency: float) -> Steering:
        """Steer a window so that, with `spent` in other windows, the total is `planned`.

        What the round leaves unused of a budget is allowed too, up to this `share` of it.
        """
        operation, value = self.operation, self._budget_value
        floor = self.floor / self._budget_unit
        lower = planned + share * (operation.budget_lower - self._planned) - spent
        upper = planned + share * (operation.budget_upper - self._planned) - spent
        dear = BAND * np.abs(value) + floor + urgency * (np.abs(value) + floor)
        dear = np.minimum(np.abs(value) + dear, 0.4 * self.fine / self._budget_unit)
        # On the loose side of a budget that binds, saving earns a part of its price.
        reward = -(1 - BAND) * np.abs(value) * (not urgency)
        capped, floored = np.isinf(lower) & np.isfinite(upper), np.isinf(upper) & np.isfinite(lower)
        return Steering(
            np.where(capped, upper, lower),
            np.where(floored, lower, upper),
            np.where(capped, np.maximum(reward, -dear), dear),
            np.where(floored, np.maximum(reward, -dear), dear),
        )
