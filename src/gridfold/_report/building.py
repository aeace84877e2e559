"""The tables of what to build, and where."""

from dataclasses import replace

import numpy as np
import pandas as pd

from gridfold._report.plot_data import PlotData
from gridfold._report.style import listed, number, quantity
from gridfold._report.tables import MOST_ROWS, ReportTable, table

_NOISE = 1e-6
_TRACE = 1e-4
_MOST_IN_VIEW = 20
_SIZES = ("Existing", "To build", "In all", "Its output", "Whole units to build")


def _counted(plot_data: PlotData) -> pd.DataFrame:
    """The capacities, without what a solver leaves of a 0. A clean plan has no such traces."""
    rows = plot_data.capacities.copy()
    largest = rows.groupby("planner_unit")["added"].transform("max").clip(lower=1.0)
    floor = 1e-3 if plot_data.summary.get("dispatch") == "clean" else _NOISE * largest
    for column in ("total", "added"):
        rows[column] = rows[column].where(rows[column].abs() > floor, 0.0)
    rows["existing"] = (rows["total"] - rows["added"]).where(lambda old: old > floor, 0.0)
    rows["output"] = rows["output"].where(rows["total"] > 0, 0.0)
    units = rows["added"].clip(lower=0) / rows["unit_size"].astype(float)
    return rows.assign(units=np.ceil(units * (1 - 1e-12)).fillna(0.0))


def _has_traces(plot_data: PlotData, rows: pd.DataFrame) -> bool:
    """Whether a plan that was not cleaned builds tiny amounts of some technology."""
    added = rows.groupby(["planner_unit", "period", "technology"])["added"].sum()
    is_tiny = (added > 0) & (added < _TRACE * added.groupby("planner_unit").transform("max"))
    return plot_data.summary.get("dispatch") != "clean" and bool(is_tiny.any())


def _output(rows: pd.DataFrame) -> str:
    sums = rows[rows["output"] > 0].groupby("product_unit")["output"].sum()
    return " and ".join(quantity(output, str(unit)) for unit, output in sums.items())


def _both(added: float, total: float, unit: str) -> list[str]:
    return [quantity(value, unit) if value else "none" for value in (added, total)]


def _sizes(rows: pd.DataFrame, unit: str) -> list[str]:
    existing, added, total, units = rows[["existing", "added", "total", "units"]].sum()
    before, count = quantity(existing, unit) if existing else "", number(units) if units else ""
    return [before, *_both(added, total, unit), _output(rows), count]


def _by_year(rows: pd.DataFrame, unit: str, years: list[str]) -> list[str]:
    sums = rows.groupby("period")[["added", "total"]].sum().reindex(years, fill_value=0.0)
    sizes = [_both(added, total, unit) for added, total in sums.to_numpy()]
    last = rows[rows["period"] == years[-1]]
    return [*(added for added, _ in sizes), sizes[-1][1], _output(last)]


def what_to_build(plot_data: PlotData) -> list[ReportTable]:
    """Of many technologies, those with the largest investments are in view and the rest folded."""
    rows, years = _counted(plot_data).sort_values("transport", kind="stable"), [*plot_data.clocks]
    groups = [(*key, own) for key, own in rows.groupby(["technology", "planner_unit"], sort=False)]
    notes = ["Converters are sized by their input."] * bool(rows["output"].any())
    notes += ["Connections are summed over all routes."] * bool(rows["transport"].any())
    if _has_traces(plot_data, rows):
        notes.append("The tiny sizes may be traces that the solver leaves of a 0.")
    if len(groups) > _MOST_IN_VIEW:
        stands = rows.groupby("technology", sort=False)["total"].sum() > 0
        groups = [group for group in groups if group[2]["total"].any()]
        groups.sort(key=lambda group: not group[2]["added"].any())
        groups.sort(key=lambda group: round((group[2]["sunk"] - group[2]["capital"]).sum()))
        notes.insert(0, "The largest investments come first.")
        if not stands.all():
            notes.append(f"Not built: {listed(list(stands.index[~stands]), 60)}.")
    header = ["Technology", *_SIZES]
    cells = [[name, *_sizes(own, unit)] for name, unit, own in groups]
    if plot_data.is_pathway:
        header[1:] = *(f"Build for {year}" for year in years), f"Standing in {years[-1]}", _SIZES[3]
        cells = [[name, *_by_year(own, unit, years)] for name, unit, own in groups]
    title = "What to build"
    if not plot_data.has_dispatch:
        title = "Candidate capacities, not known to meet demand"
    first, others = cells[:_MOST_IN_VIEW], cells[_MOST_IN_VIEW:]
    rest = table(f"Other technologies: {len(others)}", header, others, folded=True)
    found = (
        table(title, header, first, note=" ".join(notes)),
        rest and replace(rest, continues=True),
    )
    return list(filter(None, found))


def where_to_build(plot_data: PlotData) -> ReportTable | None:
    rows = _counted(plot_data)
    route = rows["node"].astype(str) + " \N{EN DASH} " + rows["to_node"].astype(str)
    rows["place"] = route.where(rows["transport"], rows["node"])
    groups = rows[rows["total"] > 0].groupby(
        ["period", "transport", "place", "technology", "planner_unit"]
    )
    built = groups["added"].any()
    cells = [
        [period, place, name, *_sizes(groups.get_group(key), unit)]
        for key in built.index[built][:MOST_ROWS]
        for period, _, place, name, unit in [key]
    ]
    note = "capacities.csv has every asset, unrounded."
    if built.sum() > MOST_ROWS:
        note = f"The first {MOST_ROWS} of {built.sum():,} rows. {note}"
    header = ["Year", "Where", "Technology", *_SIZES]
    return table("What to build where", header, cells, 3, note, folded=True)
