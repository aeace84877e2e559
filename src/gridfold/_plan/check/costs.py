"""What a stored plan costs."""

from collections.abc import Mapping

import numpy as np

from gridfold._plan.check.arrays import SIZED, Array, ComponentArrays, Scenario
from gridfold._plan.check.flows import flow
from gridfold._plan.check.report import largest


def capital_cost(arrays: ComponentArrays) -> Array:
    """EUR per unit of capacity and period, by asset, without fixed upkeep."""
    overnight, rate, life = (
        arrays.static(name).astype(float)
        for name in ("overnight_cost", "discount_rate", "lifetime")
    )
    annuity = np.where(rate == 0, 1 / life, rate / (1 - (1 + rate) ** -life))
    first_period = next(iter(arrays.audit.periods.values()))
    years = arrays.audit.weighting["objective"][first_period].sum() / 8760
    return np.where(np.isnan(overnight), arrays.static("capital_cost"), overnight * annuity * years)


def discounted_life(arrays: ComponentArrays) -> Array:
    """By asset, the sum of the weights of the periods in which it stands."""
    starts = arrays.audit.starts
    return arrays.active[:, starts] @ arrays.audit.discount[starts]


def _charges(cost: Array, amount: Array, floor: Array, price: Array) -> Array:
    """In EUR, over (3, asset): the cost, the same or 0 if it is for noise, and what noise costs."""
    return np.array([cost, np.where(amount > floor, cost, 0.0), floor * price])


def investment(scenario: Scenario) -> Array:
    """The `_charges` of each extendable asset."""
    costs = [np.zeros((3, 0))]
    for arrays in scenario.present(*SIZED):
        yearly = capital_cost(arrays) + np.nan_to_num(arrays.static("fom_cost").astype(float))
        life, built = discounted_life(arrays), arrays.capacity[:, 0]
        price = yearly * life
        charges = _charges(price * built, np.abs(built), arrays.capacity_floor, np.abs(price))
        costs.append(charges[:, arrays.extendable & (life > 0)])
    return np.concatenate(costs, axis=1)


def running_costs(scenario: Scenario) -> Array:
    """The `_charges` of each asset and kind of cost."""
    charged = [
        (arrays, "marginal_cost", flow(arrays))
        for arrays in scenario.present("Generator", "Link", "Process", "Store")
    ]
    for stores in scenario.present("Store"):
        charged.append((stores, "marginal_cost_storage", stores.result("e")))
    for units in scenario.present("StorageUnit"):
        charged.append((units, "marginal_cost", units.result("p_dispatch")))
        charged.append((units, "marginal_cost_storage", units.result("state_of_charge")))
        charged.append((units, "spill_cost", units.result("spill")))
    weight = scenario.audit.weighting["objective"] * scenario.audit.discount
    costs = [np.zeros((3, 0))]
    for arrays, attribute, values in charged:
        if (price := arrays.series(attribute)).any():
            price = np.where(arrays.active, price, 0.0)
            floor = arrays.floor("MWh" if attribute == "marginal_cost_storage" else "MW")[:, 0]
            cost, amount = (price * values) @ weight, largest(values)[:, 0]
            costs.append(_charges(cost, amount, floor, np.abs(price) @ weight))
    return np.concatenate(costs, axis=1)


def with_risk(probability: Array, running: Array, preference: Mapping[str, float] | None) -> float:
    """The scenarios' running costs as one: their mean, mixed with that of the dearest tail."""
    mean = float(probability @ running)
    if not preference:
        return mean
    tail, order = 1 - preference["alpha"], np.argsort(-running)
    in_tail = np.diff(np.minimum(np.cumsum(probability[order]), tail), prepend=0.0)
    tail_mean = float(in_tail @ running[order]) / tail
    return (1 - preference["omega"]) * mean + preference["omega"] * tail_mean
