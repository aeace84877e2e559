"""All that the figures need of a plan. It is small, and opens without PyPSA."""

import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from gridfold._plan.check.arrays import Array, Audit, Scenario
from gridfold._report.accounts import FLOWS, Accounts, asset_tables
from gridfold._report.assets import ATMOSPHERE, ELECTRICITY, FUEL_SUPPLY, HYDROGEN, bus_table
from gridfold._report.clock import Clock, clock_of, hardest_week
from gridfold._report.emissions import CAP_COLUMNS, caps
from gridfold._report.statistics import Statistics
from gridfold._report.style import DEMAND, IMPORTS, LOSSES, palette, span_of
from gridfold._system.labels import LABELS, LOST_LOAD

if TYPE_CHECKING:
    import pypsa

MOST_HOURLY_VALUES = 900_000
"""Bounds the size of the report, whatever the number of nodes and scenarios."""
MOST_CARRIERS = 4
_WHOLE_SCENARIOS = 3
_AMOUNTS = ["total", "added", "output", "capital", "sunk", "running", "co2"]
_AMOUNTS += ["available", "curtailed", "sent", "carried", "rent"]


class Year(NamedTuple):
    """One scenario in one period. Either is "" where the network has none."""

    scenario: str
    period: str

    def __str__(self) -> str:
        return ", ".join(part for part in (self.period, self.scenario) if part)


@dataclass
class PlotData:
    """Tables hold the mean over the scenarios, for each period."""

    summary: dict[str, Any]
    convergence: pd.DataFrame
    nodes: pd.DataFrame
    """By node: `x`, `y`, and whether it `is_shared` by all others, as a market for gas may be."""
    clocks: dict[str, Clock]
    probability: dict[str, float]
    colours: dict[str, str]
    assets: pd.DataFrame
    """Their labels and `period`; the sizes `total`, `added` and `output`; EUR of `capital` (of
    which `sunk` is for what exists), `running` and `rent`; tonnes of `co2`; and MWh `available`,
    `curtailed`, `sent` (net) and `carried` (both ways)."""
    units: dict[str, str] = field(default_factory=dict)
    """By carrier of the buses."""
    has_risk: bool = False
    bus_nodes: dict[str, str] = field(default_factory=dict)
    iterations: pd.DataFrame = field(default_factory=pd.DataFrame)
    """As in iterations.csv."""
    own_clocks: dict[Year, Clock] = field(default_factory=dict)
    """Weather years may have snapshots of their own. `clocks` has those of the first."""
    carriers: list[str] = field(default_factory=list)
    """The few that are shown by node and by hour, the main one first."""
    energy: pd.DataFrame = field(default_factory=pd.DataFrame)
    """`period`, `carrier`, `node`, `technology`, and the `FLOWS` of `Accounts.energy`."""
    emissions: pd.DataFrame = field(default_factory=pd.DataFrame)
    """`period`, `technology`, and tonnes of `co2`."""
    caps: pd.DataFrame = field(default_factory=pd.DataFrame)
    """The `CAP_COLUMNS`, and the `most` that any scenario counts."""
    bills: pd.DataFrame = field(default_factory=pd.DataFrame)
    hourly: dict[Year, pd.DataFrame] = field(default_factory=dict)
    """Of the main carrier, hardest first. See `Accounts.hourly`."""
    weeks: dict[Year, tuple[int, int]] = field(default_factory=dict)
    """The first and last snapshot of each year's hardest week."""
    levels: dict[tuple[str, str], dict[Year, Array]] = field(default_factory=dict)
    dispatch: dict[tuple[Year, str | None], dict[str, pd.DataFrame]] = field(default_factory=dict)
    """By year and node (None for all), then carrier: MW over (snapshot, technology)."""

    @property
    def has_dispatch(self) -> bool:
        return self.summary["cost"] is not None

    @property
    def is_pathway(self) -> bool:
        return len(self.clocks) > 1

    @property
    def capacities(self) -> pd.DataFrame:
        """The assets that a planner would count."""
        is_device = self.assets["kind"].isin([LOST_LOAD, ATMOSPHERE, FUEL_SUPPLY])
        return self.assets[(self.assets["mirrors"] == "") & ~is_device]

    @property
    def span(self) -> str:
        """The time that one period's costs cover, such as "a year"."""
        return span_of(next(iter(self.clocks.values())).weights.sum())

    @property
    def energy_span(self) -> str:
        """The same for its energy and its emissions, which PyPSA may weight differently."""
        return span_of(next(iter(self.clocks.values())).energy_hours)

    @property
    def scenario_word(self) -> str:
        return "weather year" if self.summary.get("years") else "scenario"


def _name(period: Any) -> str:
    return "" if pd.isna(period) else str(int(period))


def _mean(parts: list[tuple[float, pd.DataFrame]], amounts: list[str]) -> pd.DataFrame:
    """Of tables that have the same rows in each scenario, though not always in the same order."""
    rows = pd.concat([part for _, part in parts], ignore_index=True)
    weights = np.repeat([weight for weight, _ in parts], [len(part) for _, part in parts])
    labels = [
        name
        for name in ("component", "name", "period", "carrier", "node", "technology")
        if name in rows
    ]
    same = rows[labels].astype(str).fillna("").groupby(labels, sort=False).ngroup()
    scenario = np.repeat(np.arange(len(parts)), [len(part) for _, part in parts])
    same = same.groupby([same, same.groupby([scenario, same]).cumcount()], sort=False).ngroup()
    table = rows[~same.duplicated()].reset_index(drop=True)
    for name in amounts:
        table[name] = (
            np.bincount(same, weights * rows[name].fillna(0.0).to_numpy(float))
            if name in rows
            else 0.0
        )
    return table.assign(period=table["period"].map(_name))


def _carriers(bills: pd.DataFrame, energy: pd.DataFrame) -> list[str]:
    """Electricity and hydrogen, then those with the most demand that have a choice of supply."""
    demand = bills.groupby("carrier")["demand"].sum().sort_values(ascending=False)
    supply = energy[(energy["supplied"] > 0) & (energy["technology"] != IMPORTS)]
    sources = supply.groupby("carrier")["technology"].nunique()
    ranked = sorted(demand.index, key=lambda name: sources.get(name, 0) < 2)
    chosen = [name for name in (ELECTRICITY, HYDROGEN) if name in ranked]
    main = chosen or list(demand.index[:1])
    others = [name for name in ranked if demand[name] > 0 and name not in main]
    return (main + others)[:MOST_CARRIERS]


def _in_natural_order(nodes: pd.DataFrame) -> pd.DataFrame:
    """Put FR2 before FR10, unless the network has an order other than that of the alphabet."""
    if not nodes.index[~nodes["is_shared"]].is_monotonic_increasing:
        return nodes
    padded = [re.sub(r"\d+", lambda digits: digits[0].zfill(12), name) for name in nodes.index]
    return nodes.iloc[np.lexsort((padded, nodes["is_shared"]))]


class _Source(NamedTuple):
    """One scenario of one network."""

    audit: Audit
    scenario: str
    assets: dict[str, pd.DataFrame]
    statistics: Statistics
    weight: float

    def accounts(self) -> Accounts:
        return Accounts(self.audit, self.scenario, self.assets, self.statistics)


def _sources(
    networks: "Mapping[str, pypsa.Network]", summary: dict[str, Any]
) -> dict[str, _Source]:
    found, weights = {}, {year["name"]: year["weight"] for year in summary.get("years", ())}
    for year, network in networks.items():
        audit, statistics = Audit(network), Statistics(network)
        assets = asset_tables(Scenario(audit, next(iter(audit.probability))))
        for name, weight in audit.probability.items():
            found[year or str(name)] = _Source(
                audit, name, assets, statistics, weights.get(year, weight)
            )
    return found


def _add_dispatch(plot_data: PlotData, sources: dict[str, "_Source"]) -> None:
    """While they fit: all nodes in the hardest scenarios, then each in the hardest year."""
    hardest = next(iter(plot_data.hourly))
    scenarios = list(dict.fromkeys(year.scenario for year in plot_data.hourly))[:_WHOLE_SCENARIOS]
    wanted: list[tuple[Year, str | None]] = [
        (year, None) for year in plot_data.hourly if year.scenario in scenarios
    ]
    if len(plot_data.nodes) > 1:
        bills = plot_data.bills[plot_data.bills["carrier"] == plot_data.carriers[0]]
        demand = bills.groupby("node")["demand"].sum().sort_values(ascending=False)
        wanted += [(hardest, node) for node in demand.index]
    accounts = {name: sources[name].accounts() for name in scenarios}
    room = MOST_HOURLY_VALUES
    for year, node in wanted:
        tables, periods = {}, sources[year.scenario].audit.periods
        places = {_name(period): hours for period, hours in periods.items()}
        for carrier in plot_data.carriers if node is None else plot_data.carriers[:1]:
            table = accounts[year.scenario].dispatch(carrier, node).iloc[places[year.period]]
            table = table.rename(columns={IMPORTS: LOSSES} if node is None else {})
            tables[carrier] = table.loc[:, table.any()].astype("float32")
        room -= sum(table.size for table in tables.values())
        if room < 0 and plot_data.dispatch:
            break
        plot_data.dispatch[year, node] = tables


def _add_hours(plot_data: PlotData, name: str, accounts: Accounts) -> dict[Year, float]:
    """Add a scenario's series. Return the strain of the hardest week in each of its periods."""
    hourly, levels, strain = accounts.hourly(plot_data.carriers[0]), accounts.levels(), {}
    for period, places in accounts.audit.periods.items():
        year = Year(name, _name(period))
        clock = plot_data.own_clocks[year] = clock_of(accounts.audit, places)
        own = plot_data.hourly[year] = hourly.iloc[places].reset_index(drop=True)
        shortage = (own["demand"] - own["available"]).to_numpy()
        strain[year], start, end = hardest_week(shortage, clock.hours, clock.gaps)
        plot_data.weeks[year] = start, end
        for store, level in levels.items():
            plot_data.levels.setdefault(store, {})[year] = level[places].astype("float32")
    return strain


def _outline(source: _Source, summary: dict[str, Any], convergence: pd.DataFrame) -> PlotData:
    """Return what all scenarios have in common."""
    audit, network = source.audit, source.audit.network
    buses = bus_table(Scenario(audit, source.scenario))
    by_node = buses.sort_values("is_grid", ascending=False, kind="stable").groupby(
        "node", sort=False
    )
    looks = (table[["technology", "kind", "colour"]].to_numpy() for table in source.assets.values())
    return PlotData(
        summary,
        convergence,
        _in_natural_order(by_node[["x", "y", "is_shared"]].first()),
        {_name(period): clock_of(audit, places) for period, places in audit.periods.items()},
        {},
        palette(tuple(row) for rows in looks for row in rows),
        pd.DataFrame(),
        buses.groupby("carrier", sort=False)["unit"].first().to_dict(),
        bool(
            summary.get("risk") or network.has_risk_preference or "risk_preference" in network.meta
        ),
        buses["node"].to_dict(),
    )


def plot_data_of(
    networks: "pypsa.Network | Mapping[str, pypsa.Network]",
    summary: dict[str, Any],
    convergence: pd.DataFrame,
    iterations: pd.DataFrame | None = None,
) -> PlotData:
    """Sum up a solved network, or one for each weather year. Without a cost, only capacities."""
    sources = _sources(networks if isinstance(networks, Mapping) else {"": networks}, summary)
    plot_data = _outline(next(iter(sources.values())), summary, convergence)
    plot_data.probability = {name: float(source.weight) for name, source in sources.items()}
    plot_data.iterations = pd.DataFrame() if iterations is None else iterations
    columns = [*LABELS, "carrier", "product", "product_unit", "period", "co2", "primary", "stored"]
    blank = pd.DataFrame(columns=columns).assign(transport=False, is_local=False)
    parts: dict[str, list[tuple[float, pd.DataFrame]]] = defaultdict(list)
    strain: dict[Year, float] = {}
    for name, source in sources.items():
        accounts = source.accounts()
        assets = pd.concat(list(accounts.by_asset(plot_data.has_dispatch)) or [blank])
        own = {"assets": assets}
        if plot_data.has_dispatch:
            loads = pd.DataFrame(accounts.loads_into_the_air()).assign(technology=DEMAND)
            own["emissions"] = pd.concat([assets[["period", "technology", "co2"]], loads])
            own["caps"] = pd.DataFrame(caps(accounts.scenario, assets), columns=CAP_COLUMNS)
            own |= {"energy": accounts.energy(), "bills": pd.concat(accounts.bills())}
            plot_data.carriers = plot_data.carriers or _carriers(own["bills"], own["energy"])
            strain |= _add_hours(plot_data, name, accounts)
        for key, table in own.items():
            parts[key].append((source.weight, table))
    plot_data.assets = _mean(parts["assets"], _AMOUNTS)
    if plot_data.has_dispatch:
        plot_data.energy = _mean(parts["energy"], FLOWS)
        plot_data.bills = _mean(parts["bills"], ["demand", "paid"])
        plot_data.emissions = _mean(parts["emissions"], ["co2"])
        every = pd.concat([table for _, table in parts["caps"]]).groupby("name")
        means = _mean(parts["caps"], CAP_COLUMNS[2:])
        plot_data.caps = means.assign(
            most=means["name"].map(every["counted"].max()),
            price=means["price"].where(means["name"].map(every["price"].count()) > 0),
        )
        plot_data.hourly = dict(sorted(plot_data.hourly.items(), key=lambda item: -strain[item[0]]))
        _add_dispatch(plot_data, sources)
    return plot_data
