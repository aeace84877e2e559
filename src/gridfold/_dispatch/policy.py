"""The dispatch policy without foresight: target levels, and the price of missing them.

The prices come from the system's own running costs and not from a plan's shadow prices, which a
brought plan lacks. They set the order in which a day gives things up: energy stored above its
target, then the budgets' schedule, then the targets, and demand last.
"""

from dataclasses import dataclass

import numpy as np

from gridfold._config.validation import OperationSettings
from gridfold._dispatch.chains import Chains
from gridfold._lp.operation import Operation
from gridfold._lp.problem import Floats, Ints

PENALTY = 250.0
"""Unmet demand costs at least this many times the mean cost of energy."""
SPARE_PRICE = 0.05
"""Spare power counts as this share of the mean cost of energy, so that storing it always pays."""
EMERGENCY_PRICE = 20.0
"""A plant that costs this many times the mean cost of energy is not run to keep a target."""
BUDGET_PRICE = 2.0
"""Behind a budget's schedule, its typical user pays this many times the dearest running cost."""
EFFICIENT_ROUND_TRIP = 0.65
EFFICIENT_RANK = 1.5
"""Batteries and the like are refilled from lossier stores: they back the next day's peak."""
RESERVE = {1.5: 0.1, 1.2: 0.1, 0.9: 0.2, 0.675: 0.3, 0.45: 0.5, 0.3: 1.0, 0.15: 2.0, 0.075: 3.0}
"""Below each multiple of a store's depth, a unit is worth this many refilling costs more.

Stores then run down together. Otherwise one is empty, and its converter idle, while others are not.
"""


@dataclass(frozen=True)
class DispatchPolicy:
    """The policy of one subproblem, in the problem's units."""

    columns: Ints
    """What one day hands to the next: the stores' levels, then hot capacity and ramped output."""
    targets: Floats
    """Over (state column, hour)."""
    loss: Floats
    """The cost of each unit below the target, for each state column."""
    reward: Floats
    """What each unit held earns, for each state column. Below the target the larger counts."""
    reserve: Floats
    """The unit of `RESERVE`'s prices, for each store."""
    depth: Floats
    """The level to which `RESERVE`'s multiples refer, for each store."""
    schedule: Floats
    """What the plan has taken of each budget by the end of each hour, over (budget, hour)."""
    overspending: Floats
    """The cost of each unit by which a budget is behind its schedule."""
    penalty: float
    """The cost of each unit of unmet demand, far above all the others."""


def state_columns(operation: Operation) -> Ints:
    """The stores' levels, and then the other columns that a later hour depends on."""
    lagged = operation.term_column[operation.term_lag > 0]
    return np.concatenate([operation.level_columns, np.setdiff1d(lagged, operation.level_columns)])


def spending_schedule(operation: Operation, dispatch: Floats) -> Floats:
    """What a dispatch has taken of each budget by the end of each hour."""
    hourly = np.zeros((len(operation.budget_lower), operation.hours))
    taken = operation.spending * dispatch[operation.spending_column]
    np.add.at(hourly, operation.spending_budget, taken)
    return hourly.cumsum(axis=1)


def _refilling_costs(chains: Chains, filling: Floats, intake: Floats, dearest: float) -> Floats:
    """Each store's cost of filling, raised so that none is drained to spare another."""
    running, efficiency = chains.release()
    own, returns = filling + dearest, efficiency > 0
    efficient = intake * efficiency >= EFFICIENT_ROUND_TRIP
    lossy = returns & ~efficient
    if not lossy.any():
        return own
    released = (running[lossy] + own[lossy] / efficiency[lossy]).max()
    alike = np.where(efficient, EFFICIENT_RANK * released, efficiency * (released - running))
    return np.maximum(own, alike)


def _depths(operation: Operation, trip: Floats) -> Floats:
    """A store's size. For lossy stores, what each gives in the time that they last together.

    Of those, the one that would last longest at full power is thus drawn first.
    """
    size = operation.upper[operation.level_columns].max(axis=1)
    size = np.where(np.isfinite(size), size, 0.0)
    drawn = operation.row_lower.mean(axis=1)
    rate = -operation.coefficient.mean(axis=1)
    takes = (rate > 0) & ~np.isin(operation.term_column, operation.level_columns)
    most = operation.upper.mean(axis=1)[operation.term_column[takes]]
    np.add.at(drawn, operation.term_row[takes], rate[takes] * most)
    drawn = drawn[operation.storage_rows]
    fleet = (trip > 0) & (trip < EFFICIENT_ROUND_TRIP) & (drawn > 0) & np.isfinite(drawn)
    if fleet.any():
        size[fleet] = drawn[fleet] * size[fleet].sum() / drawn[fleet].sum()
    return size


def _typical_rates(operation: Operation) -> Floats:
    """For each budget, the median of what its users take of it per unit of their flow.

    The largest rate would set too low a price wherever a few flows are themselves tonnes of CO2.
    """
    rates = np.abs(operation.spending).max(axis=1)
    users = (
        rates[(operation.spending_budget == budget) & (rates > 0)]
        for budget in range(len(operation.budget_lower))
    )
    return np.array([np.median(own) if len(own) else 1.0 for own in users])


def policy_for_targets(
    operation: Operation,
    targets: Floats,
    schedule: Floats,
    mean_price: float,
    settings: OperationSettings,
    sinks: np.ndarray | None = None,
) -> DispatchPolicy:
    """Price the targets, over (`state_columns`, hour), and the budgets' schedule.

    `mean_price` is the plan's cost per unit of demand. `sinks` marks the stores that hold what a
    budget limits, such as CO2. Their content is worth nothing, and the budget steers them.
    """
    chains, spare = Chains(operation), SPARE_PRICE * mean_price
    dearest = max(chains.dearest(EMERGENCY_PRICE * mean_price), spare)
    overspending = BUDGET_PRICE * dearest / _typical_rates(operation)
    if len(overspending):
        dearest *= 1 + BUDGET_PRICE

    filling, intake = chains.filling()
    # A level pays its holding cost all day, and the penalty only once.
    holding = np.maximum(operation.cost[operation.level_columns].mean(axis=1), 0.0)
    filling = filling + holding * settings.look_ahead / operation.subproblem.duration.mean()
    refilling = _refilling_costs(chains, filling, intake, dearest)
    columns = state_columns(operation)
    others = np.ones(len(columns) - len(filling))
    loss = settings.loss_weight * np.concatenate([refilling, dearest * others])
    reward = settings.reward_weight * np.concatenate([filling + spare, 0 * others])
    # At the price of fuel, a reservoir would be hoarded far above the plan's own levels.
    reserve = settings.reserve_weight * _refilling_costs(chains, filling, intake, spare)
    trip = intake * chains.release()[1]
    if settings.loss_weight:
        # A battery's target comes first, however low the lossier stores have run.
        loss[: len(trip)] += (trip >= EFFICIENT_ROUND_TRIP) * sum(RESERVE.values()) * reserve
    if sinks is not None:
        loss[: len(sinks)][sinks] = reward[: len(sinks)][sinks] = reserve[sinks] = 0.0
    highest = np.maximum(loss, reward).max(initial=dearest)
    highest += sum(RESERVE.values()) * reserve.max(initial=0.0)
    penalty = max(PENALTY * mean_price, 30 * highest, 10 * np.abs(operation.cost).max(initial=0.0))
    depth = _depths(operation, trip)
    return DispatchPolicy(
        columns, targets, loss, reward, reserve, depth, schedule, overspending, float(penalty)
    )


def policy_of(
    operation: Operation,
    dispatches: list[Floats],
    mean_price: float,
    settings: OperationSettings | None = None,
) -> DispatchPolicy:
    """The policy toward the mean of these dispatches, each over (column, hour)."""
    mean = np.mean(dispatches, axis=0)
    targets, schedule = mean[state_columns(operation)], spending_schedule(operation, mean)
    return policy_for_targets(
        operation, targets, schedule, mean_price, settings or OperationSettings()
    )
