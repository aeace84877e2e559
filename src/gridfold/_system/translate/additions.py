"""The hourly equations of `gridfold._system.extras`, which PyPSA lacks."""

import numpy as np

from gridfold._errors import GridfoldError
from gridfold._lp.program import Key, Series, Term
from gridfold._system.extras import HOT, STARTED, Budget, Extras, Fleet, Ramp
from gridfold._system.translate.drafts import UNLIMITED, ZERO, BlockDraft, total


def _column(block: BlockDraft, key: Key, owner: str) -> int:
    if key not in block.number:
        when = f" in {block.period.year}" if block.period.year is not None else ""
        raise GridfoldError(
            f"{owner!r} in the network's meta['extras'] needs {key.attribute} of {key.component} "
            f"{key.name!r}, which is missing or not active{when}. Take it out there too."
        )
    return block.number[key]


def _add_fleet(block: BlockDraft, fleet: Fleet) -> None:
    outputs = [_column(block, Key("Generator", "p", name), fleet.name) for name in fleet.generators]
    generators = [block.asset("Generator", name) for name in fleet.generators]
    capacity = total(block.shared.capacity(generator) for generator in generators)
    hot = block.column(generators[0].key(HOT), ZERO, capacity)
    started = block.column(generators[0].key(STARTED), ZERO, UNLIMITED)
    block.charge(hot, fleet.part_load_cost)
    block.charge(started, fleet.start_cost)
    for column in outputs:
        block.charge(column, -fleet.part_load_cost)

    def key(attribute: str) -> Key:
        return Key("Fleet", attribute, fleet.name)

    hours = block.period.hours
    output = [Term(column, 1.0) for column in outputs]
    block.row(key("hot"), [*output, Term(hot, -1.0)], upper=0.0)
    if fleet.min_load:
        block.row(key("min_load"), [*output, Term(hot, -fleet.min_load)], lower=0.0)
    warming = [Term(started, 1.0), Term(hot, -1.0), Term(hot, 1.0, 1 % hours)]
    block.row(key("started"), warming, lower=0.0)
    for lag in fleet.lags(hours):
        terms = [Term(started, 1.0), Term(hot, 1.0, lag % hours)]
        block.at_most(key(f"start_hours {lag}"), terms, capacity)


def _add_ramp(block: BlockDraft, ramp: Ramp) -> None:
    if not block.asset(ramp.component, ramp.name).stands_in(block.period):
        return
    column = _column(block, Key(ramp.component, ramp.attribute, ramp.name), ramp.name)
    lag = 1 % block.period.hours
    for direction, sign, share in (("up", 1.0, ramp.up), ("down", -1.0, ramp.down)):
        if share is not None:
            terms = [Term(column, sign), Term(column, -sign - share, lag)]
            block.row(Key(ramp.component, f"ramp_{direction}", ramp.name), terms, upper=0.0)


def _add_budget(block: BlockDraft, budget: Budget) -> None:
    columns: dict[int, Series] = {}
    upper = budget.upper
    for component, attribute, name, coefficient in budget.terms:
        if component == "Load":
            demand = block.asset(component, name).series(attribute) * block.period.duration
            upper -= coefficient * float(np.sum(demand))
        else:
            columns[_column(block, Key(component, attribute, name), budget.name)] = coefficient
    block.budget(Key("Budget", budget.unit, budget.name), columns, -np.inf, upper)


def add_extras(block: BlockDraft, extras: Extras) -> None:
    for fleet in extras.fleets:
        if fleet.period == block.period.year:
            _add_fleet(block, fleet)
    for ramp in extras.ramps:
        _add_ramp(block, ramp)
    for budget in extras.budgets:
        if budget.period == block.period.year:
            _add_budget(block, budget)
