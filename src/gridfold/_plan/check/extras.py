"""The equations that `gridfold._system.extras` defines on top of PyPSA's."""

import numpy as np

from gridfold._plan.check.arrays import Array, Scenario
from gridfold._plan.check.report import tolerance
from gridfold._plan.check.totals import Term, check_sum
from gridfold._system.extras import HOT, STARTED, EnergyBudget, Extras, Fleet, Ramp


def _series(scenario: Scenario, component: str, attribute: str, name: str) -> Array:
    arrays = scenario[component]
    values = arrays.series(attribute) if component == "Load" else arrays.result(attribute)
    return np.broadcast_to(values, arrays.shape)[arrays.names.get_loc(name)]


def _size(scenario: Scenario, component: str, name: str) -> float:
    arrays = scenario[component]
    row = arrays.names.get_loc(name)
    return float(arrays.capacity[row, 0]) if arrays.static("active")[row] else 0.0


def _floor(scenario: Scenario, component: str, name: str) -> float:
    arrays = scenario[component]
    return 0.0 if component == "Load" else float(arrays.floor()[arrays.names.get_loc(name), 0])


def _capacity_term(scenario: Scenario, component: str, name: str) -> Term:
    arrays = scenario[component]
    return 1.0, _size(scenario, component, name), arrays.capacity_floor[arrays.names.get_loc(name)]


def _require(
    scenario: Scenario, subject: tuple[str, str, str], hours: Array, miss: Array, allowed: Array
) -> None:
    rule, component, name = subject
    excess = np.zeros((1, len(scenario.audit.snapshots)))
    excess[0, hours] = miss
    scenario.hourly(rule, component, [name], excess, allowed)


def _check_fleet(scenario: Scenario, fleet: Fleet) -> float:
    """Returns the cost of the fleet's starts and part load, in EUR."""
    hours = scenario.audit.periods[fleet.period]
    hot, started = (
        _series(scenario, "Generator", name, fleet.generators[0])[hours] for name in (HOT, STARTED)
    )
    output = sum(_series(scenario, "Generator", "p", name)[hours] for name in fleet.generators)
    capacity = sum(_size(scenario, "Generator", name) for name in fleet.generators)
    rules = {
        "hot >= 0 and started >= 0": -np.minimum(hot, started),
        "output <= hot capacity": output - hot,
        "its minimum load": fleet.min_load * hot - output,
        "hot capacity <= capacity": hot - capacity,
        "the count of starts": hot - np.roll(hot, 1) - started,
    }
    if fleet.start_hours:
        lately = np.max([np.roll(hot, k) for k in fleet.lags(len(hours))], axis=0)
        rules["its time to start"] = started + lately - capacity
    floor = sum(_floor(scenario, "Generator", name) for name in fleet.generators)
    allowed = tolerance(floor, np.asarray(output), hot, started)
    for rule, miss in rules.items():
        _require(scenario, (rule, "Fleet", fleet.name), hours, miss, allowed)
    cost = fleet.part_load_cost * (hot - output) + fleet.start_cost * started
    return float(cost @ scenario.audit.discount[hours])


def _check_ramp(scenario: Scenario, ramp: Ramp) -> None:
    series = _series(scenario, ramp.component, ramp.attribute, ramp.name)
    allowed = tolerance(_floor(scenario, ramp.component, ramp.name), series)
    for hours in scenario.audit.periods.values():
        now, before = series[hours], np.roll(series[hours], 1)
        if ramp.up is not None:
            miss = now - (1 + ramp.up) * before
            _require(scenario, ("its ramp up", ramp.component, ramp.name), hours, miss, allowed)
        if ramp.down is not None:
            miss = (1 - ramp.down) * before - now
            _require(scenario, ("its ramp down", ramp.component, ramp.name), hours, miss, allowed)


def _check_budget(scenario: Scenario, budget: EnergyBudget) -> None:
    hours = scenario.audit.periods[budget.period]
    terms = [
        (
            rate,
            _series(scenario, component, attribute, name)[hours].sum(),
            _floor(scenario, component, name) * len(hours),
        )
        for component, attribute, name, rate in budget.terms
    ]
    subject = "its limit", "Budget", budget.name
    check_sum(scenario, subject, terms, "<=", budget.upper, budget.unit)


def check_extras(scenario: Scenario, extras: Extras) -> Array:
    """Returns the running cost that each fleet adds, in EUR."""
    for tie in extras.ties:
        terms = [_capacity_term(scenario, "Link", tie.follower)]
        subject = f"its tie to {tie.leader!r}", "Link", tie.follower
        check_sum(scenario, subject, terms, "==", _size(scenario, "Link", tie.leader), "MW")
    for limit in extras.capacity_limits:
        terms = [_capacity_term(scenario, *asset) for asset in limit.assets]
        subject = "its limit", "CapacityLimit", limit.name
        check_sum(scenario, subject, terms, "<=", limit.upper, "MW")
    for ramp in extras.ramps:
        _check_ramp(scenario, ramp)
    for budget in extras.budgets:
        _check_budget(scenario, budget)
    return np.array([_check_fleet(scenario, fleet) for fleet in extras.fleets], float)
