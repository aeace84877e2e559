"""The hourly equations of `gridfold._system.extras`, which PyPSA lacks."""

import numpy as np

from gridfold._base.errors import GridfoldError
from gridfold._lp.problem import Key, Series, Term
from gridfold._system.extras import HOT, STARTED, EnergyBudget, Extras, Fleet, Ramp
from gridfold._system.translate.builders import UNLIMITED, ZERO, SubproblemBuilder, total


def _column(subproblem: SubproblemBuilder, key: Key, owner: str) -> int:
    if key not in subproblem.number:
        when = f" in {subproblem.period.year}" if subproblem.period.year is not None else ""
        raise GridfoldError(
            f"{owner!r} in the network's meta['extras'] needs {key.attribute} of {key.component} "
            f"{key.name!r}, which is missing or not active{when}. Take it out there too."
        )
    return subproblem.number[key]


def _add_fleet(subproblem: SubproblemBuilder, fleet: Fleet) -> None:
    outputs = [
        _column(subproblem, Key("Generator", "p", name), fleet.name) for name in fleet.generators
    ]
    generators = [subproblem.asset("Generator", name) for name in fleet.generators]
    capacity = total(subproblem.first_stage.capacity(generator) for generator in generators)
    hot = subproblem.column(generators[0].key(HOT), ZERO, capacity)
    started = subproblem.column(generators[0].key(STARTED), ZERO, UNLIMITED)
    subproblem.charge(hot, fleet.part_load_cost)
    subproblem.charge(started, fleet.start_cost)
    for column in outputs:
        subproblem.charge(column, -fleet.part_load_cost)

    def key(attribute: str) -> Key:
        return Key("Fleet", attribute, fleet.name)

    hours = subproblem.period.hours
    output = [Term(column, 1.0) for column in outputs]
    subproblem.row(key("hot"), [*output, Term(hot, -1.0)], upper=0.0)
    if fleet.min_load:
        subproblem.row(key("min_load"), [*output, Term(hot, -fleet.min_load)], lower=0.0)
    warming = [Term(started, 1.0), Term(hot, -1.0), Term(hot, 1.0, 1 % hours)]
    subproblem.row(key("started"), warming, lower=0.0)
    for lag in fleet.lags(hours):
        terms = [Term(started, 1.0), Term(hot, 1.0, lag % hours)]
        subproblem.at_most(key(f"start_hours {lag}"), terms, capacity)


def _add_ramp(subproblem: SubproblemBuilder, ramp: Ramp) -> None:
    if not subproblem.asset(ramp.component, ramp.name).stands_in(subproblem.period):
        return
    column = _column(subproblem, Key(ramp.component, ramp.attribute, ramp.name), ramp.name)
    lag = 1 % subproblem.period.hours
    for direction, sign, share in (("up", 1.0, ramp.up), ("down", -1.0, ramp.down)):
        if share is not None:
            terms = [Term(column, sign), Term(column, -sign - share, lag)]
            subproblem.row(Key(ramp.component, f"ramp_{direction}", ramp.name), terms, upper=0.0)


def _add_budget(subproblem: SubproblemBuilder, budget: EnergyBudget) -> None:
    columns: dict[int, Series] = {}
    upper = budget.upper
    for component, attribute, name, coefficient in budget.terms:
        if component == "Load":
            demand = (
                subproblem.asset(component, name).series(attribute) * subproblem.period.duration
            )
            upper -= coefficient * float(np.sum(demand))
        else:
            columns[_column(subproblem, Key(component, attribute, name), budget.name)] = coefficient
    subproblem.budget(Key("Budget", budget.unit, budget.name), columns, -np.inf, upper)


def add_extras(subproblem: SubproblemBuilder, extras: Extras) -> None:
    for fleet in extras.fleets:
        if fleet.period == subproblem.period.year:
            _add_fleet(subproblem, fleet)
    for ramp in extras.ramps:
        _add_ramp(subproblem, ramp)
    for budget in extras.budgets:
        if budget.period == subproblem.period.year:
            _add_budget(subproblem, budget)
