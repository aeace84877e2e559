"""What one scenario of a solved network comes to, by node and technology."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from gridfold._plan.check.costs import capital_cost
from gridfold._plan.check.sheets import SIZED, Array, Audit, Scenario, Sheet
from gridfold._report.assets import BRANCHES, asset_table, bus_table
from gridfold._report.style import DEMAND, IMPORTS
from gridfold._system.extras import HOT, STARTED, read_extras

LEVELS = {"Store": "e", "StorageUnit": "state_of_charge"}
_PRICED = {
    "Generator": {"marginal_cost": "p"},
    "Process": {"marginal_cost": "p"},
    "Link": {"marginal_cost": "p0"},
    "Store": {"marginal_cost": "p", "marginal_cost_storage": "e"},
    "StorageUnit": {
        "marginal_cost": "p_dispatch",
        "marginal_cost_storage": "state_of_charge",
        "spill_cost": "spill",
    },
}


def asset_tables(scenario: Scenario) -> dict[str, pd.DataFrame]:
    buses = bus_table(scenario)
    return {sheet.component: asset_table(sheet, buses) for sheet in scenario.present(*SIZED)}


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
            sheet = self.scenario[component]
            if component in BRANCHES:
                names = table["technology"].mask(table["transport"], IMPORTS)
                for port in sheet.source.ports:
                    yield sheet.static(f"bus{port}"), names, -sheet.result(f"p{port}")
            else:
                power = sheet.column("sign") * sheet.result("p")
                yield sheet.static("bus"), table["technology"], power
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
        sheet = self.scenario["Generator"]
        offers = (self.assets["Generator"]["kind"] == "variable").to_numpy()[:, None]
        offered = sheet.share(sheet.series("p_max_pu"))
        return np.where(offers & sheet.active & np.isfinite(offered), offered, 0.0)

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
        for sheet in self.scenario.present(*LEVELS):
            levels = sheet.result(LEVELS[sheet.component])
            for row, level in zip(self.assets[sheet.component].itertuples(), levels, strict=True):
                unit, factor = (
                    ("kg", row.planner_factor) if row.planner_unit == "kg" else ("MWh", 1)
                )
                total[row.technology, unit] += level / factor
        return dict(total)

    def _emission_rates(self, sheet: Sheet) -> Array:
        """Tonnes per MWh of output, from the label or from PyPSA's carriers."""
        carriers = self.scenario["Carrier"]
        rates = pd.Series(carriers.static("co2_emissions", 0.0), carriers.names, dtype=float)
        of_fuel = rates.reindex(sheet.static("carrier")).fillna(0.0).to_numpy()[:, None]
        efficiency = sheet.series("efficiency")
        label = self.assets["Generator"]["emissions"].to_numpy(float)[:, None]
        return label + of_fuel / np.where(efficiency > 0, efficiency, np.inf)

    def _cycling(self, period: int | None, hours: Array) -> Array:
        """The EUR and the tonnes of starts and part load, over (2, generator)."""
        sheet = self.scenario["Generator"]
        found = np.zeros((2, len(sheet.names)))
        for fleet in read_extras(self.audit.network).fleets:
            if fleet.period == period:
                rows = sheet.names.get_indexer(fleet.generators)
                hot, started = (sheet.result(name)[rows[0], hours].sum() for name in (HOT, STARTED))
                idle = hot - sheet.result("p")[rows][:, hours].sum()
                found[:, rows[0]] += (
                    fleet.part_load_cost * idle + fleet.start_cost * started,
                    fleet.part_load_emissions * idle + fleet.start_emissions * started,
                )
        return found

    def _operation(self, sheet: Sheet, period: int | None, hours: Array) -> dict[str, Array]:
        running = np.zeros(len(sheet.names))
        for price, attribute in _PRICED.get(sheet.component, {}).items():
            if (prices := sheet.series(price)).any():
                running += self._sum(prices * sheet.result(attribute), hours, "objective")
        if sheet.component in BRANCHES:
            sent = sheet.result("p0")
            carried = self._sum(np.abs(sent), hours)
            return {"running": running, "sent": self._sum(sent, hours), "carried": carried}
        if sheet.component != "Generator":
            return {"running": running}
        output, (cost, tonnes) = sheet.result("p"), self._cycling(period, hours)
        return {
            "running": running + cost,
            "co2": self._sum(self._emission_rates(sheet) * output, hours) + tonnes,
            "available": self._sum(self._available, hours),
            "curtailed": self._sum(np.maximum(self._available - np.maximum(output, 0), 0), hours),
        }

    def by_asset(self, has_dispatch: bool) -> Iterator[pd.DataFrame]:
        """Each standing asset in each period. `total` and `added` are in the planner's unit."""
        for component, table in self.assets.items():
            sheet = self.scenario[component]
            size = np.maximum(np.nan_to_num(sheet.capacity[:, 0], posinf=0.0), 0.0)
            before = np.nan_to_num(sheet.static(SIZED[component]).astype(float), posinf=0.0)
            with np.errstate(all="ignore"):
                price = capital_cost(sheet) + np.nan_to_num(sheet.static("fom_cost").astype(float))
            factor = table["planner_factor"].to_numpy(float)
            to_build = sheet.extendable.copy()
            for period, hours in self.audit.periods.items():
                stands = sheet.active[:, hours[0]]
                yield table.assign(
                    period=period,
                    total=size / factor,
                    added=np.where(to_build, size - before, 0.0) / factor,
                    capital=np.where(sheet.extendable, price * size, 0.0),
                    **(self._operation(sheet, period, hours) if has_dispatch else {}),
                )[stands]
                to_build &= ~stands
