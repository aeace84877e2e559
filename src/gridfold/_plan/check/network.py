"""All checks, scenario by scenario."""

from typing import TYPE_CHECKING

import numpy as np

from gridfold._plan.check.costs import investment, risk_adjusted, running_costs
from gridfold._plan.check.extras import check_extras
from gridfold._plan.check.flows import check_balances, check_flows, check_grid
from gridfold._plan.check.levels import check_storage
from gridfold._plan.check.report import CheckReport
from gridfold._plan.check.sheets import SIZED, Audit, Scenario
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
    """Integer decisions are beyond this check, so a plan that has them cannot pass."""
    for sheet in scenario.present(*SIZED):
        for attribute in ("committable", "maintainable", f"{SIZED[sheet.component]}_mod"):
            for name in sheet.names[sheet.static(attribute, 0) > 0]:
                scenario.overall(f"the need for no {attribute}", sheet.component, name, np.nan, 0.0)


def _check_objective(audit: Audit, cost: float, scale: float) -> None:
    network = audit.network
    objective = network.objective
    stated = np.nan if objective is None else objective + (network.objective_constant or 0.0)
    subject = "objective = cost of the plan", "Network", network.name
    Scenario(audit, "").overall(*subject, abs(stated - cost), max(scale, 1.0), "EUR")


def check_network(network: "pypsa.Network") -> CheckReport:
    """Confirm every equation of a solved network in every hour, and its objective."""
    if len(network.components["Line"].static) or len(network.components["Transformer"].static):
        network.calculate_dependent_values()
    audit, extras = Audit(network), read_extras(network)
    first = Scenario(audit, next(iter(audit.probability)))
    invested, gross, running = 0.0, 0.0, []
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
            operating = np.r_[running_costs(scenario), check_extras(scenario, extras)]
            capital = investment(scenario)
            running.append(operating.sum())
            invested += probability * capital.sum()
            gross += probability * (np.abs(capital).sum() + np.abs(operating).sum())
        cost = float(invested + risk_adjusted(audit, np.array(running)))
        _check_objective(audit, cost, gross)
    return CheckReport(cost, tuple(audit.violations))
