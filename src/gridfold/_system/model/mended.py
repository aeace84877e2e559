"""PyPSA's linopy model of a network, with two of its faults mended."""

from typing import Any

import linopy
import pypsa

GROWTH = "Carrier-growth_limit"


def create_model(network: pypsa.Network, **options: Any) -> linopy.Model:
    try:
        network.optimize.create_model(
            multi_investment_periods=network.has_periods,
            include_objective_constant=False,
            **options,
        )
    except ValueError as error:
        if "Objective function could not be created" not in str(error):
            raise
        # Nothing has a cost in PyPSA's own terms. The objective is the last thing that it adds.
        _add_free_objective(network)
    _separate_growth_limits(network.model)
    return network.model


def _separate_growth_limits(model: linopy.Model) -> None:
    """PyPSA 1.4 holds each carrier to the `max_growth` of every carrier. Keep its own only."""
    if GROWTH in model.constraints and "name" in (crossed := model.constraints[GROWTH]).rhs.dims:
        own = crossed.rhs.sel(name=crossed.rhs["Carrier"]).drop_vars("name")
        model.remove_constraints(GROWTH)
        model.add_constraints(crossed.lhs.isel(name=0, drop=True), "<=", own, name=GROWTH)


def _add_free_objective(network: pypsa.Network) -> None:
    model = network.model
    objective = 1 * model.add_variables(0, 0, name="nothing")
    if risk := network.risk_preference:
        threshold = model["CVaR-theta"]
        objective += risk["omega"] * threshold
        for scenario, weight in network.scenario_weightings["weight"].items():
            excess = model["CVaR-a"].sel(scenario=scenario, drop=True)
            model.add_constraints(excess + threshold, ">=", 0, name=f"CVaR-excess-{scenario}")
            objective += risk["omega"] * weight / (1 - risk["alpha"]) * excess
    model.add_objective(objective)
