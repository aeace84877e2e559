"""What each weather year would cost and leave unserved, and which years size the system."""

from typing import Any

import pandas as pd

from gridfold._report.adequacy import SETS
from gridfold._report.chart import Chart, bars, chart
from gridfold._report.style import ACCENT, MUTED, number, percent, quantity
from gridfold._report.tables import ReportTable, table

TITLE = "Weather years"


def year_table(
    summary: dict[str, Any], validation: dict[str, Any], adequacy: pd.DataFrame
) -> pd.DataFrame:
    """Return years.csv, from the plan's summary, the validation's summary and adequacy.csv."""
    operated = adequacy.astype({"scenario": str}).set_index("scenario")
    planned = pd.DataFrame(summary["years"]).set_index("name").reindex(operated.index)
    columns = {
        "set": operated["set"],
        "weight": planned["weight"],
        "planned_cost": planned["cost"],
        "sizing_share": planned["sizing_share"],
        "operated_cost": validation["capital_cost"] + operated["operating_cost"],
        "shortfall_hours": operated["shortfall_hours"],
        "unserved_mwh": operated["unserved_mwh"],
        "unserved_hydrogen_kg": operated["unserved_hydrogen_kg"],
        "unserved_other_mwh": operated["unserved_other_mwh"],
        "budgets_kept": operated["budgets_kept"],
    }
    return pd.DataFrame(columns).rename_axis("year").reset_index()


def year_chart(years: pd.DataFrame) -> Chart:
    rows, colours = years.set_index("year"), {SETS["train"]: MUTED, SETS["test"]: ACCENT}
    panels = []
    for title, values, unit in (
        ("Cost as operated", rows["operated_cost"], "EUR"),
        ("Electricity not served", rows["unserved_mwh"], "MWh"),
        ("Other demand not served", rows["unserved_other_mwh"], "MWh"),
        ("Hydrogen not served", rows["unserved_hydrogen_kg"], "kg"),
        ("Share in sizing the system", 100 * rows["sizing_share"].dropna(), "%"),
    ):
        by_set = {SETS[key]: values.where(rows["set"] == key, 0.0) for key in ("train", "test")}
        panels.append(bars("rows", title, pd.DataFrame(by_set), unit, colours))
    caption = (
        "Each year is operated a day at a time, and its cost has no price on shortfalls. A "
        "training year sizes the system by its share of what the capacities earn."
    )
    caption += " No year leaves electricity unserved." * (not rows["unserved_mwh"].any())
    title = "Each weather year"
    return chart("years", title, caption, panels) or Chart("years", title, caption)


def year_rows(years: pd.DataFrame) -> ReportTable | None:
    def cell(value: float, unit: str) -> str:
        return "" if pd.isna(value) else quantity(value, unit, 4)

    rows = (
        [
            str(year.year),
            SETS[year.set].removesuffix(" years"),
            cell(year.planned_cost, "EUR"),
            cell(year.operated_cost, "EUR"),
            number(year.shortfall_hours),
            cell(year.unserved_mwh, "MWh"),
            "" if pd.isna(year.sizing_share) else percent(round(year.sizing_share, 4), 3),
        ]
        for year in years.itertuples()
    )
    header = ["Year", "Set", "Cost as planned", "Cost as operated", "Hours short"]
    return table("Year by year", [*header, "Electricity not served", "Share in sizing"], rows, 2)
