"""What one scenario of a solved network comes to, by node and technology."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from gridfold._plan.check.arrays import SIZED, Array, Audit, ComponentArrays, Scenario
from gridfold._report import emissions
from gridfold._report.assets import ATMOSPHERE, BRANCHES, asset_table, bus_table
from gridfold._report.emissions import LEVELS
from gridfold._report.statistics import Statistics
from gridfold._report.style import DEMAND, IMPORTS
from gridfold._system.extras import HOT, STARTED, read_extras

PLACE = ["period", "carrier", "node", "technology"]
FLOWS = ["supplied", "used", "earned"]


def asset_tables(scenario: Scenario) -> dict[str, pd.DataFrame]:
    buses = bus_table(scenario)
    return {arrays.component: asset_table(arrays, buses) for arrays in scenario.present(*SIZED)}


class Accounts:
    """Series are over all snapshots, in MW or MWh. Totals are by period and not discounted."""

    def __init__(
        self, audit: Audit, name: str, assets: dict[str, pd.DataFrame], statistics: Statistics
    ) -> None:
        self.audit, self.assets, self.statistics = audit, assets, statistics
        self.scenario = Scenario(audit, name)
        self.buses = bus_table(self.scenario)
        self._probability = audit.probability[name] or 1.0
        """PyPSA's prices and revenues are weighted by it."""

    def _sum(self, values: Array, hours: Array, weighting: str = "generators") -> Array:
        return values[..., hours] @ self.audit.weighting[weighting][hours]

    def _ports(self) -> Iterator[tuple[ComponentArrays, str, pd.DataFrame]]:
        """Yield each port of each component, with the place of each asset's bus there.

        `passes` marks the branches that take and give the same carrier, such as lines.
        """
        for arrays in self.scenario.present(*self.assets, "Load"):
            table = self.assets.get(arrays.component)
            for port in arrays.source.ports:
                places = self.buses[["carrier", "node"]].reindex(arrays.static(f"bus{port}"))
                places = places.reset_index(drop=True).assign(technology=DEMAND, passes=False)
                if table is not None:
                    passes = ~table["converts"].to_numpy() & (port in ("0", "1"))
                    is_trade = passes & table["transport"].to_numpy()
                    places["technology"] = np.where(is_trade, IMPORTS, table["technology"])
                    places["passes"] = passes
                yield arrays, port, places.dropna(subset="carrier")

    @staticmethod
    def _power(arrays: ComponentArrays, port: str) -> Array:
        """Over (asset, snapshot), what is fed in at a port."""
        if arrays.component in BRANCHES:
            return -arrays.result(f"p{port}")
        if arrays.component == "Load":
            return arrays.column("sign") * arrays.series("p_set") * arrays.active
        return arrays.column("sign") * arrays.result("p")

    @cached_property
    def fed_in(self) -> dict[tuple[str, str, str], Array]:
        """By carrier, node and technology. What is drawn is negative."""
        total: dict[Any, Any] = defaultdict(float)
        for arrays, port, places in self._ports():
            power = self._power(arrays, port)
            for row in places.itertuples():
                total[row.carrier, row.node, row.technology] += power[row.Index]
        return dict(total)

    def dispatch(self, carrier: str, node: str | None = None) -> pd.DataFrame:
        """Over (snapshot, technology), at one node or at all."""
        total: dict[str, Any] = defaultdict(float)
        for (its_carrier, its_node, technology), power in self.fed_in.items():
            if its_carrier == carrier and node in (None, its_node):
                total[technology] += power
        return pd.DataFrame(total, index=range(len(self.audit.snapshots)))

    def energy(self) -> pd.DataFrame:
        """By `PLACE`: what is `supplied` and `used`, and the EUR that the supply has `earned`.

        What only passes through a node's branches is netted within each snapshot.
        """
        parts, passing = [pd.DataFrame(columns=[*PLACE, *FLOWS])], set()
        for arrays, port, places in self._ports():
            passing |= {*places.loc[places["passes"], PLACE[1:]].itertuples(False, None)}
            if (own := places[~places["passes"]]).empty:
                continue
            at = {"at_port": int(port or 0)}
            for period in self.audit.periods:
                supplied, used, revenue = (
                    self.statistics.of(name, arrays, period, **at, direction=direction)[own.index]
                    for name, direction in (
                        ("energy_balance", "supply"),
                        ("energy_balance", "withdrawal"),
                        ("revenue", "output"),
                    )
                )
                earned = revenue / self._probability
                parts.append(own.assign(period=period, supplied=supplied, used=used, earned=earned))
        netted = (
            (period, *place, *(self._sum((s * self.fed_in[place]).clip(0), at) for s in (1, -1)), 0)
            for place in sorted(passing)
            for period, at in self.audit.periods.items()
        )
        parts.append(pd.DataFrame(netted, columns=[*PLACE, *FLOWS]))
        rows = pd.concat(parts).astype(dict.fromkeys(FLOWS, float))
        return rows.groupby(PLACE, sort=False, dropna=False)[FLOWS].sum().reset_index()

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
        """Over (bus, snapshot)."""
        buses = self.scenario["Bus"]
        demand = np.zeros(buses.shape)
        for loads in self.scenario.present("Load"):
            demand = self.scenario.at_buses(loads, "bus", -self._power(loads, ""))
        return np.maximum(demand, 0), buses.result("marginal_price") / self._probability

    def bills(self) -> Iterator[pd.DataFrame]:
        """By bus: its `demand` in MWh as the objective counts hours, and that `paid` for."""
        demand, price = self._demand_and_price
        for period, hours in self.audit.periods.items():
            yield self.buses[["node", "carrier", "unit"]].assign(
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
                if row.planner_unit == "kg":
                    total[row.technology, "kg"] += level / row.planner_factor
                elif row.kind != ATMOSPHERE:
                    total[row.technology, row.bus_unit] += level
        return dict(total)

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

    def _into_the_air(self, arrays: ComponentArrays, period: int | None) -> Array:
        """Return the tonnes that each asset puts into a bus that stands for the atmosphere."""
        total = np.zeros(len(arrays.names))
        for place, port in enumerate(arrays.source.ports):
            buses = arrays.static(f"bus{port}")
            if (emits := self.buses["is_atmosphere"].reindex(buses, fill_value=False)).any():
                given = self.statistics.of("energy_balance", arrays, period, at_port=place)
                total += emits.to_numpy() * given
        return total

    def _operation(
        self, arrays: ComponentArrays, period: int | None, hours: Array
    ) -> dict[str, Array]:
        table, statistic = self.assets[arrays.component], self.statistics.of
        found = {"running": statistic("opex", arrays, period)}
        primary = stored = np.zeros(len(table))
        if arrays.component == "Process":
            # PyPSA's statistics price the flow at the first port, and its objective prices `p`.
            costs = arrays.series("marginal_cost") * arrays.result("p")
            found["running"] = self._sum(costs, hours, "objective")
        if arrays.component in BRANCHES and table["transport"].any():
            there, back = (
                statistic("energy_balance", arrays, period, at_port=0, direction=direction)
                for direction in ("withdrawal", "supply")
            )
            rent = sum(statistic("revenue", arrays, period, at_port=port) for port in (0, 1))
            found |= {"sent": there - back, "carried": there + back}
            found["rent"] = table["transport"].to_numpy() * rent / self._probability
        if arrays.component == "Generator":
            cost, tonnes = self._cycling(period, hours)
            primary = tonnes + emissions.of_generators(
                arrays, table["emissions"].to_numpy(float), hours
            )
            varies = (table["kind"] == "variable").to_numpy()
            found["running"] = found["running"] + cost
            found["available"] = self._sum(self._available, hours)
            found["curtailed"] = varies * statistic("curtailment", arrays, period)
        is_air = (table["kind"] == ATMOSPHERE).to_numpy()
        if arrays.component in LEVELS:
            primary = emissions.of_stores(arrays, hours)
            stored = is_air * primary
        co2 = ~is_air * (primary + self._into_the_air(arrays, period))
        return found | {"primary": primary, "stored": stored, "co2": co2}

    def by_asset(self, has_dispatch: bool) -> Iterator[pd.DataFrame]:
        """Each standing asset in each period. `total` and `added` are in the planner's unit."""
        for component, table in self.assets.items():
            arrays = self.scenario[component]
            size = np.maximum(np.nan_to_num(arrays.capacity[:, 0], posinf=0.0), 0.0)
            before = np.nan_to_num(arrays.static(SIZED[component]).astype(float), posinf=0.0)
            kept = np.divide(before, size, np.zeros(len(size)), where=size > 0).clip(0, 1)
            factor = table["planner_factor"].to_numpy(float)
            to_build = arrays.extendable.copy()
            for period, hours in self.audit.periods.items():
                stands = arrays.active[:, hours[0]]
                capex, fom = (self.statistics.of(name, arrays, period) for name in ("capex", "fom"))
                capital = np.where(arrays.extendable, capex + fom, 0.0)
                yield table.assign(
                    period=period,
                    total=size / factor,
                    added=np.where(to_build, size - before, 0.0) / factor,
                    output=size * table["product_factor"] * table["converts"],
                    capital=capital,
                    sunk=kept * capital,
                    **(self._operation(arrays, period, hours) if has_dispatch else {}),
                )[stands]
                to_build &= ~stands

    def loads_into_the_air(self) -> Iterator[dict[str, Any]]:
        """PyPSA-Eur gives some emissions as loads, which are no assets."""
        for loads in self.scenario.present("Load"):
            for period in self.audit.periods:
                yield {"period": period, "co2": self._into_the_air(loads, period).sum()}
