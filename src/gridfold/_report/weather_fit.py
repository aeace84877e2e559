"""Charts of sampled years against the history that their models were fitted to."""

from collections.abc import Mapping

import numpy as np

from gridfold._report.chart import Array, Chart, Panel, Trace
from gridfold._report.style import ACCENT, INK, MUTED, capitalised
from gridfold._weather.evidence import Evidence
from gridfold._weather.statistics import PERCENTILES, SPELLS, Summary

_COLOURS = {"history": INK, "joint": ACCENT, "paper": "#e69f00"}


def _label(evidence: Evidence, source: str) -> str:
    if source == "history":
        return "synthetic history" if evidence.synthetic else source
    return f"{source} model"


def _curves(evidence: Evidence, by_source: Mapping[str, Array | None]) -> list[Trace]:
    return [
        Trace(_label(evidence, source), values, _COLOURS[source], False, look)  # type: ignore[arg-type]
        for source, values in by_source.items()
        for look in ["solid" if source == "history" else "dashed"]
        if values is not None
    ]


def _distributions(evidence: Evidence, history: Summary) -> list[Panel]:
    return [
        Panel(
            *("curves", capitalised(series), 100.0 - PERCENTILES),
            _curves(evidence, {k: s.percentiles[series] for k, s in evidence.summaries.items()}),
            *(evidence.unit(series), "% of hours above"),
        )
        for series in history.percentiles
    ]


def _autocorrelation(evidence: Evidence, history: Summary) -> list[Panel]:
    sources = evidence.summaries.items()
    return [
        Panel(
            *("curves", capitalised(series), np.arange(len(real)) / 24),
            _curves(evidence, {name: own.autocorrelation.get(series) for name, own in sources}),
            *("correlation", "lag, days"),
        )
        for series, real in history.autocorrelation.items()
    ]


def _zone_correlation(evidence: Evidence, history: Summary) -> list[Panel]:
    keys = [key for key in history.figures if key[0] == "zone_correlation" and key[2]]
    panels = []
    for series in dict.fromkeys(key[1] for key in keys):
        pairs = sorted((key for key in keys if key[1] == series), key=history.figures.__getitem__)
        values = {
            source: np.array([own.figures.get(pair, np.nan) for pair in pairs])
            for source, own in evidence.summaries.items()
        }
        real = values.pop("history")
        traces = [
            Trace("a perfect match", real, MUTED, False, "dots" if len(real) < 2 else "solid")
        ]
        traces += (
            Trace(_label(evidence, source), own, _COLOURS[source], False, "points")
            for source, own in values.items()
        )
        panels.append(
            Panel("curves", capitalised(series), real, traces, "in samples", "in history")
        )
    return panels


def _worst_spells(evidence: Evidence, history: Summary) -> list[Panel]:
    shares = np.linspace(0, 100, 41)
    return [
        Panel(
            *("curves", f"{capitalised(series)}: the worst {spell}", shares),
            _curves(
                evidence,
                {
                    source: np.percentile(own.worst[series][spell], shares)
                    for source, own in evidence.summaries.items()
                },
            ),
            *(evidence.unit(series), "% of years below"),
        )
        for spell in SPELLS
        for series in history.worst
    ]


_CHARTS = {
    "distributions": (
        _distributions,
        "Distribution of the hours",
        "Each series over all zones, from its highest hour to its lowest.",
    ),
    "autocorrelation": (
        _autocorrelation,
        "Autocorrelation",
        "How alike two hours are that lie so many days apart, over all zones.",
    ),
    "zone_correlation": (
        _zone_correlation,
        "Correlation between zones",
        "One point for each pair of zones.",
    ),
    "worst_spells": (
        _worst_spells,
        "The worst spell of each year",
        "The mean over that spell, which is the least for wind and the most for residual load.",
    ),
}


def weather_charts(evidence: Evidence) -> list[Chart]:
    """Return all four charts. One that has nothing to compare has no view."""
    history, charts = evidence.summaries.get("history"), []
    for name, (panels_of, title, caption) in _CHARTS.items():
        if panels := panels_of(evidence, history) if history else []:
            charts.append(Chart(name, title, caption, {"": panels}))
        else:
            charts.append(Chart(name, title, "This study has no such series to compare."))
    return charts
