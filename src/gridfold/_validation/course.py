"""What an operator without foresight steers by: target levels, and the price of missing them.

The prices come from the system's own running costs and not from a plan's shadow prices, which a
brought plan lacks. They set the order in which a day gives things up: energy stored above its
target, then the budgets' schedule, then the targets, and demand last.
"""

from dataclasses import dataclass

import numpy as np

from gridfold._lp.operation import Operation
from gridfold._lp.program import Floats, Ints
from gridfold._rounds.steering import FINE

LOSS_WEIGHT = 2.0
REWARD_WEIGHT = 1.1

SURPLUS_PRICE = 0.05
"""Spare power counts as this share of the mean cost of energy, so that storing it always pays."""
EMERGENCY_PRICE = 20.0
"""A plant that costs this many times the mean cost of energy is not run to keep a target."""
BUDGET_PRICE = 2.0
"""Behind a budget's schedule, its heaviest user pays this many times the dearest running cost."""


@dataclass(frozen=True)
class Course:
    """The steering of one block, in the program's units."""

    columns: Ints
    """What one day hands to the next: the stores' levels, then hot capacity and ramped output."""
    targets: Floats
    """Over (steered column, hour)."""
    loss: Floats
    """The cost of each unit below the target, for each steered column."""
    reward: Floats
    """What each unit held earns, for each steered column. Below the target the larger counts."""
    schedule: Floats
    """What the plan has taken of each budget by the end of each hour, over (budget, hour)."""
    overspending: Floats
    """The cost of each unit by which a budget is behind its schedule."""
    fine: float
    """The cost of each unit of unmet demand, far above all the others."""


def steered_columns(operation: Operation) -> Ints:
    """The stores' levels, and then the other columns that a later hour depends on."""
    lagged = operation.term_column[operation.term_lag > 0]
    return np.concatenate([operation.level_columns, np.setdiff1d(lagged, operation.level_columns)])


def spending_schedule(operation: Operation, dispatch: Floats) -> Floats:
    """What a dispatch has taken of each budget by the end of each hour."""
    hourly = np.zeros((len(operation.budget_lower), operation.hours))
    taken = operation.spending * dispatch[operation.spending_column]
    np.add.at(hourly, operation.spending_budget, taken)
    return hourly.cumsum(axis=1)


def energy_terms(operation: Operation) -> np.ndarray:
    """Which terms move energy into or out of a bus or a store within one hour."""
    rows = np.union1d(operation.demand_rows, operation.storage_rows)
    is_level = np.isin(operation.term_column, operation.level_columns)
    return np.isin(operation.term_row, rows) & ~is_level


def plant_terms(operation: Operation) -> Ints:
    """The terms of the columns that feed one bus from outside the system."""
    moves = energy_terms(operation)
    count = np.bincount(operation.term_column[moves], minlength=len(operation.cost))
    feeds = operation.coefficient.max(axis=1, initial=0.0) > 0
    return np.flatnonzero(moves & feeds & (count[operation.term_column] == 1))


def _delivery_costs(operation: Operation, plant_cost: Floats) -> Floats:
    """For each row, the least cost of a unit from a plant, through the converters on its way.

    `plant_cost` is over the columns. A row that no plant reaches has an infinite cost.
    """
    coefficient, cost = operation.coefficient.mean(axis=1), operation.cost.mean(axis=1)
    runs = {1: operation.upper.max(axis=1) > 0, -1: operation.lower.min(axis=1) < 0}
    price = np.full(len(operation.reach), np.inf)
    for term in plant_terms(operation):
        if runs[1][column := operation.term_column[term]]:
            row = operation.term_row[term]
            price[row] = min(price[row], plant_cost[column] / coefficient[term])

    steps = []
    moves = energy_terms(operation)
    for column in np.unique(operation.term_column[moves]):
        terms = np.flatnonzero(moves & (operation.term_column == column))
        for sign in (sign for sign in runs if runs[sign][column]):
            rows, flow = operation.term_row[terms], sign * coefficient[terms]
            if (flow < 0).any() and (flow > 0).any():
                steps.append((rows, flow, max(sign * cost[column], 0.0)))
    # No conversion chain is longer than this, and a loop that gains energy must not run on.
    for _ in range(8):
        for rows, flow, running in steps:
            paid = running - flow[flow < 0] @ price[rows[flow < 0]]
            np.minimum.at(price, rows[flow > 0], paid / flow[flow > 0])
    return price


def _dearest_running_cost(operation: Operation, mean_price: float) -> float:
    """The most that a unit costs from any plant, or from any converter with a fuel of its own."""
    cost = np.maximum(operation.cost.max(axis=1), 0.0)
    fuel = _delivery_costs(operation, cost)
    coefficient = operation.coefficient.mean(axis=1)
    moves = energy_terms(operation) & (operation.upper.max(axis=1) > 0)[operation.term_column]
    stored = np.isin(operation.term_row, operation.storage_rows)
    prices = [0.0]
    for column in np.setdiff1d(operation.term_column[moves], operation.term_column[moves & stored]):
        terms = np.flatnonzero(moves & (operation.term_column == column))
        flow, rows = coefficient[terms], operation.term_row[terms]
        if (flow > 0).any():
            prices.append((cost[column] - flow[flow < 0] @ fuel[rows[flow < 0]]) / flow.max())
    return float(max(price for price in prices if price <= EMERGENCY_PRICE * mean_price))


def course_toward(
    operation: Operation,
    targets: Floats,
    schedule: Floats,
    mean_price: float,
    loss_weight: float = LOSS_WEIGHT,
    reward_weight: float = REWARD_WEIGHT,
) -> Course:
    """Price the targets, over (`steered_columns`, hour), and the budgets' schedule.

    `mean_price` is the plan's cost per unit of demand. With `filling` the running cost of putting
    a unit of spare power into a store:

        loss   = loss_weight   * (filling + the dearest running cost)
        reward = reward_weight * (filling + the price of spare power)
    """
    spare = SURPLUS_PRICE * mean_price
    dearest = max(_dearest_running_cost(operation, mean_price), spare)
    heaviest = np.zeros(len(operation.budget_lower))
    np.maximum.at(heaviest, operation.spending_budget, np.abs(operation.spending).max(axis=1))
    overspending = BUDGET_PRICE * dearest / np.where(heaviest > 0, heaviest, 1.0)
    if len(overspending):
        dearest *= 1 + BUDGET_PRICE

    filling = _delivery_costs(operation, np.zeros(len(operation.cost)))[operation.storage_rows]
    filling = np.where(np.isfinite(filling), filling, 0.0)
    # A level pays its holding cost all day, and the steering only once.
    filling += 24 * np.maximum(operation.cost[operation.level_columns].max(axis=1), 0.0)
    columns = steered_columns(operation)
    others = np.zeros(len(columns) - len(filling))
    loss = loss_weight * (np.concatenate([filling, others]) + dearest)
    reward = np.concatenate([reward_weight * (filling + spare), others])
    highest = max(loss.max(initial=dearest), reward.max(initial=0.0))
    fine = max(FINE * mean_price, 100 * highest, 10 * np.abs(operation.cost).max(initial=0.0))
    return Course(columns, targets, loss, reward, schedule, overspending, float(fine))


def course_of(operation: Operation, dispatches: list[Floats], mean_price: float) -> Course:
    """The course toward the mean of these dispatches, each over (column, hour)."""
    mean = np.mean(dispatches, axis=0)
    targets = mean[steered_columns(operation)]
    return course_toward(operation, targets, spending_schedule(operation, mean), mean_price)
