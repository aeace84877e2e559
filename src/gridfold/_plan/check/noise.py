"""The floor under the tolerance of rows that hold no demand, in the unit of each bus and asset.

Where nothing is built, all terms of a row are a solver's noise, and say nothing of its size. That
size comes from the nearest buses with a load, through the coefficients of the assets on the way.
"""

from typing import TYPE_CHECKING

import numpy as np

from gridfold._plan.check.report import NOISE, TOLERANCE, Array, largest

if TYPE_CHECKING:
    from gridfold._plan.check.arrays import ComponentArrays, Scenario

ONE_PORT = "Generator", "Store", "StorageUnit"
BRANCHES = "Link", "Process", "Line", "Transformer"


def gain(arrays: "ComponentArrays", port: str) -> Array:
    """What one unit of an asset's flow delivers to the bus at a port, over (asset, snapshot)."""
    if arrays.component in ONE_PORT:
        found = arrays.column("sign")
    elif arrays.component == "Process":
        found = arrays.series(f"rate{port}")
    elif arrays.component == "Link" and port != "0":
        found = arrays.series("efficiency" + (port if port != "1" else ""))
    else:
        found = np.full((len(arrays.names), 1), -1.0 if port == "0" else 1.0)
    return np.where((arrays.static(f"bus{port}") != "")[:, None], found, 0.0)


def _floor(most: Array, least: Array) -> Array:
    """Noise of the largest neighbour, as far as the smallest one could tolerate it."""
    return np.minimum(NOISE * most, TOLERANCE * least)


class Noise:
    """Of one scenario. A port is where one asset meets one bus."""

    def __init__(self, scenario: "Scenario") -> None:
        names = scenario["Bus"].names
        self.terms = np.zeros(len(names))
        """By bus, the largest term of its balance in any snapshot."""
        self._has_load = np.zeros(len(names), bool)
        for loads in scenario.present("Load"):
            drawn = largest(loads.series("p_set") * loads.column("sign") * loads.active)[:, 0]
            bus = names.get_indexer(loads.static("bus"))
            np.maximum.at(self.terms, bus[bus >= 0], drawn[bus >= 0])
            self._has_load = self.terms > 0
        self._places: dict[str, slice] = {}
        self._count = 0
        ports = [np.zeros((3, 0))]
        for arrays in scenario.present(*ONE_PORT, *BRANCHES):
            assets = self._count + np.arange(len(arrays.names))
            self._places[arrays.component] = slice(self._count, self._count + len(assets))
            self._count += len(assets)
            for port in [""] if arrays.component in ONE_PORT else arrays.source.ports:
                bus = names.get_indexer(arrays.static(f"bus{port}"))
                factor = largest(gain(arrays, port))[:, 0]
                power = largest(arrays.series(f"p{port}"))[:, 0] * (1.0 if port else factor)
                np.maximum.at(self.terms, bus[bus >= 0], power[bus >= 0])
                ports.append(np.array([assets, bus, factor])[:, (bus >= 0) & (factor > 0)])
        asset, bus, self._factor = np.concatenate(ports, axis=1)
        self._asset, self._bus = asset.astype(int), bus.astype(int)
        sizes = self._bus_sizes()
        self.of_buses = np.where(self._has_load, 0.0, _floor(*sizes))
        self._of_assets = _floor(*self._asset_sizes(*sizes))

    def of_assets(self, component: str) -> Array:
        return self._of_assets[self._places[component]]

    def _asset_sizes(self, most: Array, least: Array) -> tuple[Array, Array]:
        """By asset, the flows that match its largest and its smallest bus. 0 if none has a size."""
        high, low = np.zeros(self._count), np.full(self._count, np.inf)
        sized = most[self._bus] > 0
        asset, bus, factor = self._asset[sized], self._bus[sized], self._factor[sized]
        np.maximum.at(high, asset, most[bus] / factor)
        np.minimum.at(low, asset, least[bus] / factor)
        return high, np.minimum(low, high)

    def _bus_sizes(self) -> tuple[Array, Array]:
        """By bus, the largest and the smallest size that its neighbours suggest, ring by ring."""
        most = np.where(self._has_load, self.terms, 0.0)
        least = most.copy()
        while (unsized := most == 0).any():
            high, low = self._asset_sizes(most, least)
            leads = unsized[self._bus] & (high[self._asset] > 0)
            asset, bus, factor = self._asset[leads], self._bus[leads], self._factor[leads]
            least[bus] = np.inf
            np.maximum.at(most, bus, high[asset] * factor)
            np.minimum.at(least, bus, low[asset] * factor)
            if not most[unsized].any():
                # No load can be reached from what is left, so its busiest bus has to stand in.
                bus = np.argmax(np.where(unsized, self.terms, -1.0), keepdims=True)
                most[bus] = least[bus] = 1.0
            most[bus], least[bus] = np.maximum([most[bus], least[bus]], self.terms[bus])
        return most, least
