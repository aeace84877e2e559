"""What a stored plan costs."""

import numpy as np

from gridfold._plan.check.flows import flow
from gridfold._plan.check.sheets import SIZED, Array, Audit, Scenario, Sheet


def capital_cost(sheet: Sheet) -> Array:
    """EUR per unit of capacity and period, by asset, without fixed upkeep."""
    overnight, rate, life = (
        sheet.static(name).astype(float) for name in ("overnight_cost", "discount_rate", "lifetime")
    )
    annuity = np.where(rate == 0, 1 / life, rate / (1 - (1 + rate) ** -life))
    first_period = next(iter(sheet.audit.periods.values()))
    years = sheet.audit.weighting["objective"][first_period].sum() / 8760
    return np.where(np.isnan(overnight), sheet.static("capital_cost"), overnight * annuity * years)


def discounted_life(sheet: Sheet) -> Array:
    """By asset, the sum of the weights of the periods in which it stands."""
    starts = sheet.audit.starts
    return sheet.active[:, starts] @ sheet.audit.discount[starts]


def investment(scenario: Scenario) -> Array:
    """EUR for each extendable asset."""
    costs = [np.zeros(0)]
    for sheet in scenario.present(*SIZED):
        yearly = capital_cost(sheet) + np.nan_to_num(sheet.static("fom_cost").astype(float))
        life = discounted_life(sheet)
        costs.append((yearly * life * sheet.capacity[:, 0])[sheet.extendable & (life > 0)])
    return np.concatenate(costs)


def running_costs(scenario: Scenario) -> Array:
    """EUR for each asset and kind of cost."""
    charged = [
        (sheet, "marginal_cost", flow(sheet))
        for sheet in scenario.present("Generator", "Link", "Process", "Store")
    ]
    for stores in scenario.present("Store"):
        charged.append((stores, "marginal_cost_storage", stores.result("e")))
    for units in scenario.present("StorageUnit"):
        charged.append((units, "marginal_cost", units.result("p_dispatch")))
        charged.append((units, "marginal_cost_storage", units.result("state_of_charge")))
        charged.append((units, "spill_cost", units.result("spill")))
    weight = scenario.audit.weighting["objective"] * scenario.audit.discount
    costs = [np.zeros(0)]
    for sheet, attribute, values in charged:
        if (price := sheet.series(attribute)).any():
            costs.append(np.where(sheet.active, price * values, 0.0) @ weight)
    return np.concatenate(costs)


def risk_adjusted(audit: Audit, running: Array) -> float:
    """The scenarios' running costs as one: their mean, mixed with that of the dearest tail."""
    probability = np.array(list(audit.probability.values()))
    mean = float(probability @ running)
    preference = audit.network.risk_preference or audit.network.meta.get("risk_preference")
    if not preference:
        return mean
    tail, order = 1 - preference["alpha"], np.argsort(-running)
    in_tail = np.diff(np.minimum(np.cumsum(probability[order]), tail), prepend=0.0)
    tail_mean = float(in_tail @ running[order]) / tail
    return (1 - preference["omega"]) * mean + preference["omega"] * tail_mean
