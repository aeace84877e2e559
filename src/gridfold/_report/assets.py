"""Where each part of a network stands and what to call it, with gridfold's labels or without."""

import re
from collections import defaultdict

import numpy as np
import pandas as pd

from gridfold._plan.check.arrays import SIZED, ComponentArrays, Scenario
from gridfold._system.labels import LABELS, LOST_LOAD

ELECTRICITY = "electricity"
BRANCHES = ("Link", "Process", "Line", "Transformer")
_ELECTRIC = {"", "ac", "dc", ELECTRICITY}
_SHEDDING = re.compile(r"load|voll|.*(shedding|lost.load|unserved).*", re.IGNORECASE)
_UNITS = {"p_nom": "MW", "e_nom": "MWh", "s_nom": "MW"}
_MOST_NAMED = 12


def _has_labels(scenario: Scenario) -> bool:
    return "extras" in scenario.audit.network.meta


def bus_table(scenario: Scenario) -> pd.DataFrame:
    """By bus: node, carrier, x and y.

    Without labels each electric bus is a node, and takes in the buses that hang on it alone.
    """
    arrays = scenario["Bus"]
    carriers = [ELECTRICITY if c.lower() in _ELECTRIC else c for c in arrays.static("carrier")]
    columns = {"node": arrays.names, "carrier": carriers, "x": arrays.static("x")}
    buses = pd.DataFrame(columns | {"y": arrays.static("y")}, index=arrays.names)
    if _has_labels(scenario) and "node" in arrays.source.static:
        return buses.assign(node=arrays.static("node"))
    electric, neighbours = buses["carrier"] == ELECTRICITY, defaultdict(set)
    for links in scenario.present("Link", "Process"):
        for ends in zip(links.static("bus0"), links.static("bus1"), strict=True):
            for one, other in (ends, ends[::-1]):
                if electric.get(other, False) and not electric.get(one, True):
                    neighbours[one].add(other)
    for bus, others in neighbours.items():
        if len(others) == 1:
            buses.loc[bus, "node"] = others.pop()
    return buses


def _technologies(arrays: ComponentArrays, table: pd.DataFrame) -> list[str]:
    """The carrier, unless it is missing or is only the bus's, which PyPSA fills in."""
    component, own = arrays.component, arrays.static("carrier", "")
    few = (own == "").sum() <= _MOST_NAMED
    names = []
    for row, carrier in zip(table.itertuples(), own, strict=True):
        if row.transport:
            plain = carrier.lower() in _ELECTRIC or carrier == row.carrier
            name = f"{carrier} {component.lower()}".strip() if plain else carrier
        elif carrier.lower() not in _ELECTRIC and (
            component == "Generator" or carrier != row.carrier
        ):
            name = carrier
        elif component in BRANCHES:
            name = f"{row.carrier} to {row.to_carrier}"
        elif component == "Store":
            name = f"{row.carrier} store"
        else:
            name = row.Index if few else component
        names.append(name)
    return names


def asset_table(arrays: ComponentArrays, buses: pd.DataFrame) -> pd.DataFrame:
    """By asset: gridfold's labels, its buses' carriers, and whether it is `transport`."""
    is_branch = arrays.component in BRANCHES
    start = buses.reindex(arrays.static("bus0" if is_branch else "bus"))
    end = buses.reindex(arrays.static("bus1")) if is_branch else start
    labelled = _has_labels(arrays.scenario)
    table = pd.DataFrame(
        {key: arrays.static(key, blank) if labelled else blank for key, blank in LABELS.items()},
        index=arrays.names,
    )
    table["node"], table["to_node"] = start["node"].to_numpy(), end["node"].to_numpy()
    table["carrier"], table["to_carrier"] = start["carrier"].to_numpy(), end["carrier"].to_numpy()
    table["transport"] = (table["carrier"] == table["to_carrier"]) & (
        table["node"] != table["to_node"]
    )
    unnamed = table["technology"] == ""
    table["technology"] = np.where(unnamed, _technologies(arrays, table), table["technology"])
    table["planner_unit"] = table["planner_unit"].replace("", _UNITS[SIZED[arrays.component]])
    if arrays.component == "Generator":
        sheds = table["technology"].map(lambda name: bool(_SHEDDING.fullmatch(name)))
        table.loc[unnamed & sheds, "kind"] = LOST_LOAD
        varies = np.ptp(arrays.series("p_max_pu"), axis=1) > 0
        table.loc[(table["kind"] == "") & varies, "kind"] = "variable"
    return table
