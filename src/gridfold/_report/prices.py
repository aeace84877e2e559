"""Charts of the marginal prices, and of what plants and connections earn at them."""

from dataclasses import replace

import numpy as np
import pandas as pd

from gridfold._report.chart import MOST_BARS, Chart, Panel, Trace, bars, chart, pivot, ranking
from gridfold._report.hours import period_colours
from gridfold._report.plot_data import PlotData
from gridfold._report.style import ACCENT, DEMAND, capitalised, number, percent, quantity
from gridfold._report.totals import by_period, in_order

_DEAREST_SHARE = 0.01
_LEAST_OUTPUT = 1e-3
"""A technology that supplies less than this share of a carrier is shown with no market value."""
_MOST_ROUTES = 15


def priced_hours(plot_data: PlotData) -> pd.DataFrame:
    """Each snapshot of each year, with its expected `hours`, and the EUR that demand has `paid`."""
    parts = []
    for year, table in plot_data.hourly.items():
        clock = plot_data.own_clocks[year]
        hours = clock.weights * plot_data.probability[year.scenario]
        paid = table["price"] * table["demand"] * hours * clock.discount
        place = {"scenario": year.scenario, "period": year.period, "day": clock.day_numbers}
        parts.append(table.assign(**place, time=clock.times, hours=hours, paid=paid))
    return pd.concat(parts, ignore_index=True)


def _price_source(plot_data: PlotData) -> str:
    summary, clock = plot_data.summary, next(iter(plot_data.clocks.values()))
    # The first release did not say which kind of prices it had.
    if (summary.get("prices") or summary["method"]) not in ("hourly", "direct"):
        return (
            "Prices are merged: similar hours share the marginal cost of their group. They are a "
            "guide, and the proven gap does not cover them."
        )
    each = "hour" if np.allclose(clock.hours, 1) else "snapshot"
    if each == "snapshot" and np.ptp(clock.hours) == 0:
        each += f" of {number(clock.hours[0])} hours"
    rough = " They are as rough as the dispatch." * (summary.get("dispatch") == "rough")
    return f"Each {each} has its own price: the cost of meeting a little more demand in it.{rough}"


def prices(plot_data: PlotData) -> Chart | None:
    table, colours = priced_hours(plot_data), period_colours(plot_data, ACCENT)
    if not table["price"].any():
        return None
    shares = np.unique(np.r_[np.geomspace(0.005, 2, 60), np.linspace(0, 100, 401)].round(3))
    log = bool(table["price"].max() > 30 * table["price"].mean() > 30 and table["price"].min() > -1)
    curves = []
    for period, rows in table.sort_values("price", ascending=False).groupby("period"):
        reached = 100 * rows["hours"].cumsum().to_numpy() / rows["hours"].sum()
        curve = rows["price"].to_numpy()[np.searchsorted(reached, shares).clip(max=len(rows) - 1)]
        curve = np.maximum(curve, 1) if log else curve
        curves.append(Trace(period, curve, colours[period], stacked=False))
    title = f"{capitalised(plot_data.carriers[0])}, from the dearest hour to the cheapest"
    unit = f"EUR/{plot_data.units[plot_data.carriers[0]]}"
    panels = [Panel("curves", title, shares, curves, unit, "% of hours", log)]
    bills = plot_data.bills[(plot_data.bills["carrier"] == plot_data.carriers[0])]
    by = "period" if plot_data.is_pathway else "node"
    sums = bills[bills["demand"] > 0].groupby(by, sort=False)[["demand", "paid"]].sum()
    if len(sums) > 1:
        sums = sums if plot_data.is_pathway else in_order(plot_data, sums)
        title = "Mean, weighted by demand"
        if len(sums) > MOST_BARS:
            title += f" (the largest {MOST_BARS} of {len(sums)} nodes)"
            sums = sums.nlargest(MOST_BARS, "demand")
        mean = Trace("", (sums["paid"] / sums["demand"]).to_numpy(), ACCENT)
        names = sums.index.to_numpy(object)
        panels.append(Panel("rows", title, names, [mean], unit))
    floor = " The curve is the mean over the nodes, by their demand." * (len(plot_data.nodes) > 1)
    floor += f" Prices under 1 {unit} are drawn at 1." * log
    return chart("prices", "Marginal prices", _price_source(plot_data) + floor, panels)


def sizing_hours(plot_data: PlotData) -> Chart | None:
    table = priced_hours(plot_data).sort_values("price", ascending=False)
    if not (bill := table["paid"].sum()) > 0:
        return None
    edges = np.r_[0, table["hours"].cumsum() / table["hours"].sum()]
    share = np.interp(_DEAREST_SHARE, edges, np.r_[0, table["paid"].cumsum()]) / bill
    colours, panels = period_colours(plot_data, ACCENT), []
    for period, rows in table.groupby("period"):
        clock = plot_data.clocks[period]
        # The days of a leap year that the first year lacks count with its last.
        days = rows["day"].clip(upper=len(clock.day_starts) - 1)
        by_day = 100 * np.bincount(days, rows["paid"].fillna(0.0), len(clock.day_starts)) / bill
        title = "Each day's share of the bill"
        title = f"{period}: each day's share of all years' bill" if period else title
        # As an area, the peak of a single day would be thinner than a pixel.
        trace = Trace("", by_day, colours[period], stacked=False)
        trace = trace if len(by_day) > 1 else replace(trace, look="dots")
        panel = Panel("curves", title, clock.day_starts, [trace], "%", clock.axis)
        panels.append(panel.broken_after(clock.day_gaps))
    caption = (
        "Capacity is built for the hours in which more demand would cost most. At marginal prices, "
        f"the dearest {percent(_DEAREST_SHARE)} of hours make up {percent(float(share))} of the "
        f"bill for {plot_data.carriers[0]}."
    )
    if len(plot_data.probability) > 1:
        caption += f" A date's share is that of all {plot_data.scenario_word}s together."
    title = "The hours that size the system"
    return chart("sizing_hours", title, caption, panels, wide=not plot_data.is_pathway)


def market_value_table(plot_data: PlotData) -> pd.DataFrame:
    """By period, carrier and technology: `supplied`, the EUR `earned`, and the `value` per unit."""
    rows = plot_data.energy[plot_data.energy["carrier"].isin(plot_data.carriers)]
    rows = rows[(rows["technology"] != DEMAND) & (rows["earned"] != 0)]
    table = rows.groupby(["period", "carrier", "technology"])[["supplied", "earned"]].sum()
    totals = table.groupby(["period", "carrier"])["supplied"].transform("sum")
    table = table[table["supplied"] > _LEAST_OUTPUT * totals].reset_index()
    # As in PyPSA, revenue and output are each a mean over their own weighting.
    scale = {name: c.energy_hours / c.weights.sum() for name, c in plot_data.clocks.items()}
    earned = table["period"].map(scale).astype(float) * table["earned"]
    return table.assign(value=earned / table["supplied"])


def market_values(plot_data: PlotData) -> Chart | None:
    table, colours = market_value_table(plot_data), plot_data.colours
    views = {
        period: [
            ranking(capitalised(name), values, f"EUR/{plot_data.units[name]}", colours)
            for name in plot_data.carriers
            for values in [rows[rows["carrier"] == name].set_index("technology")["value"]]
        ]
        for period, rows in table.groupby("period")
    }
    caption = (
        "What a unit of each technology's output earns at the marginal prices, before any costs. "
        f"Those that supply under {percent(_LEAST_OUTPUT)} of a carrier are left out."
    )
    return by_period(plot_data, "market_values", "Market values", caption, views)


def congestion_rent(plot_data: PlotData) -> Chart | None:
    # A link of unlimited capacity has a `total` of 0.
    rows, views = plot_data.assets.query("transport and (total > 0 or carried > 0)"), {}
    if not rows["rent"].abs().sum() > 1e-6 * abs(plot_data.summary["cost"]):
        return None
    ends = np.sort(rows[["node", "to_node"]].to_numpy(str), axis=1)
    rows = rows.assign(route=[f"{one} \N{EN DASH} {other}" for one, other in ends])
    for period, own in rows.groupby("period"):
        table = pivot(own, "route", "rent")
        largest = table.loc[table.sum(axis=1).nlargest(_MOST_ROUTES).index]
        some = f" (the largest {_MOST_ROUTES} of {len(table)})" * (len(table) > _MOST_ROUTES)
        title = f"In all: {quantity(own['rent'].sum(), 'EUR')}"
        routes = bars("rows", f"By route{some}", largest, "EUR", plot_data.colours)
        views[period] = [ranking(title, table.sum(), "EUR", plot_data.colours), routes]
        if table.shape[1] == 1:
            views[period] = [replace(routes, title=f"{title}. {routes.title}")]
    caption = (
        f"What the connections earn {plot_data.span}, by buying at one end and selling at the "
        "other. Their losses are taken off, and their costs are not."
    )
    return by_period(plot_data, "congestion_rent", "Congestion rent", caption, views)
