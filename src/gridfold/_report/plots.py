"""The charts of a plan, and the target `plots`."""

import json
import pickle
from pathlib import Path

import pandas as pd

from gridfold._files import StrPath, atomic, require_format
from gridfold._report import hours, totals
from gridfold._report.chart import Chart
from gridfold._report.digest import Digest, digest_plan
from gridfold._report.images import save_image
from gridfold._report.network_map import network_map


def plan_charts(digest: Digest) -> dict[str, Chart]:
    """By name, each chart that has something to show."""
    makers = [totals.capacities, hours.convergence]
    if digest.is_pathway:
        makers.append(totals.capacity_by_year)
    if digest.has_dispatch:
        makers += [network_map, totals.costs, totals.energy_balance, totals.curtailment]
        makers += [hours.storage, hours.dispatch, hours.prices, hours.sizing_hours]
    if digest.has_dispatch and digest.is_pathway:
        makers += [totals.generation_by_year, totals.emissions_by_year, totals.trade_by_year]
    return {chart.name: chart for make in makers if (chart := make(digest))}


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
    """Draw the stored plan into `folder`, and keep its digest and `charts` for the report."""
    from gridfold._system.load import load_network

    digest = digest_plan(
        load_network(network_file), read_summary(summary), pd.read_csv(convergence)
    )
    drawn = plan_charts(digest)
    Path(folder).mkdir(parents=True, exist_ok=True)
    for name, chart in drawn.items():
        save_image(chart, Path(folder) / f"{name}.png", digest.summary["synthetic_weather"])
    with atomic(charts) as partial:
        partial.write_bytes(pickle.dumps((digest, drawn)))
