"""A unit for each column and row of PyPSA's model, where one unit of energy does not suit all.

Buses may carry watts, litres and gigatonnes side by side, and a solver's tolerances are absolute.
"""

from collections import defaultdict
from typing import Any

import linopy
import numpy as np
import xarray as xr

from gridfold._lp.program import Floats, Key, Program
from gridfold._lp.rough import rough_cost
from gridfold._lp.sizes import Sizes, typical_sizes

TYPICAL_FLOW, TYPICAL_COST = 32.0, 4.0
"""In good units. The cost is that of one hour."""
TOLERATED = 2.0**8
"""Units that are off by no more than this factor are good."""


def _factors(program: Program, sizes: Sizes) -> dict[Key, float]:
    """How many of the program's units make one good unit of each column and shared variable."""
    logs = defaultdict(list)
    for block, own in zip(program.blocks, sizes.columns, strict=True):
        for column, size in zip(block.columns, own, strict=True):
            logs[column.key].append(np.log2(size / TYPICAL_FLOW))
    for key, size in zip(program.shared.keys, sizes.shared, strict=True):
        logs[key].append(np.log2(size / TYPICAL_FLOW))
    return {key: 2.0 ** round(np.mean(own)) for key, own in logs.items()}


def _is_good(factor: float) -> bool:
    return 1 / TOLERATED <= factor <= TOLERATED


def _scale_columns(model: linopy.Model, units: dict[Key, float], money: float) -> Floats:
    """Give each variable its unit, and return these by label."""
    by_label = np.ones(model.shape[1] + 1)
    for name, variable in model.variables.items():
        component, _, attribute = name.partition("-")
        if component == "CVaR":
            variable.scaling = 1 / money
        elif "name" in variable.dims:
            names, usual = variable.indexes["name"], 1 / float(variable.scaling.max())
            own = [units.get(Key(component, attribute, asset), usual) for asset in names]
            variable.scaling = 1 / xr.DataArray(own, coords=[names])
        by_label[variable.labels.values] = (
            1 / variable.scaling.transpose(*variable.labels.dims).values
        )
    by_label[-1] = 0.0
    return by_label


def use_own_units(model: linopy.Model, program: Program) -> None:
    """Rescale a model that is in the program's units, unless these suit it."""
    sizes = typical_sizes(program)
    factors = _factors(program, sizes)
    hours = max(block.hours for block in program.blocks)
    money = 2.0 ** round(np.log2(rough_cost(program, sizes) / hours / TYPICAL_COST))
    if _is_good(money) and all(map(_is_good, factors.values())):
        return
    money *= program.units.money
    model.objective.scaling = 1 / money
    units = {key: factor * program.units.energy for key, factor in factors.items()}
    by_label = _scale_columns(model, units, money)
    constraints: Any = model.constraints
    for name, constraint in constraints.items():
        terms = abs(constraint.coeffs) * constraint.vars.copy(data=by_label[constraint.vars.values])
        largest = terms.fillna(0.0).max(constraint.term_dim)
        constraint.scaling = 1 / (
            money if name.startswith("CVaR") else largest.where(largest > 0, 1.0)
        )
