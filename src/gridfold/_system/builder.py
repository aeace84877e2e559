"""A network in the making: components are collected here, and handed to PyPSA in bulk."""

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd
import pypsa
import xarray as xr
from numpy.typing import NDArray

from gridfold._base.errors import GridfoldError
from gridfold._config.system import SystemSettings
from gridfold._config.values import lookup
from gridfold._config.vintages import Vintage
from gridfold._system.extras import CapacityLimit, EnergyBudget, Extras, Fleet, Ramp, Tie
from gridfold._system.labels import LABELS

HOURS_A_YEAR = 8760
NOMINAL_YEAR = 2001
"""Dates the snapshots where the scenarios are of different calendar years."""

Values = NDArray[np.float64] | float
"""A number, or an array that broadcasts to (scenario, modelled year, hour)."""


class NetworkBuilder:
    """The components and extras of one system under given scenarios."""

    def __init__(self, system: SystemSettings, scenarios: xr.Dataset) -> None:
        self.system = system
        self.scenarios = scenarios
        self.years = system.years
        self.shape = (scenarios.sizes["scenario"], len(self.years), scenarios.sizes["hour"])
        self.year_share = scenarios.sizes["hour"] / HOURS_A_YEAR
        self.rows: dict[str, dict[str, dict[str, Any]]] = defaultdict(dict)
        """Static attributes by component and name."""
        self.vintages: dict[tuple[str, str], Vintage] = {}
        """By component and name, for all that has a capacity."""
        self._series: dict[tuple[str, str], dict[str, Values]] = defaultdict(dict)
        self.ties: list[Tie] = []
        self.capacity_limits: list[CapacityLimit] = []
        self.fleets: list[Fleet] = []
        self.ramps: list[Ramp] = []
        self.budgets: list[EnergyBudget] = []

    def add(self, component: str, name: str, **attributes: Any) -> None:
        """Add one component. An attribute that is an array varies in time."""
        if name in self.rows[component]:
            raise GridfoldError(
                f"Two parts of the system would both be named {name!r}. Names are made of the node "
                "and the technology, so rename one of these."
            )
        row = self.rows[component][name] = {}
        for attribute, value in attributes.items():
            if not isinstance(value, np.ndarray):
                row[attribute] = value
            elif value.min() == value.max():
                row[attribute] = float(value.flat[0])
            else:
                self._series[component, attribute][name] = value

    def bus(self, node: str, carrier: str = "electricity") -> str:
        """The name of a node's bus for a carrier. The first call adds it."""
        name = node if carrier == "electricity" else f"{node} {carrier}"
        known = self.rows["Bus"].get(name)
        if known is None or (known["node"], known["carrier"]) != (node, carrier):
            place = self.system.coordinates.get(node)
            x, y = (place.lon, place.lat) if place else (0.0, 0.0)
            self.add("Bus", name, carrier=carrier, node=node, unit="MWh", x=x, y=y)
        return name

    def by_year(self, setting: Any, node: str | None, default: float = 0.0) -> NDArray[np.float64]:
        """A setting at a node, over (1, modelled year, 1)."""
        values = [lookup(setting, node, year, default) for year in self.years]
        return np.array(values, dtype=float).reshape(1, -1, 1)

    def hourly(
        self, setting: Any, node: str, key: str, most: float = np.inf, least: float = 0.0
    ) -> NDArray[Any]:
        """A number or a history series at a node, over (scenario, modelled year, hour)."""
        values = np.empty(self.shape)
        for index, year in enumerate(self.years):
            value = lookup(setting, node, year, 0.0)
            values[:, index] = (
                self._read(value, node, key, least, most) if type(value) is str else value
            )
        return values

    def _read(self, series: str, node: str, key: str, least: float, most: float) -> NDArray[Any]:
        scenarios = self.scenarios
        if series not in scenarios.data_vars or node not in scenarios.indexes["node"]:
            raise GridfoldError(f"{key}: the scenarios have no series {series!r} for {node}.")
        column = scenarios.indexes["node"].get_loc(node)
        values = (
            scenarios[series].variable.transpose("scenario", "hour", "node").values[..., column]
        )
        wrong = ~(np.isfinite(values) & (values >= least) & (values <= most * (1 + 1e-6)))
        if wrong.any():
            scenario, hour = np.argwhere(wrong)[0]
            right = "at least 0" if most == np.inf else f"between 0 and {most:g}"
            right = "a number" if least < 0 else right
            raise GridfoldError(
                f"{key}: the series {series!r} is {values[scenario, hour]:g} for {node} in hour "
                f"{hour} of scenario {scenarios['scenario'].values[scenario]}. It must be {right}."
            )
        return values

    def extras(self) -> Extras:
        return Extras(
            ties=tuple(self.ties),
            capacity_limits=tuple(self.capacity_limits),
            fleets=tuple(self.fleets),
            ramps=tuple(self.ramps),
            budgets=tuple(self.budgets),
        )

    def _snapshots(self) -> pd.Index:
        years = set(np.ravel(self.scenarios["year"])) if "year" in self.scenarios.coords else set()
        year = int(years.pop()) if len(years) == 1 else NOMINAL_YEAR
        year = year if 1700 < year < 2200 else NOMINAL_YEAR
        times = pd.date_range(str(year), periods=self.shape[2] + 24, freq="h")
        times = times[(times.month != 2) | (times.day != 29)][: self.shape[2]]
        if self.system.pathway is None:
            return times
        return pd.MultiIndex.from_product([self.years, times], names=["period", "timestep"])

    def _weights(self) -> pd.Series:
        names = [str(name) for name in self.scenarios["scenario"].values]
        given = self.scenarios["weight"].values if "weight" in self.scenarios.coords else np.nan
        weights = pd.Series(given, index=names, dtype=float)
        # Test years have no weight in the plan, and count equally among themselves.
        if not weights.sum(skipna=False) > 0:
            weights[:] = 1.0
        return weights / weights.sum()

    def _add_static(self, network: pypsa.Network) -> None:
        carriers = {row["carrier"] for rows in self.rows.values() for row in rows.values()}
        network.add("Carrier", sorted(carriers))
        for component in sorted(self.rows, key=lambda component: component != "Bus"):
            rows = self.rows[component]
            if not rows:
                continue
            defaults = LABELS | network.components[component].defaults["default"].to_dict()
            columns: dict[str, Any] = {
                attribute: [row.get(attribute, defaults[attribute]) for row in rows.values()]
                for attribute in dict.fromkeys(key for row in rows.values() for key in row)
            }
            network.add(component, list(rows), **columns)

    def network(self) -> pypsa.Network:
        network = pypsa.Network()
        network.set_snapshots(self._snapshots())
        if pathway := self.system.pathway:
            network.set_investment_periods(pathway.years)
            elapsed = np.array(pathway.years) - pathway.years[0]
            network.investment_period_weightings["objective"] = (
                1.0 + pathway.discount_rate
            ) ** -elapsed.astype(float)
        self._add_static(network)
        weights = self._weights()
        if len(weights) > 1:
            network.set_scenarios(weights)
            if self.system.risk:
                network.set_risk_preference(self.system.risk.alpha, self.system.risk.omega)
        for (component, attribute), series in self._series.items():
            values = np.stack([np.broadcast_to(one, self.shape) for one in series.values()], axis=1)
            columns = pd.Index(list(series), name="name")
            if len(weights) > 1:
                columns = pd.MultiIndex.from_product([network.scenarios, columns])
            network.components[component].dynamic[attribute] = pd.DataFrame(
                values.reshape(len(columns), -1).T, index=network.snapshots, columns=columns
            )
        return network
