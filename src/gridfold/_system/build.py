"""The study's system as an hourly PyPSA network."""

import numpy as np
import pypsa
import xarray as xr

from gridfold._base.files import FORMAT_VERSION
from gridfold._config.system import SystemSettings
from gridfold._system.builder import NetworkBuilder
from gridfold._system.cost_table import with_table_costs
from gridfold._system.extras import write_extras
from gridfold._system.grid import add_connections, add_demand
from gridfold._system.load import quiet_pypsa
from gridfold._system.plants import ADD_PLANT
from gridfold._system.policies import add_co2_cap, add_renewable_targets, add_shared_limits


def build_network(system: SystemSettings, scenarios: xr.Dataset) -> pypsa.Network:
    """Build the network for series over (`scenario`, `hour`, `node`).

    It is in MW, MWh and EUR, hydrogen too. Several scenarios become PyPSA scenarios, and a pathway
    investment periods. The study's cost is PyPSA's objective without its constant, together with
    the costs of `extras`.
    """
    system = with_table_costs(system)
    builder = NetworkBuilder(system, scenarios)
    for node in system.nodes:
        builder.bus(node)
        add_demand(builder, node)
    for name, plant in system.technologies.items():
        for node in system.sites(plant):
            ADD_PLANT[plant.kind](builder, name, plant, node)
    add_connections(builder, system.lines, "line", "electricity", "MW")
    add_connections(builder, system.pipelines, "pipeline", "hydrogen", "kg/h")
    add_shared_limits(builder)
    for year in system.years:
        add_co2_cap(builder, year)
        add_renewable_targets(builder, year)

    with quiet_pypsa():
        network = builder.network()
    network.meta = {
        "format_version": FORMAT_VERSION,
        "synthetic": int(scenarios.attrs.get("synthetic", 0)),
        "scenarios": [str(name) for name in scenarios["scenario"].values],
    }
    if "year" in scenarios.coords:
        network.meta["weather_years"] = [int(year) for year in np.ravel(scenarios["year"])]
    if network.risk_preference:
        # PyPSA's files lose it.
        network.meta["risk_preference"] = dict(network.risk_preference)
    write_extras(network, builder.extras())
    return network
