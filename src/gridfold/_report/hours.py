"""Charts that run along time or rounds: dispatch, storage, prices and the bounds."""

from dataclasses import replace

import numpy as np
import pandas as pd

from gridfold._report.chart import MOST_BARS, Array, Chart, Panel, Trace, chart, stack
from gridfold._report.plot_data import Clock, PlotData
from gridfold._report.style import ACCENT, DEMAND, INK, MUTED, WARNING, percent, shade
from gridfold._report.totals import capitalised

_MOST_POINTS = 1500
_MOST_YEARS = 40
_DEAREST_SHARE = 0.01


def _axis(clock: Clock) -> str:
    return "" if clock.times.dtype.kind == "M" else "snapshot"


def day_numbers(clock: Clock) -> Array:
    """For each snapshot, its day counted from 0, without gaps."""
    if clock.times.dtype.kind == "M":
        days = clock.times.astype("datetime64[D]")
    else:
        days = (np.cumsum(clock.hours) - clock.hours) // 24
    return np.unique(days, return_inverse=True)[1]


def _day_starts(clock: Clock) -> Array:
    return clock.times[np.unique(day_numbers(clock), return_index=True)[1]]


def _period_colours(plot_data: PlotData, colour: str) -> dict[str, str]:
    changes = np.linspace(0.55, -0.35, len(plot_data.clocks)) if plot_data.is_pathway else [0.0]
    return {name: shade(colour, c) for name, c in zip(plot_data.clocks, changes, strict=True)}


def dispatch(plot_data: PlotData) -> Chart | None:
    views = {}
    for (year, node), tables in plot_data.dispatch.items():
        clock, panels = plot_data.own_clocks[year], []
        for carrier, table in tables.items():
            others = table.drop(columns=DEMAND, errors="ignore")
            # Steady plants lie at the bottom, where their shape can be read.
            unrest = others.diff().abs().sum() / others.abs().sum()
            traces = stack(others[unrest.sort_values().index], plot_data.colours)
            if DEMAND in table:
                traces.append(Trace(DEMAND, -table[DEMAND].to_numpy(float), INK, stacked=False))
            if traces:
                panel = Panel("curves", capitalised(carrier), clock.times, traces, "MW")
                panels.append(replace(panel, x_label=_axis(clock), window=plot_data.weeks[year]))
        place = "all nodes" if node is None else f"node {node}"
        if panels:
            views[", ".join(filter(None, (place, str(year))))] = panels
    caption = (
        "The week in which demand most exceeds what wind and sun offer. Supply is above 0. What "
        "goes into stores, converters and exports is below."
    )
    return (
        Chart("dispatch", "Dispatch in the hardest week", caption, views, True) if views else None
    )


def storage(plot_data: PlotData) -> Chart | None:
    hardest, panels = next(iter(plot_data.hourly)), []
    clock = plot_data.own_clocks[hardest]
    daily = len(clock.times) > _MOST_POINTS
    days = day_numbers(clock) if daily else np.arange(len(clock.times))
    for (technology, unit), levels in plot_data.levels.items():
        colours, traces = _period_colours(plot_data, plot_data.colours[technology]), []
        chosen = [year for year in levels if year.scenario == hardest.scenario]
        if not plot_data.is_pathway:
            chosen = list(plot_data.hourly)[:_MOST_YEARS]
        for year in chosen:
            if (level := levels[year]).max() > 1e-3:
                if len(level) != len(days):
                    level = np.interp(
                        np.linspace(0, len(level) - 1, len(days)), range(len(level)), level
                    )
                means = np.bincount(days, level) / np.bincount(days)
                trace = Trace(str(year), means, colours[year.period], stacked=False)
                if year.scenario != hardest.scenario:
                    trace = replace(trace, name="other scenarios", look="faint")
                elif len(chosen) > 1 and not plot_data.is_pathway:
                    trace = replace(trace, name=f"{year} (has the hardest week)")
                traces.append(trace)
        times = _day_starts(clock) if daily else clock.times
        panels.append(Panel("curves", technology, times, traces, unit, _axis(clock)))
    caption = f"What is in store over all nodes{', as the mean of each day' if daily else ''}."
    return chart("storage", "Storage over the year", caption, panels[:8], wide=len(panels) < 4)


def priced_hours(plot_data: PlotData) -> pd.DataFrame:
    """Each snapshot of each year, with its expected `hours`, and the EUR that demand has `paid`."""
    parts = []
    for year, table in plot_data.hourly.items():
        clock = plot_data.own_clocks[year]
        hours = clock.weights * plot_data.probability[year.scenario]
        paid = table["price"] * table["demand"] * hours * clock.discount
        place = {"scenario": year.scenario, "period": year.period, "day": day_numbers(clock)}
        parts.append(table.assign(**place, time=clock.times, hours=hours, paid=paid))
    return pd.concat(parts, ignore_index=True)


def _price_source(plot_data: PlotData) -> str:
    if plot_data.summary["method"] == "direct":
        return "Prices are the marginal costs of the hourly model."
    return (
        "Prices are the marginal costs of the last round's model, which may merge hours. They are "
        "a guide, and the proven gap does not cover them."
    )


def prices(plot_data: PlotData) -> Chart | None:
    table, colours = priced_hours(plot_data), _period_colours(plot_data, ACCENT)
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
    panels = [Panel("curves", title, shares, curves, "EUR/MWh", "% of hours", log)]
    bills = plot_data.bills[(plot_data.bills["carrier"] == plot_data.carriers[0])]
    by = "period" if plot_data.is_pathway else "node"
    sums = bills[bills["demand"] > 0].groupby(by, sort=False)[["demand", "paid"]].sum()
    if len(sums) > 1:
        sums = sums.nlargest(MOST_BARS, "demand") if len(sums) > MOST_BARS else sums
        mean = Trace("", (sums["paid"] / sums["demand"]).to_numpy(), ACCENT)
        names = sums.index.to_numpy(object)
        panels.append(Panel("rows", "Mean, weighted by demand", names, [mean], "EUR/MWh"))
    floor = " Prices under 1 EUR/MWh are drawn at 1." if log else ""
    return chart("prices", "Marginal prices", _price_source(plot_data) + floor, panels)


def sizing_hours(plot_data: PlotData) -> Chart | None:
    table = priced_hours(plot_data).sort_values("price", ascending=False)
    if not (bill := table["paid"].sum()) > 0:
        return None
    edges = np.r_[0, table["hours"].cumsum() / table["hours"].sum()]
    share = np.interp(_DEAREST_SHARE, edges, np.r_[0, table["paid"].cumsum()]) / bill
    colours, panels = _period_colours(plot_data, ACCENT), []
    for period, rows in table.groupby("period"):
        clock = plot_data.clocks[period]
        # The days of a leap year that the first year lacks count with its last.
        days = rows["day"].clip(upper=len(_day_starts(clock)) - 1)
        by_day = 100 * np.bincount(days, rows["paid"].fillna(0.0), len(_day_starts(clock))) / bill
        title = f"Each day's share of the bill{f' in {period}' if period else ''}"
        trace = Trace("", by_day, colours[period], stacked=len(by_day) > 1)
        trace = trace if trace.stacked else replace(trace, look="dots")
        panels.append(Panel("curves", title, _day_starts(clock), [trace], "%", _axis(clock)))
    caption = (
        "Capacity is built for the hours in which more demand would cost most. At marginal prices, "
        f"the dearest {percent(_DEAREST_SHARE)} of hours make up {percent(float(share))} of the "
        f"bill for {plot_data.carriers[0]}."
    )
    title = "The hours that size the system"
    return chart("sizing_hours", title, caption, panels, wide=not plot_data.is_pathway)


def convergence(plot_data: PlotData) -> Chart | None:
    table = plot_data.convergence[["round", "cost", "lower_bound", "gap"]].astype(float)
    rounds = table["round"].to_numpy(int)
    bounds = [
        Trace(name, table[column].to_numpy(), colour, stacked=False, look="dots")
        for name, column, colour in (
            ("cost of the best checked plan", "cost", WARNING),
            ("proven lower bound", "lower_bound", ACCENT),
        )
        if table[column].notna().any()
    ]
    drawn = list(bounds)
    if plot_data.has_dispatch and table["cost"].isna().any():
        final = np.full(len(rounds), plot_data.summary["cost"])
        drawn.insert(0, Trace("final cost", final, shade(WARNING, 0.5), False, "dashed"))
    values = table[["cost", "lower_bound"]]
    log = bool(values.max().max() > 10 * values.min().min() > 0)
    panels = [Panel("curves", "Bounds", rounds, drawn, "EUR", "round", log)]
    if (table["gap"] > 0).sum() > 1:
        gaps = 100 * table["gap"].to_numpy()
        traces = [Trace("gap", gaps, INK, stacked=False, look="dots")]
        if allowed := 100 * plot_data.summary["allowed_gap"]:
            traces.append(Trace("allowed", np.full(len(gaps), allowed), MUTED, False, "dashed"))
        log = bool(np.nanmin(gaps) > 1e-4)
        panels.append(Panel("curves", "Gap", rounds, traces, "%", "round", log))
    caption = "The best possible cost lies between the two bounds."
    if len(bounds) < 2:
        caption = "This run has only one of the two bounds, so it proves no gap."
    return chart("convergence", "Both bounds by round", caption, panels)
