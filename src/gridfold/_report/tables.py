"""The report's tables. Every cell is plain text."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import pandas as pd

from gridfold._base.files import StrPath
from gridfold._report.plot_data import PlotData, Year
from gridfold._report.prices import market_value_table, priced_hours
from gridfold._report.style import percent, quantity
from gridfold._report.totals import cost_table
from gridfold._system.sites import flow_unit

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
    continues: bool = False
    """Whether it holds the rest of the table before it, so that a print unfolds it."""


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


def cost_breakdown(plot_data: PlotData) -> ReportTable | None:
    parts, cost = cost_table(plot_data), plot_data.summary["cost"]
    parts["total"] = parts.sum(axis=1)
    sums = parts.sum()
    parts = parts[parts.abs().max(axis=1) > _NOISE * abs(cost)].sort_values(
        "total", ascending=False
    )
    lines = list(parts.itertuples())
    # A risk preference weights dear scenarios above their probability, and the parts do not.
    rest = "weight on the worst scenarios" if plot_data.has_risk else "other terms of the objective"
    if abs(premium := cost - sums["total"]) > 10 * _NOISE * max(abs(cost), 1.0):
        lines.append((rest, 0.0, premium, premium))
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
    hours, unit = priced_hours(plot_data), plot_data.units[plot_data.carriers[0]]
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
            quantity(day.demand, flow_unit(unit)),
            quantity(day.available, flow_unit(unit)) if hours["available"].any() else "",
            quantity(day.price, f"EUR/{unit}"),
            percent(day.paid / bill),
        ]
        for day in days.nlargest(_DAYS, "paid").itertuples()
    )
    header = ["Year", "Day", "Peak demand", "Least from weather", "Highest price", "Share of bill"]
    note = "The bill is that of all years together." * (len(plot_data.hourly) > 1)
    return table("The dearest days", header, cells, 2, note)


def cap_rows(plot_data: PlotData) -> ReportTable | None:
    several, word = len(plot_data.probability) > 1, plot_data.scenario_word
    cells = (
        [
            *(cap.name, cap.period, quantity(cap.allowed, "t", 4)),
            quantity(round(cap.counted, 3), "t", 4),
            quantity(round(cap.most, 3), "t", 4) if several else "",
            "" if pd.isna(cap.price) else quantity(round(cap.price, 2), "EUR/t"),
        ]
        for cap in plot_data.caps.itertuples()
    )
    header = ["Cap", "Year", "Allowed", "Emitted", f"In the worst {word}", "CO2 price"]
    note = "Emissions are given as each cap counts them."
    if plot_data.caps["price"].notna().any():
        note += " The CO2 price is what one more allowed tonne would save."
    return table("Emissions against the cap", header, cells, 2, note)


def market_value_rows(plot_data: PlotData) -> ReportTable | None:
    rows = market_value_table(plot_data)
    cells = (
        [
            *(row.period, row.carrier, row.technology),
            quantity(row.supplied, unit),
            quantity(row.earned, "EUR"),
            quantity(row.value, f"EUR/{unit}"),
        ]
        for row in rows.sort_values(["period", "carrier", "earned"], ascending=False).itertuples()
        for unit in [plot_data.units[row.carrier]]
    )
    header = ["Year", "Carrier", "Technology", "Output", "Revenue", "Market value"]
    return table("Market values in figures", header, cells, 3, folded=True)


def repairs(path: StrPath) -> ReportTable | None:
    rows = read_table(path)
    rows = rows.sort_values("level", key=lambda level: level == "note", kind="stable")
    columns = ["level", "series", "node", "start", "end", "message"]
    header = ["Level", "Series", "Node", "From", "To", "What was found and done"]
    note = "data_quality.csv has the whole list, with each file's name."
    cells = rows[columns].to_numpy().tolist()
    return table("Repairs and warnings", header, cells, len(header), note, folded=len(rows) > 12)
