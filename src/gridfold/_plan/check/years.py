"""The check of a plan for several years, from the checks of the years."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from gridfold._plan.check.arrays import SIZED
from gridfold._plan.check.costs import with_risk
from gridfold._plan.check.report import ROUNDING, CheckReport, Violation

if TYPE_CHECKING:
    import pypsa

Shared = dict[tuple[str, str], float]
"""The values that must be the same in all years, by component and name."""


def capacities_of(network: "pypsa.Network") -> Shared:
    found: Shared = {}
    for component, nominal in SIZED.items():
        static = network.components[component].static
        built = static.loc[static[f"{nominal}_extendable"].astype(bool), f"{nominal}_opt"]
        found |= {(component, name): size for name, size in built.items()}
    return found


def _differences(shared: Mapping[str, Shared]) -> Iterator[Violation]:
    first: Shared = {}
    for year, values in shared.items():
        for key, value in values.items():
            known = first.setdefault(key, value)
            if not abs(value - known) <= ROUNDING * abs(known):
                yield Violation(
                    "the need for one size in all years", *key, year, abs(value - known), ""
                )


def joint_report(
    reports: Mapping[str, CheckReport],
    shared: Mapping[str, Shared],
    probability: Mapping[str, float],
    risk: Mapping[str, float] | None,
) -> CheckReport:
    """The cost is the years' mean. With a risk preference, the dearest running costs weigh more."""
    if list(reports) == [""]:
        return reports[""]
    weights, own = np.array([probability[year] for year in reports]), list(reports.values())
    running = np.array([report.running for report in own])
    operating = with_risk(weights, running, risk)
    cost = float(weights @ ([report.cost for report in own] - running)) + operating
    violations = [
        replace(violation, scenario=year)
        for year in reports
        for violation in reports[year].violations
    ]
    sizes: Shared = {}
    for report in own:
        sizes |= {key: max(size, sizes.get(key, 0.0)) for key, size in report.sizes.items()}
    return CheckReport(
        cost,
        (*violations, *_differences(shared)),
        max(float(weights @ [report.gross for report in own]), abs(cost)),
        min(report.zero for report in own),
        max(report.strain for report in own),
        sizes,
        operating,
        reports,
    )
