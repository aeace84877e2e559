"""The target `report`: one HTML file that needs no network."""

import re
from collections.abc import Sequence
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from gridfold._base.files import StrPath, atomic
from gridfold._base.pickles import load
from gridfold._report import building, convergence, tables, weather_years
from gridfold._report.adequacy import Adequacy
from gridfold._report.answer import key_figures, reliability_notice, verdict
from gridfold._report.chart import Chart
from gridfold._report.images import save_image
from gridfold._report.interactive import Plotter
from gridfold._report.plot_data import PlotData
from gridfold._report.plots import read_summary
from gridfold._report.provenance import as_yaml, provenance
from gridfold._report.ranges import must_build, range_chart, range_table
from gridfold._report.style import percent

_PAGE = Path(__file__).with_name("page")
_LONGEST_CONFIG = 200_000
_SECTIONS = {
    "Pathway": ("capacity_by_year", "generation_by_year", "emissions_by_year", "trade_by_year"),
    "System": ("network", "capacities"),
    "Costs": ("costs",),
    "Energy": ("carrier_balance", "energy_balance", "curtailment"),
    "Emissions": ("emissions",),
    "Operation": ("storage", "dispatch"),
    "Prices": ("prices", "sizing_hours"),
    "Markets": ("market_values", "congestion_rent"),
    "Convergence": ("convergence",),
}


Element = str | Chart | tables.ReportTable | None


def _weather(settings: dict[str, Any], charts: Sequence[Chart]) -> list[Element]:
    if "network" in settings:
        if "scenarios" not in settings:
            return ["The series are those of the network file. No weather was sampled."]
        source = "the history files" if settings.get("history") else "the network's yearly files"
        if settings["scenarios"]["source"] == "history":
            return [f"The series are those of {source}, year by year. No weather was sampled."]
        return [f"The years were sampled from a model that was fitted to {source}."]
    if not charts:
        return ["The series were used as they are. No weather was sampled."]
    said = (
        f"The years were sampled from the {settings['scenarios']['model']} model. These figures "
        "set each model's samples against the history it was fitted to: the closer, the better."
    )
    return [said, *(chart for chart in charts if chart.views)]


def _data(settings: dict[str, Any], quality: StrPath | None) -> list[Element]:
    if settings.get("history") == "synthetic":
        return ["The history is a synthetic stand-in, drawn from a model. Nothing was repaired."]
    if quality is None:
        return ["No history was read, so nothing was repaired."]
    if (found := tables.repairs(quality)) is None:
        return ["The data needed no repair, and raised no warning."]
    levels = tables.read_table(quality)["level"].tolist()
    counts = (f"{level}s: {levels.count(level):,}" for level in ("warning", "repair", "note"))
    return [f"Reading the history gave {', '.join(counts)}.", found]


def _curtailed(plot_data: PlotData) -> str | None:
    curtailed, available = plot_data.assets[["curtailed", "available"]].sum()
    if not available > 0:
        return None
    return (
        f"The plan curtails {percent(round(curtailed / available, 6))} of what the weather offers."
    )


def _sections(plot_data: PlotData, charts: dict[str, Chart]) -> dict[str, list[Element]]:
    sections: dict[str, list[Element]] = {
        title: [charts.get(name) for name in names] for title, names in _SECTIONS.items()
    }
    if plot_data.has_dispatch:
        sections["Costs"].append(tables.cost_breakdown(plot_data))
        sections["Energy"].insert(0, _curtailed(plot_data))
        sections["Prices"].append(tables.dearest_days(plot_data))
        sections["Emissions"].insert(0, tables.cap_rows(plot_data))
        sections["Markets"].append(tables.market_value_rows(plot_data))
        if len(plot_data.probability) > 1:
            means = f"Totals are means over the {plot_data.scenario_word}s, by their weights."
            for title in ("Costs", "Energy", "Emissions", "Markets"):
                sections[title][:0] = [means] * any(sections[title])
    sections["Pathway"].insert(0, convergence.period_rows(plot_data))
    sections["Convergence"].insert(0, convergence.in_words(plot_data))
    return sections


def _without_secrets(config: str) -> str:
    """A report is handed round, and an address may carry a password or a key."""
    config = re.sub(r"(https?://)[^\s/]*@", r"\1", config)
    return re.sub(r"(https?://[^\s?']*)\?[^\s']*", r"\1?...", config)


def render(
    plot_data: PlotData,
    charts: dict[str, Chart],
    settings: dict[str, Any],
    adequacy: Adequacy | None = None,
    weather: Sequence[Chart] = (),
    quality: StrPath | None = None,
    ranges: pd.DataFrame | None = None,
    years: pd.DataFrame | None = None,
    sweep: Sequence[Element] = (),
) -> str:
    """The page. `settings` is the resolved config, and `weather` the charts of its fit."""
    sections = {"Sweep": list(sweep)} | _sections(plot_data, charts)
    if ranges is not None:
        shown_ranges: list[Element] = [
            *must_build(ranges),
            range_chart(ranges),
            range_table(ranges),
        ]
        sections = {"Alternatives": shown_ranges} | sections
    if years is not None:
        sections[weather_years.TITLE] = [
            weather_years.year_chart(years),
            weather_years.year_rows(years),
        ]
    if adequacy:
        # The section on the weather years has the same bars.
        by_scenario = adequacy.chart() if years is None else None
        shown = adequacy.overview(), adequacy.cap_rows(), by_scenario, adequacy.worst_events()
        sections["Adequacy"] = [*adequacy.words(), *shown]
    sections |= {"Weather": _weather(settings, weather), "Data": _data(settings, quality)}
    sections = {title: list(filter(None, own)) for title, own in sections.items() if any(own)}
    plotter = Plotter()
    drawn = [element for own in sections.values() for element in own if isinstance(element, Chart)]
    config = _without_secrets(as_yaml(settings))
    if len(config) > _LONGEST_CONFIG:
        config = config[:_LONGEST_CONFIG] + "\n# The rest is in resolved_config.yaml."
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_PAGE),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    templates.filters["kind"] = lambda element: type(element).__name__
    return templates.get_template("report.html").render(
        name=settings["name"],
        summary=plot_data.summary,
        figures=key_figures(plot_data, adequacy),
        notice=reliability_notice(adequacy, settings),
        margin=percent(margin) if (margin := settings.get("demand", {}).get("margin")) else "",
        verdict=verdict(plot_data, adequacy),
        build=filter(
            None, [*building.what_to_build(plot_data), building.where_to_build(plot_data)]
        ),
        colours=plot_data.colours,
        sections=sections,
        config=config,
        provenance=provenance(settings),
        data={"charts": {c.name: plotter.chart(c) for c in drawn}, "arrays": plotter.arrays},
        plotly=(files("plotly") / "package_data" / "plotly.min.js").read_text(encoding="utf-8"),
    )


def write_report(
    settings: dict[str, Any],
    *,
    charts: StrPath,
    validation: StrPath | None = None,
    adequacy: StrPath = "",
    events: StrPath = "",
    reliability: StrPath | None = None,
    alternatives: StrPath | None = None,
    years: StrPath | None = None,
    weather: StrPath | None = None,
    sweep: StrPath | None = None,
    quality: StrPath | None = None,
    page: StrPath,
    figure: StrPath | None = None,
) -> None:
    """Write the `page`, and for a validated plan the adequacy chart as `figure`."""
    (plot_data, drawn), fared = load(charts), None
    if validation and figure:
        fared = Adequacy(
            read_summary(validation),
            tables.read_table(adequacy),
            tables.read_table(events),
            read_summary(reliability) if reliability else None,
            set(plot_data.caps.get("name", ())),
            plot_data.bus_nodes,
        )
        chart = fared.chart() or Chart("adequacy", "Shortfalls by scenario", "None fell short.")
        save_image(chart, figure, plot_data.summary["synthetic_weather"])
    ranges = tables.read_table(alternatives) if alternatives else None
    by_year = pd.read_csv(years, dtype={"year": str}) if years else None
    with atomic(page) as partial:
        fit, variants = (load(file) if file else () for file in (weather, sweep))
        text = render(plot_data, drawn, settings, fared, fit, quality, ranges, by_year, variants)
        partial.write_text(text, encoding="utf-8")
