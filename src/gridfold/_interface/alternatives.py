"""`gridfold.alternatives`: the ranges of capacity that cost little more than the best plan."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd
import pypsa

from gridfold._alternatives.ends import COLUMNS, SENSES, find_end, optimum_of
from gridfold._base.errors import GridfoldError
from gridfold._base.files import StrPath
from gridfold._config.alternatives import AlternativesSettings
from gridfold._config.load import load_study
from gridfold._interface.api import Plan, copy_of, plan
from gridfold._interface.arguments import network_settings
from gridfold._methods.rounds.state import Status
from gridfold._plan.claim import Claim
from gridfold._plan.result import conclude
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
    is_network = isinstance(study, pypsa.Network)
    settings = network_settings(changes or {}) if is_network else load_study(study, changes)  # type: ignore[arg-type]
    if getattr(settings, "own_model", None):
        raise GridfoldError("alternatives: it cannot take a `network` with options.")
    own = settings.alternatives or AlternativesSettings()
    best, rows = plan(study, changes, threads=threads), []
    plans: dict[tuple[str, str], Plan] = {}
    claim = Claim(Status.HALTED, best.summary["lower_bound"], True, ())
    with quiet_pypsa():
        optimum = optimum_of(best.network, best.summary["cost"], claim, own)
        for group, sense in ((group, sense) for group in optimum.groups for sense in SENSES):
            row, plans[group.name, sense] = find_end(
                copy_of(best.network),
                optimum,
                group,
                sense,
                settings.solve,
                own.precision,
                threads,
                conclude,
            )
            rows.append(row)
    return Alternatives(pd.DataFrame(rows, columns=COLUMNS[:-1]), plans, best)
