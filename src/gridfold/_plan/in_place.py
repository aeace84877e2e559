"""Solve a network as `n.optimize()` would, where that needs no linopy model.

Building and reading a model takes half as long as the solve of a small network.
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
from gridfold._plan.fill import fill_from_loop
from gridfold._plan.shortage import explained
from gridfold._system.translate import to_problem


def plain_problem(network: pypsa.Network) -> TwoStageLP | None:
    """PyPSA's LP, or None where the translation refuses it or differs from it on purpose."""
    has_growth = np.isfinite(network.components["Carrier"].static["max_growth"].astype(float)).any()
    has_stored_risk = "risk_preference" in network.meta and not network.has_risk_preference
    if "extras" in network.meta or has_stored_risk or (has_growth and network.has_periods):
        return None
    try:
        return to_problem(network)
    except GridfoldError:
        return None


def fill_in_place(
    network: pypsa.Network, problem: TwoStageLP, settings: SolveSettings, threads: int
) -> Claim:
    """The cost leaves out the network's `objective_constant`. Without a plan, nothing is filled."""
    paid = network.objective_constant or 0.0
    first_stage = replace(problem.first_stage, constant=-paid / problem.units.money)
    prepared = Prepared(replace(problem, first_stage=first_stage))
    with explained(network):
        state = run(prepared.problem, settings, threads)
    if state.best is None:
        return claim_of(prepared, state)
    claim, report = fill_from_loop(network, prepared, state), check_network(network)
    return replace(claim, report=replace(report, cost=report.cost - paid))
