"""Limits on sums over time: emissions, a carrier's output, and a generator's energy."""

from collections.abc import Callable

import numpy as np

from gridfold._base.errors import GridfoldError
from gridfold._lp.problem import Key, Series
from gridfold._system.pypsa_eur import CarbonCap, carbon_caps
from gridfold._system.translate.builders import SubproblemBuilder
from gridfold._system.translate.capacities import bounds_of, periods_of
from gridfold._system.translate.storage import LEVEL_NAMES, subproblem_key
from gridfold._system.translate.tables import Asset

Sums = dict[SubproblemBuilder, dict[int, Series]]
"""For each subproblem of one scenario, the coefficients of the columns that count."""


def _add_sum(key: Key, sums: Sums, lower: float, upper: float) -> None:
    """Bound a sum. Where it spans periods, each period's part of it is a first-stage variable."""
    counted = {subproblem: columns for subproblem, columns in sums.items() if columns}
    if not counted or (lower == -np.inf and upper == np.inf):
        return
    first = next(iter(counted))
    if len(counted) == 1:
        first.budget(key, counted[first], lower, upper)
        return
    parts = {}
    sides = -np.inf if lower == -np.inf else 0.0, np.inf if upper == np.inf else 0.0
    for subproblem, columns in counted.items():
        part = subproblem.first_stage.variable(subproblem_key(key, subproblem.period))
        subproblem.budget(key, columns, *sides, first_stage={part: -1.0})
        parts[part] = 1.0
    first.first_stage.row(key, parts, lower, upper)


def _rate_of(subproblem: SubproblemBuilder, constraint: Asset) -> Callable[[Asset], float]:
    """What one MWh of an asset's carrier counts in a global constraint."""
    attribute = constraint["carrier_attribute"]
    if constraint["type"] == "operational_limit":
        return lambda asset: float(asset["carrier"] == attribute)
    carriers = {carrier.name: carrier for carrier in subproblem.assets("Carrier")}
    return lambda asset: (
        carriers[asset["carrier"]].number(attribute) if asset["carrier"] in carriers else 0.0
    )


def _add_depletion(constraint: Asset, store: Asset, rate: float, sums: Sums) -> float:
    """Count how far a store's level falls. Returns the constant part of that."""
    names = LEVEL_NAMES[store.component]
    standing = [subproblem for subproblem in sums if store.stands_in(subproblem.period)]
    initial = store.number(names.initial)
    refilled = store[f"{names.initial}_per_period"]
    if initial and len(standing) < (len(sums) if refilled else 1):
        raise GridfoldError(
            f"{constraint} counts {store}, which has {names.initial} = {initial:g} but is absent "
            f"from a period that counts. Set {names.initial} to 0, or give the store another life."
        )
    if not refilled and any(subproblem.period.years != 1 for subproblem in sums):
        raise GridfoldError(
            f"{constraint} counts {store}, whose level carries over between periods of more than "
            f"one year. PyPSA does not define this: set {names.initial}_per_period or "
            f"{names.cyclic}."
        )
    constant = 0.0
    for subproblem in standing if refilled else standing[-1:]:
        factor = rate * subproblem.period.years
        sums[subproblem][subproblem.number[store.key(names.level)]] = subproblem.period.at(
            -1, -factor
        )
        constant += factor * initial
    return constant


def _add_global_constraint(constraint: Asset, subproblems: list[SubproblemBuilder]) -> None:
    tables = subproblems[0].tables
    periods = periods_of(tables, constraint)
    rate_of = _rate_of(subproblems[0], constraint)
    sums: Sums = {subproblem: {} for subproblem in subproblems if subproblem.period in periods}
    for subproblem, columns in sums.items():
        weighting = subproblem.period.per_energy("generators") * subproblem.period.years
        for generator in subproblem.assets("Generator"):
            if rate := rate_of(generator):
                burns = constraint["type"] == "primary_energy"
                efficiency = generator.divisor("efficiency") if burns else 1.0
                columns[subproblem.number[generator.key("p")]] = rate * weighting / efficiency
    constant = 0.0
    for component, names in LEVEL_NAMES.items():
        for store in tables.assets(component, constraint.scenario):
            counted = any(map(store.stands_in, periods)) and not store[names.cyclic]
            if counted and (rate := rate_of(store)):
                constant += _add_depletion(constraint, store, rate, sums)
    lower, upper = bounds_of(constraint)
    _add_sum(constraint.key(constraint["type"]), sums, lower - constant, upper - constant)


def _add_carbon_cap(cap: CarbonCap, subproblems: list[SubproblemBuilder]) -> None:
    sums: Sums = {}
    for subproblem in subproblems:
        level = subproblem.number.get(Key("Store", "e", cap.store))
        last = range(len(subproblem.tables.network.snapshots))[subproblem.period.span][-1]
        if level is not None and (coefficient := cap.coefficients.get(last)):
            sums[subproblem] = {level: subproblem.period.at(-1, coefficient)}
    _add_sum(Key("GlobalConstraint", "carbon", cap.name), sums, -np.inf, cap.constant)


def add_budgets(subproblems: list[SubproblemBuilder]) -> None:
    """Add the budgets of one scenario, whose subproblems these are."""
    tables, scenario = subproblems[0].tables, subproblems[0].scenario
    for constraint in tables.assets("GlobalConstraint", scenario):
        if constraint["type"] in ("primary_energy", "operational_limit"):
            _add_global_constraint(constraint, subproblems)
    for cap in carbon_caps(tables.network, tables.network.snapshots):
        _add_carbon_cap(cap, subproblems)
    for generator in tables.assets("Generator", scenario):
        lower, upper = (generator.number(f"e_sum_{end}", infinite=True) for end in ("min", "max"))
        sums: Sums = {
            subproblem: {
                subproblem.number[generator.key("p")]: subproblem.period.per_energy("generators")
            }
            for subproblem in subproblems
            if generator.stands_in(subproblem.period)
        }
        _add_sum(generator.key("e_sum"), sums, lower, upper)
