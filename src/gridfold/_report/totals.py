"""Charts of what a plan builds, costs, supplies and emits."""

import pandas as pd

from gridfold._report.chart import Chart, Panel, bars, chart, pivot
from gridfold._report.plot_data import PlotData
from gridfold._report.style import ACCENT, IMPORTS, MUTED, shade

_SIZES = {"MW": "Power", "MWh": "Storage", "kg/h": "Hydrogen flow", "kg": "Hydrogen storage"}
_INPUT = "Electrolysers, fuel cells and other converters are sized by their input."


def _by_period(
    plot_data: PlotData, name: str, title: str, caption: str, views: dict
) -> Chart | None:
    """A chart with a view for each modelled year, the last one first."""
    shown = {
        period: kept
        for period in reversed(plot_data.clocks)
        if (kept := [panel for panel in views[period] if panel.traces])
    }
    return Chart(name, title, caption, shown) if shown else None


def _years(plot_data: PlotData, title: str, rows: pd.DataFrame, values: str, unit: str) -> Panel:
    table = pivot(rows, "period", values).reindex(list(plot_data.clocks), fill_value=0.0)
    return bars("columns", title, table, unit, plot_data.colours)


def _in_order(plot_data: PlotData, table: pd.DataFrame) -> pd.DataFrame:
    """With its nodes as the study lists them."""
    return table.loc[[node for node in plot_data.nodes.index if node in table.index]]


def _plants(plot_data: PlotData) -> pd.DataFrame:
    return plot_data.capacities[~plot_data.capacities["transport"]]


def capacities(plot_data: PlotData) -> Chart | None:
    views: dict[str, list[Panel]] = {period: [] for period in plot_data.clocks}
    for (period, unit), rows in _plants(plot_data).groupby(["period", "planner_unit"], sort=False):
        table = _in_order(plot_data, pivot(rows, "node", "total"))
        views[period].append(bars("rows", _SIZES.get(unit, unit), table, unit, plot_data.colours))
    title = (
        "Capacities by node"
        if plot_data.has_dispatch
        else "Candidate capacities by node, unchecked"
    )
    return _by_period(
        plot_data, "capacities", title, f"All that stands, old and new. {_INPUT}", views
    )


def capacity_by_year(plot_data: PlotData) -> Chart | None:
    panels = [
        _years(plot_data, f"{_SIZES.get(unit, unit)}: {what}", rows, values, unit)
        for unit, rows in _plants(plot_data).groupby("planner_unit", sort=False)
        for what, values in (("standing", "total"), ("built", "added"))
    ]
    title = (
        "Capacity by year" if plot_data.has_dispatch else "Candidate capacity by year, unchecked"
    )
    return chart("capacity_by_year", title, f"Over all nodes. {_INPUT}", panels)


def cost_table(plot_data: PlotData) -> pd.DataFrame:
    """EUR of `capital` and `running` by technology, with the periods weighted as in the cost."""
    assets = plot_data.assets
    discount = assets["period"].map({name: c.discount for name, c in plot_data.clocks.items()})
    return assets[["capital", "running"]].mul(discount, axis=0).groupby(assets["technology"]).sum()


def costs(plot_data: PlotData) -> Chart | None:
    table = cost_table(plot_data)
    table = table.loc[table.sum(axis=1).sort_values(ascending=False).index]
    table = table[table.abs().sum(axis=1) > 1e-6 * table.abs().sum().sum()]
    colours = {"capital": shade(MUTED, -0.45), "running": shade(MUTED, 0.5)}
    panels = [bars("rows", "By technology", table, "EUR", colours)]
    rows = plot_data.assets.assign(cost=plot_data.assets["capital"] + plot_data.assets["running"])
    caption = "The capital cost of what already exists is not counted."
    if plot_data.is_pathway:
        panels.append(_years(plot_data, "By year, before discounting", rows, "cost", "EUR"))
    elif len(plot_data.nodes) > 1:
        halves = pd.concat([rows, rows.assign(node=rows["to_node"])])
        table = _in_order(plot_data, pivot(halves, "node", "cost") / 2)
        panels.append(bars("rows", "By node", table, "EUR", plot_data.colours))
        caption += " A connection counts half at each end."
    return chart("costs", "Where the money goes", caption, panels)


def energy_balance(plot_data: PlotData) -> Chart | None:
    views: dict[str, list[Panel]] = {period: [] for period in plot_data.clocks}
    for carrier in plot_data.carriers:
        own = plot_data.energy[plot_data.energy["carrier"] == carrier]
        for period, rows in own.groupby("period"):
            net = rows.assign(net=rows["supplied"] - rows["used"])
            table = _in_order(plot_data, pivot(net, "node", "net"))
            views[period].append(
                bars("rows", capitalised(carrier), table, "MWh", plot_data.colours)
            )
    caption = (
        f"Energy {plot_data.span}: supply to the right, and use to the left. A store shows its net "
        "effect, which is its loss."
    )
    return _by_period(plot_data, "energy_balance", "Energy balance by node", caption, views)


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def curtailment(plot_data: PlotData) -> Chart | None:
    rows = plot_data.assets[plot_data.assets["available"] > 0]
    if not rows["curtailed"].sum() > 1e-6 * rows["available"].sum():
        return None
    by = "period" if plot_data.is_pathway else "node"
    table = pivot(rows, by, "curtailed")
    table = table.sort_index() if plot_data.is_pathway else _in_order(plot_data, table)
    shares = 100 * table.div(rows.groupby(by)["available"].sum(), axis=0).loc[table.index]
    panels = [
        bars("columns" if plot_data.is_pathway else "rows", title, values, unit, plot_data.colours)
        for title, values, unit in (
            (f"Energy {plot_data.span}", table, "MWh"),
            ("Share of all that the weather offers", shares, "%"),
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
        _years(plot_data, capitalised(carrier), own[own["carrier"] == carrier], "supplied", "MWh")
        for carrier in plot_data.carriers
    ]
    caption = f"Energy supplied {plot_data.span}, with what comes out of stores."
    return chart("generation_by_year", "Generation mix by year", caption, panels)


def emissions_by_year(plot_data: PlotData) -> Chart | None:
    panel = _years(plot_data, f"CO2 {plot_data.span}", plot_data.assets, "co2", "t")
    caption = "From generators, with their starts and part load."
    return chart("emissions_by_year", "Emissions by year", caption, [panel])


def trade_by_year(plot_data: PlotData) -> Chart | None:
    rows = plot_data.assets[plot_data.assets["transport"]]
    panels = [_years(plot_data, "Carried between nodes", rows, "carried", "MWh")]
    energy = plot_data.energy
    trade = energy[(energy["technology"] == IMPORTS) & (energy["carrier"] == plot_data.carriers[0])]
    for period, own in trade.groupby("period"):
        table = own.set_index("node")[["supplied", "used"]] * [1, -1]
        table.columns = ["imports", "exports"]
        title = f"{capitalised(plot_data.carriers[0])} in {period}"
        panels.append(bars("rows", title, table, "MWh", {"imports": MUTED, "exports": ACCENT}))
    caption = f"Energy {plot_data.span}. A node's imports and exports are netted within each hour."
    return chart("trade_by_year", "Trade by year", caption, panels)
