"""Limits that are not hourly: on capacities, on energy, and PyPSA's global constraints."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from gridfold._plan.check.arrays import SIZED, Array, ComponentArrays, Scenario
from gridfold._plan.check.costs import capital_cost, discounted_life
from gridfold._plan.check.levels import CYCLIC, LEVEL
from gridfold._plan.check.report import LAST_DIGITS, TOLERANCE

Term = tuple[float, float, float]
"""A term of a sum: a rate, an amount in MW or MWh, and how much of that amount may be noise."""
Terms = Iterator[Term]


def check_sum(
    scenario: Scenario,
    subject: tuple[str, str, str],
    terms: Iterable[Term],
    sense: str,
    constant: float,
    unit: str = "",
) -> None:
    """Hold a sum to a constant. `subject` is the rule, the component and the name."""
    rates, amounts, floors = np.array(list(terms), float).reshape(-1, 3).T
    over = float(rates @ amounts - constant)
    excess = {"<=": over, ">=": -over}.get(sense, abs(over))
    allowed = max(TOLERANCE * np.abs(rates * amounts).max(initial=0.0), np.abs(rates) @ floors)
    scenario.overall(*subject, excess, allowed, unit)


def check_capacities(scenario: Scenario, first: Scenario) -> None:
    """`first` is the network's first scenario, whose capacities all must share."""
    for arrays in scenario.present(*SIZED):
        nominal = SIZED[arrays.component]
        built = arrays.static(f"{nominal}_opt").astype(float)
        others = first[arrays.component]
        common = others.static(f"{nominal}_opt")[others.names.get_indexer(arrays.names)]
        wanted, given = arrays.static(f"{nominal}_set"), arrays.static(nominal)
        step = arrays.static(f"{nominal}_mod").astype(float)
        rules = {
            f"{nominal}_mod": np.where(
                step > 0, np.abs(built - step * np.round(built / step)), 0.0
            ),
            f"{nominal}_min": arrays.static(f"{nominal}_min") - built,
            f"{nominal}_max": built - arrays.static(f"{nominal}_max"),
            f"{nominal}_set": np.where(np.isnan(wanted), 0.0, np.abs(built - wanted)),
            "one capacity for all scenarios": np.abs(built - common),
        }
        rules = {rule: np.where(arrays.extendable, miss, 0.0) for rule, miss in rules.items()}
        changed = ~arrays.extendable & (built != given)
        rules[f"its fixed {nominal}"] = np.where(changed, np.abs(built - given), 0.0)
        unit = "MWh" if arrays.component == "Store" else "MW"
        allowed = np.fmax(arrays.capacity_floor, TOLERANCE * np.abs(built))
        for rule, excess in rules.items():
            for row in np.flatnonzero(~(excess <= 0) & arrays.static("active")):
                subject = rule, arrays.component, arrays.names[row]
                scenario.overall(*subject, excess[row], allowed[row], unit)


def check_energy_limits(scenario: Scenario) -> None:
    for arrays in scenario.present("Generator"):
        energy = arrays.result("p") @ scenario.audit.weighting["generators"]
        floor = arrays.floor()[:, 0] * scenario.audit.weighting["generators"].sum()
        for rule, sense in (("e_sum_min", ">="), ("e_sum_max", "<=")):
            limits = arrays.static(rule)
            for row in np.flatnonzero(np.isfinite(limits) & arrays.active.any(axis=1)):
                subject = rule, "Generator", arrays.names[row]
                terms = [(1.0, energy[row], floor[row])]
                check_sum(scenario, subject, terms, sense, limits[row], "MWh")


def _rates(arrays: ComponentArrays, constraint: dict[str, Any]) -> Array:
    carrier, attribute = arrays.static("carrier"), constraint["carrier_attribute"]
    if constraint["type"] == "operational_limit":
        return (carrier == attribute).astype(float)
    carriers = arrays.scenario["Carrier"]
    by_name = dict(zip(carriers.names, carriers.static(attribute), strict=True))
    return np.array([by_name.get(name, 0.0) for name in carrier], float)


def _used(scenario: Scenario, constraint: dict[str, Any], periods: list[Array]) -> Terms:
    """What generators give or burn, and what stores without a cycle lose."""
    audit, hours = scenario.audit, np.concatenate(periods)
    for arrays in scenario.present("Generator"):
        rates, efficiency = _rates(arrays, constraint), arrays.series("efficiency")
        for row in np.flatnonzero((rates != 0) & arrays.active[:, hours].any(axis=1)):
            weight = audit.weighting["generators"] * audit.years
            if constraint["type"] == "primary_energy":
                weight = weight / efficiency[row]
            counted = hours[arrays.active[row, hours]]
            floor = arrays.floor()[row, 0] * np.abs(weight[counted]).sum()
            yield rates[row], arrays.result("p")[row, counted] @ weight[counted], floor
    for arrays in scenario.present(*LEVEL):
        name, rates = LEVEL[arrays.component], _rates(arrays, constraint)
        for row in np.flatnonzero((rates != 0) & ~arrays.static(CYCLIC[arrays.component])):
            ends = [period[-1] for period in periods if arrays.active[row, period[-1]]]
            for end in ends if arrays.static(f"{name}_initial_per_period")[row] else ends[-1:]:
                initial = arrays.static(f"{name}_initial")[row]
                fall = initial - arrays.result(name, "MWh")[row, end]
                floor = arrays.floor("MWh")[row, 0] + LAST_DIGITS * abs(initial)
                yield rates[row], fall * audit.years[end], floor * audit.years[end]


def _built(scenario: Scenario, constraint: dict[str, Any], periods: list[Array]) -> Terms:
    """The extendable capacities that an expansion limit counts."""
    kind, wanted = constraint["type"], constraint["carrier_attribute"]
    by_technology = kind == "tech_capacity_expansion_limit"
    dated = not np.isnan(constraint["investment_period"])
    for arrays in scenario.present(*(SIZED if by_technology else ("Line", "Link"))):
        stands = arrays.active[:, [period[0] for period in periods]].any(axis=1)
        if by_technology:
            counts = (arrays.static("carrier", None) == wanted) & (
                stands if dated else arrays.static("active")
            )
            if constraint["bus"]:
                port = "bus" if "bus" in arrays.source.static else "bus0"
                counts &= arrays.static(port) == constraint["bus"]
            rates = np.ones(len(counts))
        else:
            carriers = [word.strip(" []()") for word in wanted.split(",")]
            counts = stands & np.isin(arrays.static("carrier"), carriers)
            rates = arrays.static("length")
            if kind == "transmission_expansion_cost_limit":
                rates = capital_cost(arrays) * (1.0 if dated else discounted_life(arrays))
        counts &= arrays.extendable
        floors = arrays.capacity_floor[counts]
        yield from zip(rates[counts], arrays.capacity[counts, 0], floors, strict=True)


def _carbon(scenario: Scenario, constraint: dict[str, Any], hours: Array) -> Iterator[list[tuple]]:
    """PyPSA-Eur's caps: a sum for each store that has no cycle and whose bus holds emissions."""
    buses, carriers = scenario["Bus"], scenario["Carrier"]
    emitting = carriers.names[carriers.static(constraint["carrier_attribute"]) != 0]
    holding = buses.names[np.isin(buses.static("carrier"), emitting)]
    for stores in scenario.present("Store"):
        counts = np.isin(stores.static("bus"), holding) & ~stores.static("e_cyclic")
        for row in np.flatnonzero(counts & stores.active.any(axis=1)):
            levels, floor = stores.result("e", "MWh")[row], stores.floor("MWh")[row, 0]
            if constraint["type"] == "Co2Budget":
                yield [(scenario.audit.years[hours[-1]], levels[hours[-1]], floor)]
            else:
                before = levels[hours[0] - 1] if hours[0] else 0.0
                yield [(1.0, levels[hours[-1]], floor), (-1.0, before, floor)]


_SUMS = {
    "primary_energy": _used,
    "operational_limit": _used,
    "tech_capacity_expansion_limit": _built,
    "transmission_volume_expansion_limit": _built,
    "transmission_expansion_cost_limit": _built,
}


def check_global_constraints(scenario: Scenario) -> None:
    for arrays in scenario.present("GlobalConstraint"):
        columns = {name: arrays.static(name) for name in arrays.source.static}
        for row, name in enumerate(arrays.names):
            constraint = {attribute: values[row] for attribute, values in columns.items()}
            kind, year = constraint["type"], constraint["investment_period"]
            periods = [
                hours
                for period, hours in scenario.audit.periods.items()
                if np.isnan(year) or period == year
            ]
            subject = f"its {kind}", "GlobalConstraint", name
            if kind in ("co2_atmosphere", "Co2Budget") and len(periods) == 1:
                for stored in _carbon(scenario, constraint, periods[0]):
                    check_sum(scenario, subject, list(stored), "<=", constraint["constant"])
            elif kind not in _SUMS or not periods:
                scenario.overall("the need for a known type and period", *subject[1:], np.nan, 0.0)
            # PyPSA leaves out a global constraint that counts no asset.
            elif terms := list(_SUMS[kind](scenario, constraint, periods)):
                check_sum(scenario, subject, terms, constraint["sense"], constraint["constant"])


def check_growth(scenario: Scenario) -> None:
    audit, carriers = scenario.audit, scenario["Carrier"]
    if None in audit.periods:
        return
    limits = carriers.static("max_growth"), carriers.static("max_relative_growth").clip(min=0)
    for carrier, growth, relative in zip(carriers.names, *limits, strict=True):
        if growth == np.inf:
            continue
        added, floor = np.zeros(len(audit.periods)), 0.0
        for arrays in scenario.present(*SIZED):
            stands = arrays.active[:, audit.starts]
            counts = (arrays.static("carrier", None) == carrier) & arrays.extendable
            counts &= stands.any(axis=1)
            np.add.at(added, stands[counts].argmax(axis=1), arrays.capacity[counts, 0])
            floor += arrays.capacity_floor[counts].sum()
        for year, new, before in zip(audit.periods, added, [0.0, *added], strict=False):
            subject = f"max_growth in {year}", "Carrier", carrier
            terms = [(1.0, new, floor), (-relative, before, floor)]
            check_sum(scenario, subject, terms, "<=", growth, "MW")
