"""All that the figures need of a plan. It is small, and opens without PyPSA."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from gridfold._plan.check.arrays import Array, Audit, Scenario
from gridfold._report.accounts import Accounts, asset_tables
from gridfold._report.assets import ELECTRICITY, bus_table
from gridfold._report.statistics import Costs
from gridfold._report.style import IMPORTS, LOSSES, palette, span_of
from gridfold._system.labels import LABELS, LOST_LOAD

if TYPE_CHECKING:
    import pypsa

WEEK = 168
MOST_HOURLY_VALUES = 900_000
"""Bounds the size of the report, whatever the number of nodes and scenarios."""
MOST_CARRIERS = 4
_WHOLE_SCENARIOS = 3
_AMOUNTS = ["total", "added", "capital", "running", "co2", "available", "curtailed"]
_AMOUNTS += ["sent", "carried"]


class Year(NamedTuple):
    """One scenario in one period. Either is "" where the network has none."""

    scenario: str
    period: str

    def __str__(self) -> str:
        return ", ".join(part for part in (self.period, self.scenario) if part)


class Clock(NamedTuple):
    """The snapshots of one period."""

    times: Array
    """Dates, or numbers from 0 if the network has no dates."""
    hours: Array
    """The length of each."""
    weights: Array
    """The hours that each counts for in the cost."""
    discount: float


@dataclass
class PlotData:
    """Tables hold the mean over the scenarios, for each period."""

    summary: dict[str, Any]
    convergence: pd.DataFrame
    nodes: pd.DataFrame
    """`x` and `y` by node."""
    clocks: dict[str, Clock]
    probability: dict[str, float]
    colours: dict[str, str]
    assets: pd.DataFrame
    """Their labels, `period`, `total`, `added`, EUR `capital` and `running`, tonnes of `co2`, and
    MWh `available`, `curtailed`, `sent` (net) and `carried` (both ways)."""
    own_clocks: dict[Year, Clock] = field(default_factory=dict)
    """Weather years may have snapshots of their own. `clocks` has those of the first."""
    carriers: list[str] = field(default_factory=list)
    """Those worth a balance, the main one first."""
    energy: pd.DataFrame = field(default_factory=pd.DataFrame)
    """`period`, `carrier`, `node`, `technology`, and the MWh `supplied` and `used`."""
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
        return self.assets[(self.assets["mirrors"] == "") & (self.assets["kind"] != LOST_LOAD)]

    @property
    def span(self) -> str:
        """The time that one period's totals cover, such as "a year"."""
        return span_of(next(iter(self.clocks.values())).weights.sum())


def _name(period: Any) -> str:
    return "" if pd.isna(period) else str(int(period))


def _clock(audit: Audit, places: Array) -> Clock:
    times = audit.snapshots.get_level_values(-1)[places]
    dated = isinstance(times, pd.DatetimeIndex) and times.is_monotonic_increasing
    return Clock(
        times.tz_localize(None).to_numpy("datetime64[m]") if dated else np.arange(len(places)),
        audit.weighting["stores"][places],
        audit.weighting["objective"][places],
        float(audit.discount[places[0]]),
    )


def hardest_week(shortage: Array, hours: Array) -> tuple[float, int, int]:
    """The highest mean over a week's snapshots, and the first and last of these."""
    length = int(np.clip(round(WEEK / (np.median(hours) or 1.0)), 2, None))
    length = min(length, len(shortage))
    means = np.convolve(shortage, np.full(length, 1 / length), "valid")
    first = int(means.argmax())
    return float(means[first]), first, first + length - 1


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


def _carriers(accounts: Accounts) -> list[str]:
    """Electricity, then those with demand, and hydrogen. A battery's inner bus is none of them."""
    demand = pd.concat(accounts.bills()).groupby("carrier")["demand"].sum()
    ranked = list(demand.sort_values(ascending=False).index)
    known = (ELECTRICITY, "hydrogen", "h2")
    chosen = [name for name in ranked if demand[name] > 0 or name.lower() in known] or ranked
    return sorted(chosen, key=lambda name: name != ELECTRICITY)[:MOST_CARRIERS]


class _Source(NamedTuple):
    """One scenario of one network."""

    audit: Audit
    scenario: str
    assets: dict[str, pd.DataFrame]
    costs: Costs
    weight: float

    def accounts(self) -> Accounts:
        return Accounts(self.audit, self.scenario, self.assets)


def _sources(
    networks: "Mapping[str, pypsa.Network]", summary: dict[str, Any]
) -> dict[str, _Source]:
    found, weights = {}, {year["name"]: year["weight"] for year in summary.get("years", ())}
    for year, network in networks.items():
        audit, costs = Audit(network), Costs(network, summary["cost"] is not None)
        assets = asset_tables(Scenario(audit, next(iter(audit.probability))))
        for name, weight in audit.probability.items():
            found[year or str(name)] = _Source(
                audit, name, assets, costs, weights.get(year, weight)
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
        demand = plot_data.bills.groupby("node")["demand"].sum().sort_values(ascending=False)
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


def plot_data_of(
    networks: "pypsa.Network | Mapping[str, pypsa.Network]",
    summary: dict[str, Any],
    convergence: pd.DataFrame,
) -> PlotData:
    """Sum up a solved network, or one for each weather year. Without a cost, only capacities."""
    sources = _sources(networks if isinstance(networks, Mapping) else {"": networks}, summary)
    audit, scenario, assets, *_ = next(iter(sources.values()))
    buses = bus_table(Scenario(audit, scenario))
    clocks = {_name(period): _clock(audit, places) for period, places in audit.periods.items()}
    probability = {name: float(source.weight) for name, source in sources.items()}
    kinds = (pair for table in assets.values() for pair in table[["technology", "kind"]].to_numpy())
    plot_data = PlotData(
        summary,
        convergence,
        buses.sort_values("carrier", key=lambda c: c != ELECTRICITY, kind="stable")
        .groupby("node", sort=False)[["x", "y"]]
        .first(),
        clocks,
        probability,
        palette((name, kind) for name, kind in kinds),
        pd.DataFrame(),
    )
    blank = pd.DataFrame(columns=[*LABELS, "carrier", "transport", "period"])
    parts: dict[str, list[tuple[float, pd.DataFrame]]] = defaultdict(list)
    strain = {}
    for name, source in sources.items():
        (audit, _, _, costs, weight), accounts = source, source.accounts()
        tables = list(accounts.by_asset(costs, plot_data.has_dispatch)) or [
            blank.astype({"transport": bool})
        ]
        parts["assets"].append((weight, pd.concat(tables)))
        if not plot_data.has_dispatch:
            continue
        plot_data.carriers = plot_data.carriers or _carriers(accounts)
        parts["energy"].append((weight, pd.DataFrame(accounts.energy())))
        parts["bills"].append((weight, pd.concat(accounts.bills())))
        hourly, levels = accounts.hourly(plot_data.carriers[0]), accounts.levels()
        for period, places in audit.periods.items():
            year = Year(name, _name(period))
            clock = plot_data.own_clocks[year] = _clock(audit, places)
            own = plot_data.hourly[year] = hourly.iloc[places].reset_index(drop=True)
            shortage = (own["demand"] - own["available"]).to_numpy()
            strain[year], start, end = hardest_week(shortage, clock.hours)
            plot_data.weeks[year] = start, end
            for store, level in levels.items():
                plot_data.levels.setdefault(store, {})[year] = level[places].astype("float32")
    plot_data.assets = _mean(parts["assets"], _AMOUNTS)
    if plot_data.has_dispatch:
        plot_data.energy = _mean(parts["energy"], ["supplied", "used"])
        plot_data.bills = _mean(parts["bills"], ["demand", "paid"])
        plot_data.hourly = dict(sorted(plot_data.hourly.items(), key=lambda item: -strain[item[0]]))
        _add_dispatch(plot_data, sources)
    return plot_data
