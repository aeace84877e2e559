"""The charts of a plan, and the target `plots`."""

import json
from pathlib import Path

import pandas as pd

from gridfold._base.files import StrPath, require_format
from gridfold._base.pickles import save
from gridfold._plan.result import ITERATIONS_FILE
from gridfold._plan.verify.stored import StoredPlan
from gridfold._report import hours, prices, totals
from gridfold._report.chart import Chart
from gridfold._report.convergence import convergence
from gridfold._report.images import save_image
from gridfold._report.network_map import network_map
from gridfold._report.plot_data import PlotData, plot_data_of


def plan_charts(plot_data: PlotData) -> dict[str, Chart]:
    """By name, each chart that has something to show."""
    makers = [totals.capacities, convergence]
    if plot_data.is_pathway:
        makers.append(totals.capacity_by_year)
    if plot_data.has_dispatch:
        makers += [network_map, totals.costs, totals.energy_balance, totals.curtailment]
        makers += [hours.storage, hours.dispatch, totals.carrier_balance, totals.emissions]
        makers += [prices.prices, prices.sizing_hours, prices.market_values, prices.congestion_rent]
    if plot_data.has_dispatch and plot_data.is_pathway:
        makers += [totals.generation_by_year, totals.emissions_by_year, totals.trade_by_year]
    return {chart.name: chart for make in makers if (chart := make(plot_data))}


def read_summary(path: StrPath) -> dict:
    summary = json.loads(Path(path).read_text(encoding="utf-8"))
    require_format(summary.get("format_version"), path)
    return summary


def plot_plan(
    *,
    network_file: StrPath,
    summary: StrPath,
    convergence: StrPath,
    folder: StrPath,
    charts: StrPath,
) -> None:
    """Draw the stored plan into `folder`, and keep its plot data and `charts` for the report."""
    from gridfold._system.load import load_network

    stored = StoredPlan.beside(summary)
    files = {
        name: stored.network_file(name) if name else network_file for name in stored.probability
    }
    networks = {name: load_network(file) for name, file in files.items()}
    # Releases before 0.2 stored no iterations.
    path = Path(summary).with_name(ITERATIONS_FILE)
    iterations = pd.read_csv(path) if path.exists() else None
    plot_data = plot_data_of(networks, dict(stored.summary), pd.read_csv(convergence), iterations)
    drawn = plan_charts(plot_data)
    Path(folder).mkdir(parents=True, exist_ok=True)
    for name, chart in drawn.items():
        save_image(chart, Path(folder) / f"{name}.png", plot_data.summary["synthetic_weather"])
    save((plot_data, drawn), charts)
