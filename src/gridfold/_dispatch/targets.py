"""The storage and budget targets that a candidate sets for the hourly windows, with prices."""

import numpy as np

from gridfold._dispatch.window import SoftBounds
from gridfold._lp.candidate import Candidate
from gridfold._lp.operation import Operation
from gridfold._lp.problem import Floats, TwoStageLP

PENALTY = 100.0
"""Unmet demand costs this many times the mean cost of energy: some 12,000 EUR/MWh."""
FLOOR = 0.4
"""Missing a target costs at least this share of the mean cost of energy."""
BAND = 0.3
"""A shortfall costs this share more than the round's price, and a surplus earns as much less."""


def mean_price(problem: TwoStageLP, cost: float) -> float:
    """The cost per unit of demand, which sets the scale of all penalties."""
    demand = sum(
        subproblem.weight * np.abs(np.broadcast_to(row.lower, subproblem.hours)).sum()
        for subproblem in problem.subproblems
        for row in subproblem.rows
        if row.key.component == "Bus"
    )
    return float(abs(cost) / demand) if demand and cost else 1.0


class StorageTargets:
    """Targets and prices for one subproblem's windows at the capacities of `operation`."""

    def __init__(
        self, problem: TwoStageLP, candidate: Candidate, number: int, operation: Operation
    ) -> None:
        self.operation = operation
        self.spread = candidate.dispatch(problem, number)
        self.running_cost = operation.running_cost(self.spread)
        prices = candidate.prices(problem, number)
        price = mean_price(problem, candidate.objective)
        dearest = np.abs(prices[operation.demand_rows]).max(initial=np.abs(operation.cost).max())
        self.penalty = max(PENALTY * price, 2 * dearest)
        self.floor = FLOOR * price

        # A store's margin goes below its levels, as a reserve for when the round has it empty.
        for j in operation.level_columns:
            limit = operation.subproblem.columns[j].upper
            self.spread[j] += sum(
                series * (operation.first_stage - candidate.first_stage)[k]
                for k, series in limit.first_stage.items()
            )
        self.spread = np.clip(self.spread, operation.lower, operation.upper)
        self.value = np.roll(prices[operation.storage_rows] * operation.retention, -1, axis=1)
        """What a unit is worth at the end of each hour, over (store, hour)."""

        self._budget_value = candidate.budget_prices(problem, number)
        largest = np.zeros(len(self._budget_value))
        np.maximum.at(largest, operation.spending_budget, np.abs(operation.spending).max(axis=1))
        self._budget_unit = np.where(largest > 0, largest, 1.0)
        self._planned = operation.spent(self.spread)

    def levels(self, stop: int, target: Floats, urgency: float = 0.0) -> SoftBounds:
        """Soft bounds that hold the stores to `target` at the end of hour `stop - 1`.

        With an urgency above 0 the target must be met exactly, so a surplus is penalised too.
        """
        value = self.value[:, stop - 1]
        band = BAND * np.abs(value)
        extra = urgency * (np.abs(value) + self.floor)
        below = np.minimum(value + band + self.floor + extra, 0.4 * self.penalty)
        above = np.minimum(extra, 0.4 * self.penalty) if urgency else band - value
        handed_on = self.operation.retention[:, stop % self.operation.hours] != 0
        return SoftBounds(
            np.where(handed_on, target, -np.inf),
            np.where(handed_on, target, np.inf),
            np.maximum(below, -above),
            above,
        )

    def budgets(self, planned: Floats, share: float, spent: Floats, urgency: float) -> SoftBounds:
        """Soft bounds such that, with `spent` in other windows, the total is `planned`.

        What the round leaves unused of a budget is allowed too, up to this `share` of it.
        """
        operation, value = self.operation, self._budget_value
        floor = self.floor / self._budget_unit
        lower = planned + share * (operation.budget_lower - self._planned) - spent
        upper = planned + share * (operation.budget_upper - self._planned) - spent
        dear = BAND * np.abs(value) + floor + urgency * (np.abs(value) + floor)
        dear = np.minimum(np.abs(value) + dear, 0.4 * self.penalty / self._budget_unit)
        # On the loose side of a budget that binds, saving earns a part of its price.
        reward = -(1 - BAND) * np.abs(value) * (not urgency)
        capped, floored = np.isinf(lower) & np.isfinite(upper), np.isinf(upper) & np.isfinite(lower)
        return SoftBounds(
            np.where(capped, upper, lower),
            np.where(floored, lower, upper),
            np.where(capped, np.maximum(reward, -dear), dear),
            np.where(floored, np.maximum(reward, -dear), dear),
        )
