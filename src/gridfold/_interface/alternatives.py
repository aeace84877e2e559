"""`gridfold.alternatives`: the ranges of capacity that cost little more than the best plan."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import pandas as pd
import pypsa

from gridfold._alternatives.ends import COLUMNS, SENSES, find_end, optimum_of, require_plan
from gridfold._base.errors import GridfoldError
from gridfold._base.files import StrPath
from gridfold._config.alternatives import AlternativesSettings
from gridfold._config.study import NO_MYOPIC_ALTERNATIVES
from gridfold._interface.api import Plan, copy_of, networks_and_settings
from gridfold._plan.solve import plan_with_solution
from gridfold._system.load import quiet_pypsa


@dataclass(frozen=True)
class Alternatives:
    """The result of `alternatives`."""

    table: pd.DataFrame
    """As in alternatives.csv: two rows for each group."""
    plans: dict[tuple[str, str], Plan]
    """By group and sense, "min" or "max"."""
    optimum: Plan
    """The plan against whose cost the slack is measured."""


def alternatives(
    study: StrPath | Mapping[str, Any] | pypsa.Network,
    changes: Mapping[str, Any] | None = None,
    *,
    threads: int = 1,
) -> Alternatives:
    """Plan a study, and find the least and the most of each group within the slack.

    The arguments are those of `plan`. The slack and the groups are in the section `alternatives`,
    such as ``changes={"alternatives": {"slack": 0.05}}``, which a network takes too.
    """
    networks, settings = networks_and_settings(study, changes, threads)
    if settings.solve.foresight == "myopic":
        raise GridfoldError(f"alternatives: {NO_MYOPIC_ALTERNATIVES}")
    own, rows = settings.alternatives or AlternativesSettings(), []
    plans: dict[tuple[str, str], Plan] = {}
    with quiet_pypsa():
        best, solved = plan_with_solution(networks, settings.solve, threads)
        require_plan(best.summary)
        optimum = optimum_of(solved.years, solved.solution, best.network, best.summary, own)
        optimum = replace(optimum, claim=replace(optimum.claim, models=solved.claim.models))
        years = best.years or {"": best.network}
        copies = replace(networks, makers={name: partial(copy_of, n) for name, n in years.items()})
        for group, sense in ((group, sense) for group in optimum.groups for sense in SENSES):
            row, plans[group.name, sense] = find_end(
                copies, optimum, group, sense, settings.solve, own.precision, threads
            )
            rows.append(row)
    return Alternatives(pd.DataFrame(rows, columns=COLUMNS[:-1]), plans, best)
