"""Charts that run along time: dispatch and storage."""

from dataclasses import replace

import numpy as np

from gridfold._report.chart import Chart, Panel, Trace, chart, grouped, stack
from gridfold._report.clock import WEEK, Clock
from gridfold._report.plot_data import PlotData
from gridfold._report.style import DEMAND, INK, capitalised, number, shade, span_of
from gridfold._system.sites import flow_unit

_MOST_POINTS = 1500
_MOST_YEARS = 40
_MOST_STORES = 8


def period_colours(plot_data: PlotData, colour: str) -> dict[str, str]:
    changes = np.linspace(0.55, -0.35, len(plot_data.clocks)) if plot_data.is_pathway else [0.0]
    return {name: shade(colour, c) for name, c in zip(plot_data.clocks, changes, strict=True)}


def _whole_span(clock: Clock) -> str:
    """Such as "the year" or "all 336 hours"."""
    hours = clock.hours.sum()
    return "the year" if span_of(hours) == "a year" else f"all {hours:,.0f} hours"


def _gap_note(gaps: np.ndarray) -> str:
    return " The curves break where the snapshots leave time out." if len(gaps) else ""


def _dispatch_words(plot_data: PlotData) -> tuple[tuple[str, str], tuple[str, str]]:
    """Return the title and the caption for the hardest week, and those for all snapshots."""
    year = next(iter(plot_data.dispatch))[0]
    clock, (first, last) = plot_data.own_clocks[year], plot_data.weeks[year]
    hours, step = clock.hours[first : last + 1].sum(), clock.hours.mean()
    spell = "week" if abs(hours - WEEK) < 24 else f"{hours:,.0f} hours"
    test = "demand is highest"
    if plot_data.hourly[year]["available"].any():
        test = "demand most exceeds what the weather offers"
    how = "Supply is above 0. What goes into stores, converters and exports is below."
    if not np.allclose(clock.hours, 1):
        mean = "" if np.allclose(clock.hours, step) else " on average"
        how += f" Each value stands for {number(step)} hours{mean}."
    return (
        (f"Dispatch in the hardest {spell}", f"The {spell} in which {test}. {how}"),
        (f"Dispatch over {_whole_span(clock)}", f"Every snapshot. {how}{_gap_note(clock.gaps)}"),
    )


def dispatch(plot_data: PlotData) -> Chart | None:
    views, is_zoomed = {}, False
    for (year, node), tables in plot_data.dispatch.items():
        clock, window, panels = plot_data.own_clocks[year], plot_data.weeks[year], []
        is_zoomed |= window != (0, len(clock.times) - 1)
        for carrier, table in tables.items():
            others = table.drop(columns=DEMAND, errors="ignore")
            others = grouped(others, in_view=slice(window[0], window[1] + 1))
            # Steady plants lie at the bottom, where their shape can be read.
            unrest = others.diff().abs().sum() / others.abs().sum()
            traces = stack(others[unrest.sort_values().index], plot_data.colours)
            if DEMAND in table:
                traces.append(Trace(DEMAND, -table[DEMAND].to_numpy(float), INK, stacked=False))
            if traces:
                unit = flow_unit(plot_data.units[carrier])
                panel = Panel("curves", capitalised(carrier), clock.times, traces, unit, clock.axis)
                panels.append(replace(panel, window=window).broken_after(clock.gaps))
        place = "all nodes" if node is None else f"node {node}"
        if panels:
            views[", ".join(filter(None, (place, str(year))))] = panels
    if not views:
        return None
    week, whole = _dispatch_words(plot_data)
    if is_zoomed:
        return Chart("dispatch", *week, views, True, whole)
    return Chart("dispatch", *whole, views, True)


def storage(plot_data: PlotData) -> Chart | None:
    hardest, panels = next(iter(plot_data.hourly)), []
    clock = plot_data.own_clocks[hardest]
    daily = len(clock.times) > _MOST_POINTS
    days = clock.day_numbers if daily else np.arange(len(clock.times))
    times, gaps = (clock.day_starts, clock.day_gaps) if daily else (clock.times, clock.gaps)
    for (technology, unit), levels in plot_data.levels.items():
        colours, traces = period_colours(plot_data, plot_data.colours[technology]), []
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
                    trace = replace(trace, name=f"other {plot_data.scenario_word}s", look="faint")
                elif len(chosen) > 1 and not plot_data.is_pathway:
                    trace = replace(trace, name=f"{year} (has the hardest week)")
                traces.append(trace)
        if traces:
            panel = Panel("curves", capitalised(technology), times, traces, unit, clock.axis)
            panels.append(panel.broken_after(gaps))
    caption = f"What is in store over all nodes{', as the mean of each day' if daily else ''}."
    if len(panels) > _MOST_STORES:
        caption += f" Of {len(panels)} kinds of store, these {_MOST_STORES} vary the most."
        panels.sort(key=lambda panel: -np.nanstd(panel.traces[0].values))
    title = f"Storage over {_whole_span(clock)}"
    return chart(
        "storage", title, caption + _gap_note(gaps), panels[:_MOST_STORES], len(panels) < 4
    )
