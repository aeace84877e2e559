"""A unit for each column and row of PyPSA's model, where one unit of energy does not suit all.

Buses may carry watts, litres and gigatonnes side by side, and a solver's tolerances are absolute.
"""

from collections import defaultdict
from typing import Any

import linopy
import numpy as np
import xarray as xr

from gridfold._lp.problem import Floats, Key, TwoStageLP
from gridfold._lp.rough import rough_cost
from gridfold._lp.scales import Scales, fit_scales

TYPICAL_FLOW, TYPICAL_COST = 32.0, 4.0
"""In good units. The cost is that of one hour."""
TOLERATED = 2.0**8
"""Units that are off by no more than this factor are good."""


def _factors(problem: TwoStageLP, sizes: Scales) -> dict[Key, float]:
    """How many of the problem's units make one good unit of each variable."""
    logs = defaultdict(list)
    for subproblem, own in zip(problem.subproblems, sizes.columns, strict=True):
        for column, size in zip(subproblem.columns, own, strict=True):
            logs[column.key].append(np.log2(size / TYPICAL_FLOW))
    for key, size in zip(problem.first_stage.keys, sizes.first_stage, strict=True):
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


def use_own_units(model: linopy.Model, problem: TwoStageLP) -> None:
    """Rescale a model that is in the problem's units, unless these suit it."""
    sizes = fit_scales(problem)
    factors = _factors(problem, sizes)
    hours = max(subproblem.hours for subproblem in problem.subproblems)
    money = 2.0 ** round(np.log2(rough_cost(problem, sizes) / hours / TYPICAL_COST))
    if _is_good(money) and all(map(_is_good, factors.values())):
        return
    money *= problem.units.money
    model.objective.scaling = 1 / money
    units = {key: factor * problem.units.energy for key, factor in factors.items()}
    by_label = _scale_columns(model, units, money)
    constraints: Any = model.constraints
    for name, constraint in constraints.items():
        terms = abs(constraint.coeffs) * constraint.vars.copy(data=by_label[constraint.vars.values])
        largest = terms.fillna(0.0).max(constraint.term_dim)
        constraint.scaling = 1 / (
            money if name.startswith("CVaR") else largest.where(largest > 0, 1.0)
        )
