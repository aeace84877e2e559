"""The ranges of the alternatives, from the rows of alternatives.csv."""

import numpy as np
import pandas as pd

from gridfold._report.chart import MOST_BARS, Chart, Panel, Trace
from gridfold._report.style import ACCENT, INK, listed, quantity, shade
from gridfold._report.tables import ReportTable, table

_NOISE = 1e-4


def _by_group(ends: pd.DataFrame) -> pd.DataFrame:
    """`least` and `most` are reached by a plan, and no plan passes `floor` or `ceiling`."""
    numbers = ["capacity", "bound", "existing", "planned", "budget"]
    ends = ends.astype(dict.fromkeys(numbers, float) | {"group": str}).set_index("group")
    low, high = (ends[ends["sense"] == sense] for sense in ("min", "max"))
    return low[["unit", "existing", "planned", "budget"]].assign(
        floor=low["bound"], least=low["capacity"], most=high["capacity"], ceiling=high["bound"]
    )


def _rounded_down(value: float) -> float:
    """To three digits, so that "at least" stays true."""
    step = 10.0 ** (np.floor(np.log10(value)) - 2)
    return float(np.floor(value / step * (1 + 1e-12)) * step)


def must_build(ends: pd.DataFrame) -> list[str]:
    """What every plan within the slack must build, and what it can do without."""
    groups = _by_group(ends)
    noise = _NOISE * groups["planned"]
    needed = (groups["floor"] - groups["existing"])[lambda added: added > noise]
    amounts = [
        f"{quantity(_rounded_down(added), groups.at[name, 'unit'])} of {name}"
        for name, added in needed.items()
    ]
    plans = f"that costs at most {quantity(groups['budget'].iloc[0], 'EUR', 4)}"
    said = [f"No single group is proven to be needed by every plan {plans}."]
    if amounts:
        said = [f"Every plan {plans} must build at least {listed(amounts)}."]
    is_built = groups["planned"] - groups["existing"] > noise
    if spare := list(groups.index[is_built & (groups["least"] - groups["existing"] <= noise)]):
        said.append(f"At that cost, a plan can do without any one of these: {listed(spare)}.")
    if endless := list(groups.index[np.isinf(groups["ceiling"])]):
        said.append(f"No upper end is known for {listed(endless)}: more may cost nothing.")
    return said


def range_chart(ends: pd.DataFrame) -> Chart:
    panels = []
    for unit, rows in _by_group(ends).groupby("unit", sort=False):
        rows = rows.nlargest(MOST_BARS, "most")
        parts = {
            "in every plan": (rows["least"], INK),
            "from the least to this plan": (rows["planned"] - rows["least"], ACCENT),
            "from this plan to the most": (rows["most"] - rows["planned"], shade(ACCENT, 0.65)),
        }
        traces = [
            Trace(name, own.clip(lower=0).to_numpy(), colour)
            for name, (own, colour) in parts.items()
        ]
        names = rows.index + np.where(np.isinf(rows["ceiling"]), " (no upper end)", "")
        panels.append(Panel("rows", f"Sized in {unit}", np.array(names, object), traces, str(unit)))
    caption = (
        "Each end is that of a plan which holds in every hour, within the slack. "
        "The ends of different groups belong to different plans, and cannot be combined."
    )
    return Chart(
        "alternatives", "How little and how much can be built", caption, {"": panels}, True
    )


def range_table(ends: pd.DataFrame) -> ReportTable | None:
    columns = ["floor", "least", "planned", "most", "ceiling"]
    rows = [
        [
            str(name),
            *(
                "no limit" if np.isinf(row[c]) else quantity(row[c], row["unit"], 4)
                for c in columns
            ),
        ]
        for name, row in _by_group(ends).iterrows()
    ]
    header = ["Group", "Proven floor", "Least found", "This plan", "Most found", "Proven ceiling"]
    note = "All that stands, old and new. The slack is measured against this plan's own cost."
    return table("Ranges within the slack", header, rows, note=note)
