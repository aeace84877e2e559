"""The LP that `n.optimize()` solves, with gridfold's extras, as a `Program`."""

from typing import TYPE_CHECKING

from gridfold._lp.program import Block, Program, Risk
from gridfold._system.extras import read_extras
from gridfold._system.translate.additions import add_extras
from gridfold._system.translate.budgets import add_budgets
from gridfold._system.translate.capacities import add_capacities, add_capacity_limits
from gridfold._system.translate.drafts import BlockDraft, SharedDraft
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


def to_program(network: "pypsa.Network") -> Program:
    """Translate a network, or refuse by name what cannot be translated exactly.

    The optimum is that of `n.optimize(include_objective_constant=False)`, with
    `multi_investment_periods` where the network has periods. Like that call, this one fills in
    the network's dependent values, such as impedances per unit. Blocks come scenario by scenario.
    """
    screen(network)
    tables, extras = Tables(network), read_extras(network)
    shared = SharedDraft(choose_units(tables))
    add_capacities(shared, tables, extras)
    add_capacity_limits(shared, tables, extras)
    loops = {period: find_loops(tables, period) for period in tables.periods}
    blocks: list[Block] = []
    for scenario in tables.probability:
        drafts = [BlockDraft(tables, shared, scenario, period) for period in tables.periods]
        for draft in drafts:
            add_flows(draft)
            add_storage(draft)
            add_grid(draft, loops[draft.period])
            add_extras(draft, extras)
            draft.balance_buses()
        add_budgets(drafts)
        blocks.extend(draft.finish() for draft in drafts)
    return Program(shared.finish(), tuple(blocks), shared.units, _risk(tables))
