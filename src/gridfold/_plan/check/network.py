"""All checks, scenario by scenario."""

from typing import TYPE_CHECKING

import numpy as np

from gridfold._plan.check.arrays import SIZED, Audit, Scenario
from gridfold._plan.check.costs import investment, running_costs, with_risk
from gridfold._plan.check.extras import check_extras
from gridfold._plan.check.flows import check_balances, check_flows, check_grid
from gridfold._plan.check.levels import check_storage
from gridfold._plan.check.report import NOISE, ROUNDING, TOLERANCE, CheckReport
from gridfold._plan.check.totals import (
    check_capacities,
    check_energy_limits,
    check_global_constraints,
    check_growth,
)
from gridfold._system.extras import read_extras

if TYPE_CHECKING:
    import pypsa


def _check_linearity(scenario: Scenario) -> None:
    """Hourly integer decisions are beyond this check, so a plan that has them cannot pass."""
    for arrays in scenario.present(*SIZED):
        for attribute in ("committable", "maintainable"):
            for name in arrays.names[arrays.static(attribute, 0) > 0]:
                scenario.overall(
                    f"the need for no {attribute}", arrays.component, name, np.nan, 0.0
                )


def _check_objective(audit: Audit, cost: float, allowed: float) -> None:
    network = audit.network
    objective = network.objective
    constant = network.objective_constant or 0.0
    stated = np.nan if objective is None else objective + constant
    subject = "objective = cost of the plan", "Network", network.name
    Scenario(audit, "").overall(
        *subject, abs(stated - cost), allowed + ROUNDING * abs(constant), "EUR"
    )


def _note_sizes(scenario: Scenario, sizes: dict[tuple[str, str], float]) -> None:
    for arrays in scenario.present(*SIZED):
        for name, floor in zip(arrays.names, arrays.floor()[:, 0], strict=True):
            key = arrays.component, name
            sizes[key] = max(sizes.get(key, 0.0), floor / NOISE)


def check_network(network: "pypsa.Network", lenience: float = 0.0) -> CheckReport:
    """Confirm every equation of a solved network in every hour, and its objective.

    `lenience` is a miss that any row may have, up to a thousand times its own tolerance.
    """
    if len(network.components["Line"].static) or len(network.components["Transformer"].static):
        network.calculate_dependent_values()
    audit, extras = Audit(network, lenience), read_extras(network)
    first = Scenario(audit, next(iter(audit.probability)))
    invested, gross, real, noise, running = 0.0, 0.0, 0.0, 0.0, []
    sizes: dict[tuple[str, str], float] = {}
    # Unlimited capacities and missing values make NaN, which each rule masks or fails.
    with np.errstate(all="ignore"):
        _check_linearity(first)
        for name, probability in audit.probability.items():
            scenario = Scenario(audit, name)
            check_capacities(scenario, first)
            check_flows(scenario)
            check_storage(scenario)
            check_balances(scenario)
            check_grid(scenario)
            check_energy_limits(scenario)
            check_global_constraints(scenario)
            check_growth(scenario)
            _note_sizes(scenario, sizes)
            fleets = check_extras(scenario, extras)
            capital, operating = investment(scenario), running_costs(scenario)
            running.append(operating[0].sum() + fleets.sum())
            invested += probability * capital[0].sum()
            paid, beyond_noise, of_noise = np.c_[capital, operating]
            gross += probability * (np.abs(paid).sum() + np.abs(fleets).sum())
            real += probability * (beyond_noise.sum() + fleets.sum())
            noise += probability * of_noise.sum()
        preference = network.risk_preference or network.meta.get("risk_preference")
        operated = with_risk(np.array([*audit.probability.values()]), np.array(running), preference)
        cost = float(invested + operated)
        gross, strain = max(float(gross), abs(cost)), audit.strain
        # Where nothing has a price, nothing sets the unit of money either.
        zero = 0.0 if abs(real) > ROUNDING * gross else float(noise + ROUNDING * gross or np.inf)
        _check_objective(audit, cost, max(TOLERANCE * gross, min(zero, TOLERANCE)))
    return CheckReport(cost, tuple(audit.violations), gross, zero, strain, sizes, operated)
