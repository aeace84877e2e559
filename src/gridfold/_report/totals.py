"""Charts of what a plan builds, costs, supplies and emits."""

import pandas as pd

from gridfold._report.assets import ELECTRICITY
from gridfold._report.chart import Chart, Panel, bars, chart, grouped, pivot, shares
from gridfold._report.plot_data import PlotData
from gridfold._report.style import (
    ACCENT,
    IMPORTS,
    LOSSES,
    MUTED,
    capitalised,
    listed,
    percent,
    quantity,
    shade,
)

_SIZES = {"MW": "Power", "MWh": "Storage", "kg/h": "Hydrogen flow", "kg": "Hydrogen storage"}
_SIZES |= {"t": "Storage in tonnes", "t/h": "Flow in tonnes"}
_INPUT = "Converters are sized by their input."
_MOST_COSTS = 20
_FEW_NODES = 12


def by_period(
    plot_data: PlotData, name: str, title: str, caption: str, views: dict
) -> Chart | None:
    """A chart with a view for each modelled year, the last one first."""
    shown = {
        period: kept
        for period in reversed(plot_data.clocks)
        if (kept := [panel for panel in views.get(period, ()) if panel.traces])
    }
    return Chart(name, title, caption, shown) if shown else None


def _years(plot_data: PlotData, title: str, rows: pd.DataFrame, values: str, unit: str) -> Panel:
    table = pivot(rows, "period", values).reindex(list(plot_data.clocks), fill_value=0.0)
    return bars("columns", title, table, unit, plot_data.colours)


def in_order(plot_data: PlotData, table: pd.DataFrame) -> pd.DataFrame:
    """With its nodes as the study lists them."""
    return table.loc[[node for node in plot_data.nodes.index if node in table.index]]


def _plants(plot_data: PlotData) -> pd.DataFrame:
    """Return the capacities that are no connection, each with the `group` that it is drawn in."""
    rows = plot_data.capacities[~plot_data.capacities["transport"]]
    group = rows["planner_unit"].map(lambda unit: _SIZES.get(unit, f"Sized in {unit}"))
    is_other = (rows["planner_unit"] == "MW") & (rows["product"] != ELECTRICITY)
    group = group.mask(is_other, "Making other carriers")
    return rows.assign(group=group.mask(rows["is_local"], "Connections within a node"))


def _shared(plot_data: PlotData, rows: pd.DataFrame) -> str:
    nodes = plot_data.nodes
    has_some = nodes.index.isin(rows.loc[rows["total"] > 0, "node"])
    names = list(nodes.index[nodes["is_shared"] & has_some])
    return f" What all nodes share stands at {listed(names)}." if names else ""


def _sizing(rows: pd.DataFrame) -> str:
    return f" {_INPUT}" if rows["output"].any() else ""


def capacities(plot_data: PlotData) -> Chart | None:
    views: dict[str, list[Panel]] = {period: [] for period in plot_data.clocks}
    plants = _plants(plot_data)
    for (period, group, unit), rows in plants.groupby(
        ["period", "group", "planner_unit"], sort=False
    ):
        table = in_order(plot_data, pivot(rows, "node", "total"))
        if len(table) > _FEW_NODES:
            table = table[table.any(axis=1)]
        views[period].append(bars("rows", group, table, unit, plot_data.colours))
    title = (
        "Capacities by node"
        if plot_data.has_dispatch
        else "Candidate capacities by node, unchecked"
    )
    caption = f"All that stands, old and new.{_sizing(plants)}{_shared(plot_data, plants)}"
    return by_period(plot_data, "capacities", title, caption, views)


def capacity_by_year(plot_data: PlotData) -> Chart | None:
    plants = _plants(plot_data)
    panels = [
        _years(plot_data, f"{group}: {what}", rows, values, unit)
        for (group, unit), rows in plants.groupby(["group", "planner_unit"], sort=False)
        for what, values in (("standing", "total"), ("built", "added"))
    ]
    title = (
        "Capacity by year" if plot_data.has_dispatch else "Candidate capacity by year, unchecked"
    )
    return chart("capacity_by_year", title, f"Over all nodes.{_sizing(plants)}", panels)


def cost_table(
    plot_data: PlotData, parts: tuple[str, ...] = ("capital", "running")
) -> pd.DataFrame:
    """EUR by technology, with the periods weighted as in the cost."""
    assets = plot_data.assets
    discount = assets["period"].map({name: c.discount for name, c in plot_data.clocks.items()})
    return assets[list(parts)].mul(discount, axis=0).groupby(assets["technology"]).sum()


def _of_what_exists(plot_data: PlotData, sunk: float) -> str:
    """Say how the cost treats the capacity that stands already."""
    if sunk > 1e-6 * abs(cost := plot_data.summary["cost"]):
        share = f", or {percent(sunk / cost)}," if cost > 0 else ""
        return (
            f" Of the cost, {quantity(sunk, 'EUR')}{share} is the capital cost of what exists "
            "and may be extended. Assets of a fixed size have none."
        )
    rows = plot_data.capacities
    first = rows[rows["period"] == next(iter(plot_data.clocks))]
    exists = (first["total"] - first["added"] > 0).any()
    return " The capital cost of what already exists is not counted." if exists else ""


def costs(plot_data: PlotData) -> Chart | None:
    capital, sunk, running = cost_table(plot_data, ("capital", "sunk", "running")).T.to_numpy()
    parts = {"capital": capital - sunk, "capital of what exists": sunk, "running": running}
    table = pd.DataFrame(parts, cost_table(plot_data).index)
    table = grouped(table.loc[table.sum(axis=1).sort_values().index[::-1]].T, _MOST_COSTS).T
    colours = dict(zip(parts, (shade(MUTED, -0.45), ACCENT, shade(MUTED, 0.5)), strict=True))
    panels = [bars("rows", "By technology", table, "EUR", colours)]
    rows = plot_data.assets.assign(cost=plot_data.assets["capital"] + plot_data.assets["running"])
    span = plot_data.span
    if plot_data.is_pathway:
        span = "over all modelled years, each weighted as in the plan's cost"
    caption = f"Cost {span}.{_of_what_exists(plot_data, sunk.sum())}"
    if plot_data.is_pathway:
        panels.append(_years(plot_data, "By year, before discounting", rows, "cost", "EUR"))
    elif len(plot_data.nodes) > 1:
        halves = pd.concat([rows, rows.assign(node=rows["to_node"])])
        table = in_order(plot_data, pivot(halves, "node", "cost") / 2)
        panels.append(bars("rows", "By node", table, "EUR", plot_data.colours))
        caption += " A connection counts half at each end." * bool(rows["transport"].any())
    return chart("costs", "Where the money goes", caption, panels)


def net_energy(plot_data: PlotData) -> pd.DataFrame:
    return plot_data.energy.assign(net=plot_data.energy["supplied"] - plot_data.energy["used"])


def _balance_caption(plot_data: PlotData) -> str:
    caption = f"Totals {plot_data.energy_span}: supply to the right, and use to the left."
    return caption + " A store shows its net effect." * bool(plot_data.levels)


def carrier_balance(plot_data: PlotData) -> Chart | None:
    """The main carriers come first, and then the others by their turnover."""
    rows, views = net_energy(plot_data), {}
    rows["technology"] = rows["technology"].replace(IMPORTS, LOSSES)
    turnover = rows.groupby("carrier")["supplied"].sum().sort_values(ascending=False)
    is_energy = turnover.index.map(plot_data.units) == "MWh"
    order = list(dict.fromkeys([*plot_data.carriers, *turnover.index[is_energy], *turnover.index]))
    for period, own in rows.groupby("period"):
        nets = own.groupby(["carrier", "technology"])["net"].sum()
        views[period] = [
            shares(capitalised(name), nets[name], plot_data.units[name], plot_data.colours)
            for name in order
            if name in nets and nets[name].abs().max() > 1e-6 * max(turnover[name], 1e3)
        ]
    title, caption = "The balance of each carrier", _balance_caption(plot_data)
    return by_period(plot_data, "carrier_balance", title, caption, views)


def energy_balance(plot_data: PlotData) -> Chart | None:
    views: dict[str, list[Panel]] = {period: [] for period in plot_data.clocks}
    energy, colours = net_energy(plot_data), plot_data.colours
    for carrier in plot_data.carriers:
        for period, rows in energy[energy["carrier"] == carrier].groupby("period"):
            table, unit = in_order(plot_data, pivot(rows, "node", "net")), plot_data.units[carrier]
            if len(table) > 1 or carrier == plot_data.carriers[0]:
                views[period].append(bars("rows", capitalised(carrier), table, unit, colours))
    caption = _balance_caption(plot_data)
    return by_period(plot_data, "energy_balance", "Energy balance by node", caption, views)


def curtailment(plot_data: PlotData) -> Chart | None:
    rows = plot_data.assets[plot_data.assets["available"] > 0]
    if not rows["curtailed"].sum() > 1e-6 * rows["available"].sum():
        return None
    by = "period" if plot_data.is_pathway else "node"
    table = pivot(rows, by, "curtailed")
    table = table.sort_index() if plot_data.is_pathway else in_order(plot_data, table)
    parts = 100 * table.div(rows.groupby(by)["available"].sum(), axis=0).loc[table.index]
    panels = [
        bars("columns" if plot_data.is_pathway else "rows", title, values, unit, plot_data.colours)
        for title, values, unit in (
            (f"Energy {plot_data.energy_span}", table, "MWh"),
            ("Share of all that the weather offers", parts, "%"),
        )
    ]
    caption = (
        "Output that the weather offers and the plan leaves unused. Where plants cost the same to "
        "run, the split between them is arbitrary."
    )
    return chart("curtailment", "Curtailment", caption, panels)


def generation_by_year(plot_data: PlotData) -> Chart | None:
    own = plot_data.energy[plot_data.energy["technology"] != IMPORTS]
    panels = [
        _years(plot_data, capitalised(name), own[own["carrier"] == name], "supplied", unit)
        for name in plot_data.carriers
        for unit in [plot_data.units[name]]
    ]
    caption = f"Energy supplied {plot_data.energy_span}, with what comes out of stores."
    return chart("generation_by_year", "Generation mix by year", caption, panels)


def emissions(plot_data: PlotData) -> Chart | None:
    rows, views = plot_data.emissions, {}
    for period, own in rows.groupby("period"):
        tonnes = own.groupby("technology")["co2"].sum()
        title = f"Net emissions: {quantity(round(tonnes.sum(), 3), 't')}"
        if tonnes.abs().max() > 1e-3:
            views[period] = [shares(title, tonnes, "t", plot_data.colours)]
    caption = f"CO2 {plot_data.energy_span}, by technology."
    caption += " What is taken from the air is to the left." * bool((rows["co2"] < -1e-3).any())
    return by_period(plot_data, "emissions", "Emissions", caption, views)


def emissions_by_year(plot_data: PlotData) -> Chart | None:
    panel = _years(plot_data, f"CO2 {plot_data.energy_span}", plot_data.emissions, "co2", "t")
    return chart("emissions_by_year", "Emissions by year", "By technology.", [panel])


def trade_by_year(plot_data: PlotData) -> Chart | None:
    rows = plot_data.assets[plot_data.assets["transport"]]
    rows = rows[rows["carrier"].map(plot_data.units) == "MWh"]
    panels = [_years(plot_data, "Carried between nodes", rows, "carried", "MWh")]
    energy = plot_data.energy
    trade = energy[(energy["technology"] == IMPORTS) & (energy["carrier"] == plot_data.carriers[0])]
    for period, own in trade.groupby("period"):
        table = own.set_index("node")[["supplied", "used"]] * [1, -1]
        table.columns = ["imports", "exports"]
        title = f"{capitalised(plot_data.carriers[0])} in {period}"
        panels.append(bars("rows", title, table, "MWh", {"imports": MUTED, "exports": ACCENT}))
    caption = (
        f"Energy {plot_data.energy_span}. A node's imports and exports are netted in each snapshot."
    )
    return chart("trade_by_year", "Trade by year", caption, panels)
