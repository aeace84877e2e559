"""Solve a network as `n.optimize()` would, where that needs no linopy model.

PyPSA takes seconds to build a model, which is as long as the solve of a small network.
"""

from dataclasses import replace

import numpy as np
import pypsa

from gridfold._base.errors import GridfoldError
from gridfold._config.solve import SolveSettings
from gridfold._lp.problem import TwoStageLP
from gridfold._lp.scaling import Prepared
from gridfold._methods.loop import run
from gridfold._plan.check import check_network
from gridfold._plan.claim import Claim, claim_of
from gridfold._plan.shortage import explained
from gridfold._plan.solve import fill_from_loop
from gridfold._system.translate import to_problem
from gridfold._system.translate.tables import NOMINAL, Tables


def plain_problem(network: pypsa.Network, less_existing: bool) -> TwoStageLP | None:
    """PyPSA's LP, or None where the translation refuses it or differs from it on purpose.

    With `less_existing`, the objective leaves out the cost of what extendable assets already have.
    """
    has_growth = np.isfinite(network.components["Carrier"].static["max_growth"].astype(float)).any()
    has_stored_risk = "risk_preference" in network.meta and not network.has_risk_preference
    if "extras" in network.meta or has_stored_risk or (has_growth and network.has_periods):
        return None
    try:
        problem = to_problem(network)
    except GridfoldError:
        return None
    if not less_existing:
        return problem
    tables = Tables(network)
    paid = sum(
        tables.probability[row.scenario] * period.weight * row.capital_cost() * row[nominal]
        for component, nominal in NOMINAL.items()
        for asset in tables.assets(component)
        for row in (tables.in_each_scenario(asset) if asset.extendable else ())
        for period in tables.life(row)
    )
    return replace(
        problem, first_stage=replace(problem.first_stage, constant=-paid / problem.units.money)
    )


def fill_in_place(
    network: pypsa.Network, problem: TwoStageLP, settings: SolveSettings, threads: int
) -> Claim:
    """Without a plan, the network stays as it is."""
    prepared = Prepared(problem)
    with explained(network):
        state = run(prepared.problem, settings, threads)
    if state.best is None:
        return claim_of(prepared, state)
    claim, report = fill_from_loop(network, prepared, state), check_network(network)
    return replace(
        claim, report=replace(report, cost=report.cost - (network.objective_constant or 0.0))
    )
