"""The plan of a solved network, as a solution of its LP."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from gridfold._base.errors import GridfoldError
from gridfold._lp.problem import Key, Series, Solution, Subproblem, TwoStageLP
from gridfold._system.translate.storage import HANDOVER, LEVEL_NAMES
from gridfold._system.translate.tables import NOMINAL, Asset, Period, Tables

if TYPE_CHECKING:
    import pypsa


def with_periods(tables: Tables, problem: TwoStageLP) -> Iterator[tuple[Subproblem, Period]]:
    periods = {period.year: period for period in tables.periods}
    return ((subproblem, periods[subproblem.period]) for subproblem in problem.subproblems)


def column_unit(key: Key, problem: TwoStageLP, subproblem: Subproblem) -> Series:
    """The MW, or for a level the MWh, in one unit of a column."""
    is_level = key.component in LEVEL_NAMES and key.attribute == LEVEL_NAMES[key.component].level
    return problem.units.energy / (1.0 if is_level else subproblem.duration)


def _stored(asset: Asset, attribute: str) -> Series:
    """A result in MW or MWh. Files leave out a series that is 0 throughout."""
    if asset.component in ("Link", "Line", "Transformer"):
        attribute = "p0"
    return np.nan_to_num(asset.optional(attribute))


def read_solution(network: "pypsa.Network", problem: TwoStageLP) -> Solution:
    """The capacities and dispatch of a solved network, as a solution of its problem.

    It has no prices, since a network keeps those of its buses only.
    """
    if not network.is_solved:
        raise GridfoldError("The network has no results yet. Solve it first.")
    tables = Tables(network)
    first_stage = np.zeros(len(problem.first_stage.keys))
    for k, (component, attribute, name) in enumerate(problem.first_stage.keys):
        if NOMINAL.get(component) == attribute:
            first_stage[k] = (
                tables.asset(component, name)[f"{attribute}_opt"] / problem.units.energy
            )
    dispatches = []
    for subproblem, period in with_periods(tables, problem):
        dispatch = np.empty((len(subproblem.columns), subproblem.hours))
        for j, column in enumerate(subproblem.columns):
            component, attribute, name = column.key
            asset = tables.asset(component, name, subproblem.scenario).during(period)
            dispatch[j] = _stored(asset, attribute) / column_unit(column.key, problem, subproblem)
        for row in subproblem.rows:
            if row.key.attribute == HANDOVER:
                first_stage[list(row.first_stage)] = dispatch[row.terms[0].column, -1]
        for budget in subproblem.budgets:
            spent = sum(np.sum(series * dispatch[j]) for j, series in budget.columns.items())
            first_stage[list(budget.first_stage)] = spent
        dispatches.append(dispatch)
    return Solution(first_stage, tuple(dispatches))
