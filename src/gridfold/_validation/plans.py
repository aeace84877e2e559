"""The fixed form of a stored plan, or of one that the user brings."""

import numpy as np
import pypsa

from gridfold._base.files import StrPath
from gridfold._base.log import counted, logger
from gridfold._config.network import NetworkSettings
from gridfold._plan.stored_years import open_year
from gridfold._plan.verify.stored import StoredPlan
from gridfold._system.capacities import apply_capacities
from gridfold._system.extras import read_extras, write_extras
from gridfold._system.load import load_network, quiet_pypsa
from gridfold._system.translate.tables import NOMINAL
from gridfold._system.years.networks import Networks, single
from gridfold._validation.fixed_plan import FixedPlan, WeatherYear
from gridfold._validation.training import Operable, fixed_plan_of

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


def stored_fixed_plan(
    summary: StrPath, options: NetworkSettings | None
) -> tuple[FixedPlan, list[WeatherYear]]:
    """Of the plan beside this summary. `options` are those with which it was planned."""
    stored = StoredPlan.beside(summary)

    def operable(name: str) -> Operable:
        if stored.summary["cost"] is not None:
            return Operable.of(*open_year(stored, name)[:3])
        network = load_network(stored.network_file(name))
        return Operable.of(network, single(network, options).year(""))

    names = counted(stored.probability, "Reading the years", len(stored.probability))
    with quiet_pypsa():
        return fixed_plan_of(
            ((name, operable(name)) for name in names), stored.probability, stored.preference
        )


def brought_fixed_plan(
    networks: Networks, capacities: StrPath
) -> tuple[FixedPlan, list[WeatherYear]]:
    """Of a `capacities.csv`, on a study's unsolved networks."""

    def operable(name: str) -> Operable:
        bring_capacities(network := networks.makers[name](), capacities)
        return Operable.of(network, single(network, networks.options).year(""))

    with quiet_pypsa():
        years = ((name, operable(name)) for name in networks.makers)
        return fixed_plan_of(years, networks.probability, networks.preference, brought=True)
