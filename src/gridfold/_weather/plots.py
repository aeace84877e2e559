"""Plots of sampled years against history."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from gridfold._base.files import StrPath, atomic
from gridfold._weather.evidence import Evidence
from gridfold._weather.statistics import PERCENTILES, SPELLS, Summary

_COLOURS = {"history": "#222222", "joint": "#0072B2", "paper": "#E69F00"}
_DASHES = {"history": "-", "joint": "--", "paper": ":"}


def plot_distributions(evidence: Evidence) -> Figure:
    """The duration curve of each series."""
    names = _shown(evidence, lambda summary: summary.percentiles)
    figure, panels = _panels(evidence, "Distribution of the hours, zones together", names)
    for series, axes in panels.items():
        for summary, style in _sources(evidence):
            axes.plot(100 - PERCENTILES, summary.percentiles[series], **style)
        axes.set(xlabel="% of hours above", ylabel=evidence.unit(series))
    return _with_legend(figure)


def plot_autocorrelation(evidence: Evidence) -> Figure:
    """How long each series remembers."""
    names = _shown(evidence, lambda summary: summary.autocorrelation)
    figure, panels = _panels(evidence, "Autocorrelation, zones together", names)
    for series, axes in panels.items():
        for summary, style in _sources(evidence):
            values = summary.autocorrelation.get(series, np.empty(0))
            axes.plot(np.arange(len(values)) / 24, values, **style)
        axes.set(xlabel="lag, days", ylabel="correlation")
    return _with_legend(figure)


def plot_zone_correlation(evidence: Evidence) -> Figure:
    """Each pair of zones, in samples against history."""

    def pairs(summary: Summary) -> dict[str, dict[str, float]]:
        by_series: dict[str, dict[str, float]] = {}
        for (statistic, series, pair), value in summary.figures.items():
            if statistic == "zone_correlation" and pair:
                by_series.setdefault(series, {})[pair] = value
        return by_series

    title = "Correlation between zones, one point for each pair"
    figure, panels = _panels(evidence, title, _shown(evidence, pairs))
    for series, axes in panels.items():
        real = pairs(evidence.summaries["history"])[series]
        (_, diagonal), *models = _sources(evidence)
        axes.plot(*[[min(0, *real.values()), 1]] * 2, **diagonal)
        for (summary, style), marker in zip(models, "ox", strict=False):
            drawn = [pairs(summary).get(series, {}).get(pair, np.nan) for pair in real]
            marks: dict[str, Any] = {"linestyle": "", "marker": marker, "markersize": 5}
            axes.plot(list(real.values()), drawn, **style | marks)
        axes.set(xlabel="in history", ylabel="in samples")
    return _with_legend(figure)


def plot_worst_spells(evidence: Evidence) -> Figure:
    """The worst day, week and month of each year."""
    title = "The worst spell of each year (dots), and its mean over the years (bars)"
    figure, panels = _panels(evidence, title, _shown(evidence, lambda summary: summary.worst))
    for series, axes in panels.items():
        for offset, (summary, style) in enumerate(_sources(evidence)):
            for position, yearly in enumerate(summary.worst[series].values()):
                middle = position + (offset - (len(evidence.summaries) - 1) / 2) / 4
                spread = middle + np.linspace(-0.07, 0.07, len(yearly) + 2)[1:-1]
                axes.scatter(spread, yearly, s=7, color=style["color"], alpha=0.4, linewidths=0)
                bar: dict[str, Any] = style | {"linestyle": "-", "linewidth": 2.5}
                axes.plot([middle - 0.1, middle + 0.1], [yearly.mean()] * 2, **bar)
        axes.set_xticks(range(len(SPELLS)), list(SPELLS))
        axes.set(ylabel=evidence.unit(series))
    return _with_legend(figure)


PLOTS = {
    "distributions": plot_distributions,
    "autocorrelation": plot_autocorrelation,
    "zone_correlation": plot_zone_correlation,
    "worst_spells": plot_worst_spells,
}


def save_plots(evidence: Evidence, paths: Mapping[str, StrPath]) -> None:
    """Write each of `PLOTS` to the path under its name."""
    for name, plot in PLOTS.items():
        with atomic(paths[name]) as partial:
            plot(evidence).savefig(partial, dpi=110)


def _shown(evidence: Evidence, part: Callable[[Summary], Mapping[str, object]]) -> list[str]:
    """The series for which history has something to compare with."""
    return list(part(evidence.summaries["history"])) if evidence.summaries else []


def _sources(evidence: Evidence) -> Iterator[tuple[Summary, dict[str, Any]]]:
    for source, summary in evidence.summaries.items():
        label = "synthetic history" if source == "history" and evidence.synthetic else source
        yield summary, {"label": label, "color": _COLOURS[source], "linestyle": _DASHES[source]}


def _panels(evidence: Evidence, title: str, names: Sequence[str]) -> tuple[Figure, dict[str, Axes]]:
    columns = 2 if len(names) in (0, 1, 2, 4) else 3
    rows = max(-(-len(names) // columns), 1)
    figure = Figure(figsize=(4.2 * columns, 3 * rows + 0.8), layout="constrained")
    figure.suptitle(title + "\nThe history is synthetic" * evidence.synthetic)
    if not names:
        figure.text(0.5, 0.5, "This study has no such series to compare.", ha="center")
    panels = {}
    # Names of series are users' text, in which a dollar sign is no formula.
    with matplotlib.rc_context({"text.parse_math": False}):
        for place, name in enumerate(names, start=1):
            panels[name] = axes = figure.add_subplot(rows, min(columns, len(names)), place)
            axes.set_title(name)
            axes.grid(alpha=0.25)
            axes.spines[["top", "right"]].set_visible(False)
    return figure, panels


def _with_legend(figure: Figure) -> Figure:
    if figure.axes:
        lines = {str(line.get_label()): line for line in figure.axes[0].lines}
        figure.legend(lines.values(), lines, loc="outside lower center", ncols=3, frameon=False)
    return figure
