"""The fixed form of a stored plan, or of one that the user brings."""

import json
from pathlib import Path

import numpy as np
import pypsa

from gridfold._base.files import StrPath, require_format
from gridfold._base.log import logger
from gridfold._lp.problem import TwoStageLP
from gridfold._system.capacities import apply_capacities
from gridfold._system.extras import read_extras, write_extras
from gridfold._system.load import load_network, quiet_pypsa
from gridfold._system.translate.tables import NOMINAL
from gridfold._validation.fixed_plan import FixedPlan, prepare_fixed_plan
from gridfold._validation.years import calendar_of
from gridfold._weather.layout import load_scenarios

MOST_NAMES = 5


def bring_capacities(network: pypsa.Network, table: StrPath) -> None:
    """Give the network a table's capacities. They may lie above the limits on what is built."""
    limits = {}
    for component, nominal in NOMINAL.items():
        static = network.components[component].static
        limits[component] = static[f"{nominal}_max"].copy()
        static[f"{nominal}_max"] = np.inf
    if (extras := read_extras(network)).capacity_limits:
        write_extras(network, extras.model_copy(update={"capacity_limits": ()}))
    apply_capacities(network, table)
    above = []
    for component, nominal in NOMINAL.items():
        static = network.components[component].static
        over = static[f"{nominal}_opt"] > limits[component] * (1 + 1e-6)
        above += list(static.index[over & static[f"{nominal}_extendable"]].unique("name"))
    if above:
        more = f" and {len(above) - MOST_NAMES} more" if len(above) > MOST_NAMES else ""
        logger.warning(
            f"{table} is above the study's limits for {', '.join(above[:MOST_NAMES])}{more}. "
            "It is validated as it is."
        )


def fixed_plan_from_files(
    network_file: StrPath,
    scenarios: StrPath | None = None,
    summary: StrPath | None = None,
    capacities: StrPath | None = None,
) -> tuple[FixedPlan, TwoStageLP]:
    """From a plan's network and summary, or from the unsolved network and a `capacities.csv`."""
    network, has_dispatch = load_network(network_file), False
    if summary:
        verdict = json.loads(Path(summary).read_text())
        require_format(verdict.get("format_version"), summary)
        has_dispatch = verdict["cost"] is not None
    calendar = calendar_of(load_scenarios(scenarios)) if scenarios else None
    with quiet_pypsa():
        if capacities:
            bring_capacities(network, capacities)
        return prepare_fixed_plan(
            network, has_dispatch=has_dispatch, brought=bool(capacities), calendar=calendar
        )
