"""What one scenario of a solved network comes to, by node and technology."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from gridfold._plan.check.arrays import SIZED, Array, Audit, ComponentArrays, Scenario
from gridfold._report.assets import BRANCHES, asset_table, bus_table
from gridfold._report.statistics import Costs
from gridfold._report.style import DEMAND, IMPORTS
from gridfold._system.extras import HOT, STARTED, read_extras

LEVELS = {"Store": "e", "StorageUnit": "state_of_charge"}


def asset_tables(scenario: Scenario) -> dict[str, pd.DataFrame]:
    buses = bus_table(scenario)
    return {arrays.component: asset_table(arrays, buses) for arrays in scenario.present(*SIZED)}


class Accounts:
    """Series are over all snapshots, in MW or MWh. Totals are by period and not discounted."""

    def __init__(self, audit: Audit, name: str, assets: dict[str, pd.DataFrame]) -> None:
        self.audit, self.assets = audit, assets
        self.scenario = Scenario(audit, name)
        self.buses = bus_table(self.scenario)

    def _sum(self, values: Array, hours: Array, weighting: str = "generators") -> Array:
        return values[..., hours] @ self.audit.weighting[weighting][hours]

    def _at_buses(self) -> Iterator[tuple[Array, Any, Array]]:
        """Buses, technologies and the power fed in, over assets."""
        for component, table in self.assets.items():
            arrays = self.scenario[component]
            if component in BRANCHES:
                names = table["technology"].mask(table["transport"], IMPORTS)
                for port in arrays.source.ports:
                    yield arrays.static(f"bus{port}"), names, -arrays.result(f"p{port}")
            else:
                power = arrays.column("sign") * arrays.result("p")
                yield arrays.static("bus"), table["technology"], power
        for loads in self.scenario.present("Load"):
            power = loads.column("sign") * loads.series("p_set") * loads.active
            yield loads.static("bus"), [DEMAND] * len(power), power

    @cached_property
    def fed_in(self) -> dict[tuple[str, str, str], Array]:
        """By carrier, node and technology. What is drawn is negative."""
        places = {row.Index: (row.carrier, row.node) for row in self.buses.itertuples()}
        total: dict[Any, Any] = defaultdict(float)
        for buses, technologies, powers in self._at_buses():
            for bus, technology, power in zip(buses, technologies, powers, strict=True):
                if bus in places:
                    total[*places[bus], technology] += power
        return dict(total)

    def dispatch(self, carrier: str, node: str | None = None) -> pd.DataFrame:
        """Over (snapshot, technology), at one node or at all."""
        total: dict[str, Any] = defaultdict(float)
        for (its_carrier, its_node, technology), power in self.fed_in.items():
            if its_carrier == carrier and node in (None, its_node):
                total[technology] += power
        return pd.DataFrame(total, index=range(len(self.audit.snapshots)))

    def energy(self) -> Iterator[dict[str, Any]]:
        for (carrier, node, technology), power in self.fed_in.items():
            place = {"carrier": carrier, "node": node, "technology": technology}
            for period, hours in self.audit.periods.items():
                supplied, used = (self._sum(np.maximum(s * power, 0), hours) for s in (1, -1))
                yield place | {"period": period, "supplied": supplied, "used": used}

    @cached_property
    def _available(self) -> Array:
        """Over (generator, snapshot): what the weather offers. It is 0 for other plants."""
        arrays = self.scenario["Generator"]
        offers = (self.assets["Generator"]["kind"] == "variable").to_numpy()[:, None]
        offered = arrays.share(arrays.series("p_max_pu"))
        return np.where(offers & arrays.active & np.isfinite(offered), offered, 0.0)

    def hourly(self, carrier: str) -> pd.DataFrame:
        """Over snapshots: the carrier's `demand`, the `available` weather-bound output, `price`."""
        demand, price = self._demand_and_price
        here = (self.buses["carrier"] == carrier).to_numpy()
        total, available = demand[here].sum(axis=0), np.zeros(demand.shape[1])
        if "Generator" in self.assets:
            available = self._available[self.assets["Generator"]["carrier"] == carrier].sum(axis=0)
        shares = np.where(total > 0, demand[here] / np.where(total > 0, total, 1), 1 / here.sum())
        mean = (shares * price[here]).sum(axis=0)
        return pd.DataFrame({"demand": total, "available": available, "price": mean})

    @cached_property
    def _demand_and_price(self) -> tuple[Array, Array]:
        """Over (bus, snapshot). PyPSA's prices are weighted by the scenario's probability."""
        buses = self.scenario["Bus"]
        demand = np.zeros(buses.shape)
        for loads in self.scenario.present("Load"):
            drawn = -loads.column("sign") * loads.series("p_set") * loads.active
            demand = self.scenario.at_buses(loads, "bus", drawn)
        probability = self.audit.probability[self.scenario.name] or 1.0
        return np.maximum(demand, 0), buses.result("marginal_price") / probability

    def bills(self) -> Iterator[pd.DataFrame]:
        """By bus: its `demand` in MWh as the objective counts hours, and that `paid` for."""
        demand, price = self._demand_and_price
        for period, hours in self.audit.periods.items():
            yield self.buses[["node", "carrier"]].assign(
                period=period,
                demand=self._sum(demand, hours, "objective"),
                paid=self._sum(demand * price, hours, "objective"),
            )

    def levels(self) -> dict[tuple[str, str], Array]:
        """By technology and unit, over all nodes."""
        total: dict[Any, Any] = defaultdict(float)
        for arrays in self.scenario.present(*LEVELS):
            levels = arrays.result(LEVELS[arrays.component])
            for row, level in zip(self.assets[arrays.component].itertuples(), levels, strict=True):
                unit, factor = (
                    ("kg", row.planner_factor) if row.planner_unit == "kg" else ("MWh", 1)
                )
                total[row.technology, unit] += level / factor
        return dict(total)

    def _emission_rates(self, arrays: ComponentArrays) -> Array:
        """Tonnes per MWh of output, from the label or from PyPSA's carriers."""
        carriers = self.scenario["Carrier"]
        rates = pd.Series(carriers.static("co2_emissions", 0.0), carriers.names, dtype=float)
        of_fuel = rates.reindex(arrays.static("carrier")).fillna(0.0).to_numpy()[:, None]
        efficiency = arrays.series("efficiency")
        label = self.assets["Generator"]["emissions"].to_numpy(float)[:, None]
        return label + of_fuel / np.where(efficiency > 0, efficiency, np.inf)

    def _cycling(self, period: int | None, hours: Array) -> Array:
        """The EUR and the tonnes of starts and part load, over (2, generator)."""
        arrays = self.scenario["Generator"]
        found = np.zeros((2, len(arrays.names)))
        for fleet in read_extras(self.audit.network).fleets:
            if fleet.period == period:
                rows = arrays.names.get_indexer(fleet.generators)
                hot, started = (
                    arrays.result(name)[rows[0], hours].sum() for name in (HOT, STARTED)
                )
                idle = hot - arrays.result("p")[rows][:, hours].sum()
                found[:, rows[0]] += (
                    fleet.part_load_cost * idle + fleet.start_cost * started,
                    fleet.part_load_emissions * idle + fleet.start_emissions * started,
                )
        return found

    def _operation(
        self, arrays: ComponentArrays, costs: Costs, period: int | None, hours: Array
    ) -> dict[str, Array]:
        running = costs.of("opex", arrays, self.scenario.name, period)
        if arrays.component == "Process":
            # PyPSA's statistics price the flow at the first port, and its objective prices `p`.
            running = self._sum(
                arrays.series("marginal_cost") * arrays.result("p"), hours, "objective"
            )
        if arrays.component in BRANCHES:
            sent = arrays.result("p0")
            carried = self._sum(np.abs(sent), hours)
            return {"running": running, "sent": self._sum(sent, hours), "carried": carried}
        if arrays.component != "Generator":
            return {"running": running}
        output, (cost, tonnes) = arrays.result("p"), self._cycling(period, hours)
        return {
            "running": running + cost,
            "co2": self._sum(self._emission_rates(arrays) * output, hours) + tonnes,
            "available": self._sum(self._available, hours),
            "curtailed": self._sum(np.maximum(self._available - np.maximum(output, 0), 0), hours),
        }

    def by_asset(self, costs: Costs, has_dispatch: bool) -> Iterator[pd.DataFrame]:
        """Each standing asset in each period. `total` and `added` are in the planner's unit."""
        for component, table in self.assets.items():
            arrays = self.scenario[component]
            size = np.maximum(np.nan_to_num(arrays.capacity[:, 0], posinf=0.0), 0.0)
            before = np.nan_to_num(arrays.static(SIZED[component]).astype(float), posinf=0.0)
            factor = table["planner_factor"].to_numpy(float)
            to_build = arrays.extendable.copy()
            for period, hours in self.audit.periods.items():
                stands = arrays.active[:, hours[0]]
                capex, fom = (
                    costs.of(n, arrays, self.scenario.name, period) for n in ("capex", "fom")
                )
                yield table.assign(
                    period=period,
                    total=size / factor,
                    added=np.where(to_build, size - before, 0.0) / factor,
                    capital=np.where(arrays.extendable, capex + fom, 0.0),
                    **(self._operation(arrays, costs, period, hours) if has_dispatch else {}),
                )[stands]
                to_build &= ~stands
