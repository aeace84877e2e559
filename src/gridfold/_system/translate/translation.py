"""The LP that `n.optimize()` solves, with gridfold's extras, as a `TwoStageLP`."""

from typing import TYPE_CHECKING

from gridfold._lp.limits import with_consistent_limits
from gridfold._lp.problem import Risk, Subproblem, TwoStageLP
from gridfold._system.extras import read_extras
from gridfold._system.translate.additions import add_extras
from gridfold._system.translate.budgets import add_budgets
from gridfold._system.translate.builders import FirstStageBuilder, SubproblemBuilder
from gridfold._system.translate.capacities import add_capacities, add_capacity_limits
from gridfold._system.translate.flows import add_flows
from gridfold._system.translate.grid import add_grid, find_loops
from gridfold._system.translate.screening import screen
from gridfold._system.translate.storage import add_storage
from gridfold._system.translate.tables import Tables
from gridfold._system.translate.units import choose_units

if TYPE_CHECKING:
    import pypsa


def _risk(tables: Tables) -> Risk | None:
    # PyPSA's files lose the risk preference, so a stored network has it in `meta`.
    preference = tables.network.risk_preference or tables.network.meta.get("risk_preference")
    if not preference:
        return None
    return Risk(float(preference["alpha"]), float(preference["omega"]), tables.probability)


def to_problem(network: "pypsa.Network") -> TwoStageLP:
    """Translate a network, or refuse by name what cannot be translated exactly.

    The optimum is that of `n.optimize(include_objective_constant=False)`, with
    `multi_investment_periods` where the network has periods. Like that call, this one fills in the
    network's dependent values, such as impedances per unit. Subproblems come scenario by scenario.
    """
    screen(network)
    tables, extras = Tables(network), read_extras(network)
    first_stage = FirstStageBuilder(choose_units(tables))
    add_capacities(first_stage, tables, extras)
    add_capacity_limits(first_stage, tables, extras)
    loops = {period: find_loops(tables, period) for period in tables.periods}
    subproblems: list[Subproblem] = []
    for scenario in tables.probability:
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
        subproblems.extend(builder.finish() for builder in builders)
    problem = TwoStageLP(first_stage.finish(), tuple(subproblems), first_stage.units, _risk(tables))
    return with_consistent_limits(problem)
