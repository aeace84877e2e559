"""Limits on sums over time: emissions, a carrier's output, and a generator's energy."""

from collections.abc import Callable

import numpy as np

from gridfold._errors import GridfoldError
from gridfold._lp.program import Key, Series
from gridfold._system.translate.capacities import bounds_of, periods_of
from gridfold._system.translate.drafts import BlockDraft
from gridfold._system.translate.storage import LEVEL_NAMES, block_key
from gridfold._system.translate.tables import Asset

Sums = dict[BlockDraft, dict[int, Series]]
"""For each block of one scenario, the coefficients of the columns that count."""


def _add_sum(key: Key, sums: Sums, lower: float, upper: float) -> None:
    """Bound a sum. Where it spans periods, each period's part of it is a shared variable."""
    counted = {block: columns for block, columns in sums.items() if columns}
    if not counted or (lower == -np.inf and upper == np.inf):
        return
    first = next(iter(counted))
    if len(counted) == 1:
        first.budget(key, counted[first], lower, upper)
        return
    parts = {}
    sides = -np.inf if lower == -np.inf else 0.0, np.inf if upper == np.inf else 0.0
    for block, columns in counted.items():
        part = block.shared.variable(block_key(key, block.scenario, block.period))
        block.budget(key, columns, *sides, shared={part: -1.0})
        parts[part] = 1.0
    first.shared.row(key, parts, lower, upper)


def _rate_of(block: BlockDraft, constraint: Asset) -> Callable[[Asset], float]:
    """What one MWh of an asset's carrier counts in a global constraint."""
    attribute = constraint["carrier_attribute"]
    if constraint["type"] == "operational_limit":
        return lambda asset: float(asset["carrier"] == attribute)
    carriers = {carrier.name: carrier for carrier in block.assets("Carrier")}
    return lambda asset: (
        carriers[asset["carrier"]].number(attribute) if asset["carrier"] in carriers else 0.0
    )


def _add_depletion(constraint: Asset, store: Asset, rate: float, sums: Sums) -> float:
    """Count how far a store's level falls. Returns the constant part of that."""
    names = LEVEL_NAMES[store.component]
    standing = [block for block in sums if store.stands_in(block.period)]
    initial = store.number(names.initial)
    refilled = store[f"{names.initial}_per_period"]
    if initial and len(standing) < (len(sums) if refilled else 1):
        raise GridfoldError(
            f"{constraint} counts {store}, which has {names.initial} = {initial:g} but is absent "
            f"from a period that counts. Set {names.initial} to 0, or give the store another life."
        )
    if not refilled and any(block.period.years != 1 for block in sums):
        raise GridfoldError(
            f"{constraint} counts {store}, whose level carries over between periods of more than "
            f"one year. PyPSA does not define this: set {names.initial}_per_period or "
            f"{names.cyclic}."
        )
    constant = 0.0
    for block in standing if refilled else standing[-1:]:
        factor = rate * block.period.years
        sums[block][block.number[store.key(names.level)]] = block.period.at(-1, -factor)
        constant += factor * initial
    return constant


def _add_global_constraint(constraint: Asset, blocks: list[BlockDraft]) -> None:
    tables = blocks[0].tables
    periods = periods_of(tables, constraint)
    rate_of = _rate_of(blocks[0], constraint)
    sums: Sums = {block: {} for block in blocks if block.period in periods}
    for block, columns in sums.items():
        weighting = block.period.per_energy("generators") * block.period.years
        for generator in block.assets("Generator"):
            if rate := rate_of(generator):
                burns = constraint["type"] == "primary_energy"
                efficiency = generator.divisor("efficiency") if burns else 1.0
                columns[block.number[generator.key("p")]] = rate * weighting / efficiency
    constant = 0.0
    for component, names in LEVEL_NAMES.items():
        for store in tables.assets(component, constraint.scenario):
            counted = any(map(store.stands_in, periods)) and not store[names.cyclic]
            if counted and (rate := rate_of(store)):
                constant += _add_depletion(constraint, store, rate, sums)
    lower, upper = bounds_of(constraint)
    _add_sum(constraint.key(constraint["type"]), sums, lower - constant, upper - constant)


def add_budgets(blocks: list[BlockDraft]) -> None:
    """Add the budgets of one scenario, whose blocks these are."""
    tables, scenario = blocks[0].tables, blocks[0].scenario
    for constraint in tables.assets("GlobalConstraint", scenario):
        if constraint["type"] in ("primary_energy", "operational_limit"):
            _add_global_constraint(constraint, blocks)
    for generator in tables.assets("Generator", scenario):
        lower, upper = (generator.number(f"e_sum_{end}", infinite=True) for end in ("min", "max"))
        sums: Sums = {
            block: {block.number[generator.key("p")]: block.period.per_energy("generators")}
            for block in blocks
            if generator.stands_in(block.period)
        }
        _add_sum(generator.key("e_sum"), sums, lower, upper)
