"""Charts of what a plan builds, costs, supplies and emits."""

import pandas as pd

from gridfold._report.chart import Chart, Panel, bars, chart, pivot
from gridfold._report.digest import Digest
from gridfold._report.style import ACCENT, IMPORTS, MUTED, shade

_SIZES = {"MW": "Power", "MWh": "Storage", "kg/h": "Hydrogen flow", "kg": "Hydrogen storage"}
_INPUT = "Electrolysers, fuel cells and other converters are sized by their input."


def _by_period(digest: Digest, name: str, title: str, caption: str, views: dict) -> Chart | None:
    """A chart with a view for each modelled year, the last one first."""
    shown = {
        period: kept
        for period in reversed(digest.clocks)
        if (kept := [panel for panel in views[period] if panel.traces])
    }
    return Chart(name, title, caption, shown) if shown else None


def _years(digest: Digest, title: str, rows: pd.DataFrame, values: str, unit: str) -> Panel:
    table = pivot(rows, "period", values).reindex(list(digest.clocks), fill_value=0.0)
    return bars("columns", title, table, unit, digest.colours)


def _in_order(digest: Digest, table: pd.DataFrame) -> pd.DataFrame:
    """With its nodes as the study lists them."""
    return table.loc[[node for node in digest.nodes.index if node in table.index]]


def _plants(digest: Digest) -> pd.DataFrame:
    return digest.capacities[~digest.capacities["transport"]]


def capacities(digest: Digest) -> Chart | None:
    views: dict[str, list[Panel]] = {period: [] for period in digest.clocks}
    for (period, unit), rows in _plants(digest).groupby(["period", "planner_unit"], sort=False):
        table = _in_order(digest, pivot(rows, "node", "total"))
        views[period].append(bars("rows", _SIZES.get(unit, unit), table, unit, digest.colours))
    title = "Capacities by node" if digest.has_dispatch else "Draft capacities by node, unchecked"
    return _by_period(digest, "capacities", title, f"All that stands, old and new. {_INPUT}", views)


def capacity_by_year(digest: Digest) -> Chart | None:
    panels = [
        _years(digest, f"{_SIZES.get(unit, unit)}: {what}", rows, values, unit)
        for unit, rows in _plants(digest).groupby("planner_unit", sort=False)
        for what, values in (("standing", "total"), ("built", "added"))
    ]
    title = "Capacity by year" if digest.has_dispatch else "Draft capacity by year, unchecked"
    return chart("capacity_by_year", title, f"Over all nodes. {_INPUT}", panels)


def cost_table(digest: Digest) -> pd.DataFrame:
    """EUR of `capital` and `running` by technology, with the periods weighted as in the cost."""
    assets = digest.assets
    discount = assets["period"].map({name: c.discount for name, c in digest.clocks.items()})
    return assets[["capital", "running"]].mul(discount, axis=0).groupby(assets["technology"]).sum()


def costs(digest: Digest) -> Chart | None:
    table = cost_table(digest)
    table = table.loc[table.sum(axis=1).sort_values(ascending=False).index]
    table = table[table.abs().sum(axis=1) > 1e-6 * table.abs().sum().sum()]
    colours = {"capital": shade(MUTED, -0.45), "running": shade(MUTED, 0.5)}
    panels = [bars("rows", "By technology", table, "EUR", colours)]
    rows = digest.assets.assign(cost=digest.assets["capital"] + digest.assets["running"])
    caption = "The capital cost of what already exists is not counted."
    if digest.is_pathway:
        panels.append(_years(digest, "By year, before discounting", rows, "cost", "EUR"))
    elif len(digest.nodes) > 1:
        halves = pd.concat([rows, rows.assign(node=rows["to_node"])])
        table = _in_order(digest, pivot(halves, "node", "cost") / 2)
        panels.append(bars("rows", "By node", table, "EUR", digest.colours))
        caption += " A connection counts half at each end."
    return chart("costs", "Where the money goes", caption, panels)


def energy_balance(digest: Digest) -> Chart | None:
    views: dict[str, list[Panel]] = {period: [] for period in digest.clocks}
    for carrier in digest.carriers:
        own = digest.energy[digest.energy["carrier"] == carrier]
        for period, rows in own.groupby("period"):
            net = rows.assign(net=rows["supplied"] - rows["used"])
            table = _in_order(digest, pivot(net, "node", "net"))
            views[period].append(bars("rows", capitalised(carrier), table, "MWh", digest.colours))
    caption = (
        f"Energy {digest.span}: supply to the right, and use to the left. A store shows its net "
        "effect, which is its loss."
    )
    return _by_period(digest, "energy_balance", "Energy balance by node", caption, views)


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def curtailment(digest: Digest) -> Chart | None:
    rows = digest.assets[digest.assets["available"] > 0]
    if not rows["curtailed"].sum() > 1e-6 * rows["available"].sum():
        return None
    by = "period" if digest.is_pathway else "node"
    table = pivot(rows, by, "curtailed")
    table = table.sort_index() if digest.is_pathway else _in_order(digest, table)
    shares = 100 * table.div(rows.groupby(by)["available"].sum(), axis=0).loc[table.index]
    panels = [
        bars("columns" if digest.is_pathway else "rows", title, values, unit, digest.colours)
        for title, values, unit in (
            (f"Energy {digest.span}", table, "MWh"),
            ("Share of all that the weather offers", shares, "%"),
        )
    ]
    caption = (
        "Output that the weather offers and the plan leaves unused. Where plants cost the same to "
        "run, the split between them is arbitrary."
    )
    return chart("curtailment", "Curtailment", caption, panels)


def generation_by_year(digest: Digest) -> Chart | None:
    own = digest.energy[digest.energy["technology"] != IMPORTS]
    panels = [
        _years(digest, capitalised(carrier), own[own["carrier"] == carrier], "supplied", "MWh")
        for carrier in digest.carriers
    ]
    caption = f"Energy supplied {digest.span}, with what comes out of stores."
    return chart("generation_by_year", "Generation mix by year", caption, panels)


def emissions_by_year(digest: Digest) -> Chart | None:
    panel = _years(digest, f"CO2 {digest.span}", digest.assets, "co2", "t")
    caption = "From generators, with their starts and part load."
    return chart("emissions_by_year", "Emissions by year", caption, [panel])


def trade_by_year(digest: Digest) -> Chart | None:
    rows = digest.assets[digest.assets["transport"]]
    panels = [_years(digest, "Carried between nodes", rows, "carried", "MWh")]
    energy = digest.energy
    trade = energy[(energy["technology"] == IMPORTS) & (energy["carrier"] == digest.carriers[0])]
    for period, own in trade.groupby("period"):
        table = own.set_index("node")[["supplied", "used"]] * [1, -1]
        table.columns = ["imports", "exports"]
        title = f"{capitalised(digest.carriers[0])} in {period}"
        panels.append(bars("rows", title, table, "MWh", {"imports": MUTED, "exports": ACCENT}))
    caption = f"Energy {digest.span}. A node's imports and exports are netted within each hour."
    return chart("trade_by_year", "Trade by year", caption, panels)
