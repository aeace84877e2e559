"""The LP that `n.optimize()` solves, with gridfold's extras, as a `TwoStageLP`."""

from typing import TYPE_CHECKING

from gridfold._lp.join import Joined, Preference
from gridfold._lp.limits import with_consistent_limits
from gridfold._lp.problem import TwoStageLP
from gridfold._system.extras import read_extras
from gridfold._system.translate.additions import add_extras
from gridfold._system.translate.budgets import add_budgets
from gridfold._system.translate.builders import FirstStageBuilder, SubproblemBuilder
from gridfold._system.translate.capacities import (
    add_capacities,
    add_capacity_limits,
    find_capacities,
)
from gridfold._system.translate.flows import add_flows
from gridfold._system.translate.grid import add_grid, find_loops
from gridfold._system.translate.screening import screen
from gridfold._system.translate.storage import add_storage
from gridfold._system.translate.tables import Tables
from gridfold._system.translate.units import choose_units

if TYPE_CHECKING:
    import pypsa


def _preference(tables: Tables) -> Preference | None:
    # PyPSA's files lose the risk preference, so a stored network has it in `meta`.
    given = tables.network.risk_preference or tables.network.meta.get("risk_preference")
    return Preference(float(given["alpha"]), float(given["omega"])) if given else None


def to_problem(network: "pypsa.Network") -> TwoStageLP:
    """Translate a network, or refuse by name what cannot be translated exactly.

    The optimum is that of `n.optimize(include_objective_constant=False)`, with
    `multi_investment_periods` where the network has periods. Like that call, this one fills in the
    network's dependent values, such as impedances per unit. Subproblems come scenario by scenario.
    """
    screen(network)
    tables, extras = Tables(network), read_extras(network)
    units, capacities = choose_units(tables), find_capacities(tables, extras)
    loops = {period: find_loops(tables, period) for period in tables.periods}
    years = {}
    for scenario in tables.probability:
        first_stage = FirstStageBuilder(units)
        add_capacities(first_stage, tables, scenario, capacities)
        add_capacity_limits(first_stage, tables, scenario, extras)
        builders = [
            SubproblemBuilder(tables, first_stage, scenario, period) for period in tables.periods
        ]
        for builder in builders:
            add_flows(builder)
            add_storage(builder)
            add_grid(builder, loops[builder.period])
            add_extras(builder, extras)
            builder.balance_buses()
        add_budgets(builders)
        subproblems = tuple(builder.finish() for builder in builders)
        years[scenario] = TwoStageLP(first_stage.finish(), subproblems, units)
    return with_consistent_limits(Joined(years, tables.probability, _preference(tables)).problem)
