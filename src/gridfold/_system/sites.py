"""Where the buses and assets of a network stand, and in which unit each bus counts."""

import re
from collections.abc import Iterable
from typing import TYPE_CHECKING

import pandas as pd

if TYPE_CHECKING:
    import pypsa

GRID_CARRIERS = {"", "ac", "dc", "electricity"}
"""In lower case, the carriers of the buses of the power grid."""
TONNES = "t"
_ENERGY = re.compile(r"mwh?([\s_(].*|el?|th)?|mva", re.IGNORECASE)
_TONNES = re.compile(r"(t|tons?|tonnes?)([\s_].*|co2|/h)?", re.IGNORECASE)
_CARBON = re.compile(r"(?<![a-z0-9])co2(?![a-z0-9])|emissions|atmosphere", re.IGNORECASE)


def shared_static(network: "pypsa.Network", component: str) -> pd.DataFrame:
    """Return a component's static table, which with scenarios is that of the first."""
    table = network.components[component].static
    if network.has_scenarios and len(table):
        return table.xs(network.scenarios[0], level="scenario")
    return table


def text_column(table: pd.DataFrame, name: str) -> pd.Series:
    """Return a column as text, which is empty where the table has no value."""
    if name not in table:
        return pd.Series("", table.index, dtype=object)
    return table[name].astype(object).fillna("").map(str).replace(["None", "nan"], "")


def _unit(stated: str, is_carbon: bool) -> str:
    if not stated:
        return TONNES if is_carbon else "MWh"
    return "MWh" if _ENERGY.fullmatch(stated) else TONNES if _TONNES.fullmatch(stated) else stated


def flow_unit(unit: str) -> str:
    """Return the unit of an hour's flow at a bus that counts in this unit."""
    return unit.removesuffix("h") if unit.endswith("Wh") else f"{unit}/h"


def bus_sites(network: "pypsa.Network") -> pd.DataFrame:
    """By bus: its `node`, its `unit`, and whether it `is_grid`, `is_shared` or `is_atmosphere`.

    The node is the bus's `location`, or else the bus itself. A location with no bus of the power
    grid is shared by all nodes, as PyPSA-Eur's "EU" is.
    """
    buses, carriers = (shared_static(network, name) for name in ("Bus", "Carrier"))
    carrier = text_column(buses, "carrier")
    location = text_column(buses, "node" if "extras" in network.meta else "location")
    node = location.mask(location == "", buses.index.to_series())
    is_grid = carrier.str.lower().isin(GRID_CARRIERS)
    # PyPSA-Eur gives the atmosphere negative emissions, so that a rise in its level counts.
    absorbs = carrier.map(carriers["co2_emissions"]) == -1
    is_carbon = absorbs | carrier.map(lambda name: bool(_CARBON.search(name)))
    unit = pd.Series(map(_unit, text_column(buses, "unit"), is_carbon), buses.index, dtype=object)
    is_air = (buses.index.to_series().map(str) + " " + carrier).str.contains("atmosph", case=False)
    return pd.DataFrame(
        {
            "node": node,
            "unit": unit,
            "is_grid": is_grid,
            "is_shared": (location != "") & ~node.isin(node[is_grid]) & is_grid.any(),
            "is_atmosphere": absorbs | (is_air & is_carbon),
        }
    )


class Sites:
    """Finds the nodes of assets from a table that has the columns of `bus_sites`."""

    def __init__(self, buses: pd.DataFrame) -> None:
        self._node, self._is_shared = buses["node"].to_dict(), buses["is_shared"].to_dict()

    def of(self, ports: Iterable[str]) -> tuple[str, str]:
        """Return the node of an asset with these buses, and the node that it leads to.

        A gas plant takes its fuel from a shared bus, and stands where it delivers its power.
        """
        buses = [bus for bus in ports if bus in self._node]
        own = [bus for bus in buses if not self._is_shared[bus]]
        # A pipeline between two places without a power grid still leads from one to the other.
        nodes = [self._node[bus] for bus in own or buses] or [""]
        return nodes[0], nodes[min(1, len(nodes) - 1)]
