"""The report's tables. Every cell is plain text."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gridfold._base.files import StrPath
from gridfold._report.hours import priced_hours
from gridfold._report.plot_data import PlotData, Year
from gridfold._report.style import number, percent, quantity
from gridfold._report.totals import cost_table

MOST_ROWS = 200
_DAYS = 8
_NOISE = 1e-6


@dataclass(frozen=True)
class ReportTable:
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    names: int = 1
    """How many columns on the left hold words, and not figures."""
    note: str = ""
    folded: bool = False


def table(
    title: str,
    header: Sequence[str],
    rows: Iterable[Sequence[str]],
    names: int = 1,
    note: str = "",
    folded: bool = False,
) -> ReportTable | None:
    """The first rows, without the columns that are empty throughout. None if there is no row."""
    every = list(rows)
    if len(every) > MOST_ROWS:
        note = f"The first {MOST_ROWS} of {len(every):,} rows. {note}"
    kept = [place for place in range(len(header)) if any(row[place] for row in every)]
    cells = [[row[place] for place in kept] for row in every[:MOST_ROWS]]
    names = sum(place < names for place in kept)
    return (
        ReportTable(title, [header[k] for k in kept], cells, names, note, folded) if every else None
    )


def read_table(path: StrPath) -> pd.DataFrame:
    """A CSV file of the results, as text, without the apostrophes that guard spreadsheets."""
    cells = pd.read_csv(path, dtype=str, keep_default_na=False)
    return cells.replace(r"^'(?=\s*[-=+@])", "", regex=True)


def _counted(plot_data: PlotData) -> pd.DataFrame:
    """The capacities, without what a solver leaves of a 0."""
    rows = plot_data.capacities.copy()
    floor = _NOISE * rows.groupby("planner_unit")["added"].transform("max").clip(lower=1.0)
    for column in ("total", "added"):
        rows[column] = rows[column].where(rows[column].abs() > floor, 0.0)
    rows["existing"] = (rows["total"] - rows["added"]).where(lambda old: old > floor, 0.0)
    units = rows["added"].clip(lower=0) / rows["unit_size"].astype(float)
    return rows.assign(units=np.ceil(units * (1 - 1e-12)).fillna(0.0))


def _sizes(rows: pd.DataFrame, unit: str) -> list[str]:
    existing, added, total, units = rows[["existing", "added", "total", "units"]].sum()
    count = number(units) if units else ""
    return [quantity(existing, unit) if existing else "", *_both(added, total, unit), count]


def _both(added: float, total: float, unit: str) -> list[str]:
    return [quantity(value, unit) if value else "none" for value in (added, total)]


_SIZES = ("Existing", "To build", "In all", "Whole units to build")


def what_to_build(plot_data: PlotData) -> ReportTable | None:
    rows = _counted(plot_data).sort_values("transport", kind="stable")
    groups = rows.groupby(["technology", "planner_unit"], sort=False)
    title = (
        "What to build"
        if plot_data.has_dispatch
        else "Candidate capacities, not known to meet demand"
    )
    note = "Converters are sized by their input. Connections are summed over all routes."
    if not plot_data.is_pathway:
        cells = ([name, *_sizes(own, unit)] for (name, unit), own in groups)
        return table(title, ["Technology", *_SIZES], cells, note=note)
    years, lines = list(plot_data.clocks), []
    for (name, unit), own in groups:
        sums = own.groupby("period")[["added", "total"]].sum().reindex(years, fill_value=0.0)
        sizes = [_both(added, total, unit) for added, total in sums.to_numpy()]
        lines.append([name, *(added for added, _ in sizes), sizes[-1][1]])
    header = ["Technology", *(f"Build for {year}" for year in years), f"Standing in {years[-1]}"]
    return table(title, header, lines, note=note)


def where_to_build(plot_data: PlotData) -> ReportTable | None:
    rows = _counted(plot_data)
    route = rows["node"].astype(str) + " \N{EN DASH} " + rows["to_node"].astype(str)
    rows["place"] = route.where(rows["transport"], rows["node"])
    groups = rows.groupby(["period", "transport", "place", "technology", "planner_unit"])
    cells = (
        [period, place, name, *_sizes(own, unit)]
        for (period, _, place, name, unit), own in groups
        if own["added"].any()
    )
    header = ["Year", "Where", "Technology", *_SIZES]
    note = "capacities.csv has every asset, unrounded."
    return table("What to build where", header, cells, 3, note, folded=True)


def cost_breakdown(plot_data: PlotData) -> ReportTable | None:
    parts, cost = cost_table(plot_data), plot_data.summary["cost"]
    parts["total"] = parts.sum(axis=1)
    sums = parts.sum()
    parts = parts[parts.abs().max(axis=1) > _NOISE * abs(cost)].sort_values(
        "total", ascending=False
    )
    lines = list(parts.itertuples())
    # The objective weights dear scenarios above their probability, and the parts do not.
    if abs(premium := cost - sums["total"]) > 10 * _NOISE * max(abs(cost), 1.0):
        lines.append(("weight on the worst scenarios", 0.0, premium, premium))
    lines.append(("Total", sums["capital"], cost - sums["capital"], cost))
    cells = (
        [
            name,
            *(quantity(v, "EUR") if abs(v) > _NOISE * abs(cost) else "" for v in values),
            percent(values[-1] / cost) if cost else "",
        ]
        for name, *values in lines
    )
    header = ["Technology", "Capital", "Running", "In all", "Share"]
    return table("The cost in figures", header, cells, folded=True)


def _date(time: object) -> str:
    return f"{time.day} {time:%b}" if isinstance(time, pd.Timestamp) else f"from snapshot {time}"


def dearest_days(plot_data: PlotData) -> ReportTable | None:
    hours = priced_hours(plot_data)
    if not (bill := hours["paid"].sum()) > 0:
        return None
    days = hours.groupby(["scenario", "period", "day"]).agg(
        time=("time", "first"),
        demand=("demand", "max"),
        available=("available", "min"),
        price=("price", "max"),
        paid=("paid", "sum"),
    )
    cells = (
        [
            str(Year(*day.Index[:2])),
            _date(day.time),
            quantity(day.demand, "MW"),
            quantity(day.available, "MW") if hours["available"].any() else "",
            quantity(day.price, "EUR/MWh"),
            percent(day.paid / bill),
        ]
        for day in days.nlargest(_DAYS, "paid").itertuples()
    )
    header = ["Year", "Day", "Peak demand", "Least wind and sun", "Highest price", "Share of bill"]
    return table("The dearest days", header, cells, 2)


def repairs(path: StrPath) -> ReportTable | None:
    rows = read_table(path)
    rows = rows.sort_values("level", key=lambda level: level == "note", kind="stable")
    columns = ["level", "series", "node", "start", "end", "message"]
    header = ["Level", "Series", "Node", "From", "To", "What was found and done"]
    note = "data_quality.csv has the whole list, with each file's name."
    cells = rows[columns].to_numpy().tolist()
    return table("Repairs and warnings", header, cells, len(header), note, folded=len(rows) > 12)
