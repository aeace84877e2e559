"""Where each part of a network stands and what to call it, with gridfold's labels or without."""

import re
from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.colors import is_color_like, to_hex

from gridfold._plan.check.arrays import SIZED, ComponentArrays, Scenario
from gridfold._system.labels import LABELS, LOST_LOAD
from gridfold._system.sites import (
    GRID_CARRIERS,
    Sites,
    bus_sites,
    flow_unit,
    shared_static,
    text_column,
)

ELECTRICITY, HYDROGEN = "electricity", "hydrogen"
BRANCHES = ("Link", "Process", "Line", "Transformer")
ATMOSPHERE, FUEL_SUPPLY = "atmosphere", "fuel supply"
"""Two kinds of asset whose capacity is a device of the model, and nothing to build."""
_BUS_CARRIERS = dict.fromkeys([*GRID_CARRIERS, "low voltage"], ELECTRICITY)
_BUS_CARRIERS |= {"h2": HYDROGEN, HYDROGEN: HYDROGEN}
_SHEDDING = re.compile(r"load|voll|.*(shedding|lost.load|unserved).*", re.IGNORECASE)
_STORES = re.compile(r"stor|tank|pit|cavern|sequest", re.IGNORECASE)
_MOST_NAMED = 12
_LEFT = "left in the air"


def _has_labels(scenario: Scenario) -> bool:
    return "extras" in scenario.audit.network.meta


def readable_name(name: str) -> str:
    return re.sub(r"\bco2\b", "CO2", name.replace("_", " ")).strip() or name


def _carrier_column(scenario: Scenario, column: str) -> dict[str, str]:
    given = text_column(shared_static(scenario.audit.network, "Carrier"), column)
    return given[given != ""].to_dict()


def _attach(scenario: Scenario, buses: pd.DataFrame) -> None:
    """Move each bus without a location to the node that it hangs on, if there is only one."""
    neighbours = defaultdict(set)
    for links in scenario.present("Link", "Process"):
        for one, other in zip(links.static("bus0"), links.static("bus1"), strict=True):
            neighbours[one].add(other)
            neighbours[other].add(one)
    nodes = buses["node"].to_dict()
    is_placed = buses["is_grid"] | (buses["node"] != buses.index) | buses["is_shared"]
    placed = {bus: nodes[bus] for bus in buses.index[is_placed & ~buses["is_shared"]]}
    loose = set(buses.index[~is_placed])
    while True:
        near = {bus: {placed[b] for b in neighbours[bus] if b in placed} for bus in loose}
        if not (found := {bus: min(own) for bus, own in near.items() if len(own) == 1}):
            break
        placed |= found
        loose -= found.keys()
    buses["node"] = buses.index.map(nodes | placed)
    buses["is_shared"] |= buses.index.isin([bus for bus, own in near.items() if len(own) > 1])


def bus_table(scenario: Scenario) -> pd.DataFrame:
    """By bus: the columns of `bus_sites`, `x`, `y`, and its `carrier` under a readable name."""
    arrays, nice = scenario["Bus"], _carrier_column(scenario, "nice_name")
    buses = bus_sites(scenario.audit.network).reindex(arrays.names)
    _attach(scenario, buses)
    own = arrays.static("carrier")
    names = [_BUS_CARRIERS.get(c.lower()) or nice.get(c) or readable_name(c) for c in own]
    return buses.assign(
        carrier=np.where(buses["is_atmosphere"], "CO2 in the atmosphere", names),
        own_carrier=own,
        x=arrays.static("x"),
        y=arrays.static("y"),
    )


def _technologies(arrays: ComponentArrays, table: pd.DataFrame) -> list[str]:
    """The carrier's nice name, unless the carrier is missing or is only that of the bus."""
    component, own = arrays.component, arrays.static("carrier", "")
    few, nice = (own == "").sum() <= _MOST_NAMED, _carrier_column(arrays.scenario, "nice_name")
    names = []
    for row, carrier in zip(table.itertuples(), own, strict=True):
        name = nice.get(carrier) or readable_name(carrier)
        is_plain = carrier.lower() in GRID_CARRIERS or carrier == row.bus_carrier
        if row.transport:
            name = f"{name} {component.lower()}".strip() if is_plain else name
        elif carrier.lower() in GRID_CARRIERS or (is_plain and component != "Generator"):
            if component in BRANCHES:
                name = f"{row.carrier} to {row.to_carrier}"
            elif component == "Store":
                name = row.carrier if carrier.lower() in GRID_CARRIERS else name
                name = name if _STORES.search(name) else f"{name} store"
            else:
                name = readable_name(str(row.Index)) if few else component
        names.append(name)
    return names


def _outputs(arrays: ComponentArrays, buses: pd.DataFrame) -> dict[str, Any]:
    """Return each converter's first product, and how much of it a unit of capacity delivers."""
    found = pd.DataFrame({"bus": "", "factor": 0.0}, range(len(arrays.names)))
    # A link that can only run backwards, as a heat pump of PyPSA-Eur does, is sized by its output.
    sign = np.where(arrays.series("p_max_pu").max(axis=1) <= 0, -1.0, 1.0)
    for port in reversed(arrays.source.ports):
        name = (
            f"efficiency{port}".removesuffix("1") if arrays.component == "Link" else f"rate{port}"
        )
        factor = sign * arrays.series(name, -1.0).mean(axis=1)
        bus = arrays.static(f"bus{port}")
        is_product = (factor > 0) & ~buses["is_atmosphere"].reindex(bus, fill_value=True).to_numpy()
        found.loc[is_product, "bus"] = bus[is_product]
        found.loc[is_product, "factor"] = factor[is_product]
    product = buses[["carrier", "unit"]].reindex(found["bus"], fill_value="")
    return {
        "product": product["carrier"].to_numpy(),
        "product_unit": product["unit"].map(flow_unit).to_numpy(),
        "product_factor": found["factor"].to_numpy(),
    }


def _is_free(arrays: ComponentArrays) -> np.ndarray:
    return (arrays.static("capital_cost") == 0) & ~(arrays.static("overnight_cost") > 0)


def _mirrored(links: ComponentArrays) -> np.ndarray:
    """Return for each link the one whose way back it is, as PyPSA-Eur models a lossy two-way link.

    A way back has "reversed" in its name, no capital cost, and the size of the way there.
    """
    names = links.names.str.replace(r"[- ]reversed\b", "", regex=True)
    there, size = links.names.get_indexer(names), links.capacity[:, 0]
    start, end = links.static("bus0"), links.static("bus1")
    is_back = (there >= 0) & (start == end[there]) & (end == start[there])
    is_back &= _is_free(links) & np.isclose(size, size[there], rtol=1e-4, atol=1e-3)
    return np.where(is_back & (names != links.names), names, "")


def _generator_kinds(arrays: ComponentArrays, table: pd.DataFrame) -> np.ndarray:
    carriers = pd.Series(arrays.static("carrier", ""), table.index)
    kinds = {
        LOST_LOAD: (carriers.map(_SHEDDING.fullmatch).astype(bool))
        | table["technology"].map(_SHEDDING.fullmatch).astype(bool),
        "variable": np.ptp(arrays.series("p_max_pu"), axis=1) > 0,
        FUEL_SUPPLY: _is_free(arrays)
        & (carriers == table["bus_carrier"])
        & (table["carrier"] != ELECTRICITY),
    }
    return np.select(list(kinds.values()), list(kinds), "")


def asset_table(arrays: ComponentArrays, buses: pd.DataFrame) -> pd.DataFrame:
    """By asset: gridfold's labels, its buses' carriers, its colour, and what it delivers."""
    component, labelled = arrays.component, _has_labels(arrays.scenario)
    ports = [arrays.static(f"bus{port}") for port in arrays.source.ports]
    start, end = (buses.reindex(ports[min(place, len(ports) - 1)]) for place in (0, 1))
    table = pd.DataFrame(
        {key: arrays.static(key, blank) if labelled else blank for key, blank in LABELS.items()},
        index=arrays.names,
    )
    table[["node", "to_node"]] = list(map(Sites(buses).of, zip(*ports, strict=True)))
    table["carrier"], table["to_carrier"] = start["carrier"].to_numpy(), end["carrier"].to_numpy()
    table["bus_carrier"], table["bus_unit"] = start[["own_carrier", "unit"]].to_numpy().T
    is_within_carrier = table["carrier"] == table["to_carrier"]
    table["transport"] = is_within_carrier & (table["node"] != table["to_node"])
    table["is_local"] = is_within_carrier & ~table["transport"] & (component in BRANCHES)
    table["converts"] = ~is_within_carrier
    unnamed, labels = table["technology"] == "", table["technology"].map(readable_name)
    table["technology"] = np.where(unnamed, _technologies(arrays, table), labels)
    unit = table["bus_unit"] if SIZED[component] == "e_nom" else table["bus_unit"].map(flow_unit)
    table["planner_unit"] = table["planner_unit"].mask(table["planner_unit"] == "", unit)
    colours = _carrier_column(arrays.scenario, "color")
    colours = {name: to_hex(own) for name, own in colours.items() if is_color_like(own)}
    table["colour"] = [colours.get(name, "") for name in arrays.static("carrier", "")]
    if component == "Generator":
        table["kind"] = table["kind"].mask(table["kind"] == "", _generator_kinds(arrays, table))
    if component == "Link" and not labelled:
        table["mirrors"] = _mirrored(arrays)
    if component in ("Link", "Process"):
        return table.assign(**_outputs(arrays, buses))
    if component == "Store":
        table.loc[start["is_atmosphere"].to_numpy(), ["kind", "technology"]] = ATMOSPHERE, _LEFT
    return table.assign(product=table["carrier"], product_unit="", product_factor=0.0)
