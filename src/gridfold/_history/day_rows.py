"""A table with a row for each day and a column for each hour, as one with a row for each hour."""

import re

import numpy as np
import pandas as pd

from gridfold._history.table import RawTable

_PERIOD = re.compile(
    r"(?P<before>[^\W\d_]*(?:[ _.-][^\W\d_]+)?)[ _.-]*(?P<number>\d\d?)(?P<minute>:\d\d)?(?::00)?"
    r"(?P<until> ?[-\u2013] ?\d\d?(?::\d\d)?)?"
    r" ?(?:[abh*x]|uhr|(?P<half>[ap]m))? *(?P<unit>[\[(].*[\])])?",
    re.I,
)
_COUNTS = {24, 25, 48, 50, 96, 100}


def _label(found: re.Match[str]) -> str:
    """Return the column's time of day, or else the number of its period."""
    if found["minute"] or found["until"] or found["half"]:
        return f"{int(found['number']):02}{found['minute'] or ':00'} {found['half'] or ''}".strip()
    return found["number"]


def by_period(table: RawTable, node: str) -> RawTable:
    """Return the table as it is, unless a whole day's periods run along its header."""
    found = {i: one for i, title in enumerate(table.header) if (one := _PERIOD.fullmatch(title))}
    columns, labels = list(found), [_label(one) for one in found.values()]
    is_a_day = len(found) in _COUNTS and columns[-1] - columns[0] < len(found) and columns[0] > 0
    # Nodes may be numbered too, and their table then has the hours in its rows.
    if (
        not is_a_day
        or node in table.header
        or any(
            re.search(r"\d:\d\d", cell) and not re.search(r"\b0?0:00", cell)
            for cells in table.sample[: columns[0]]
            for cell in cells
        )
    ):
        return table
    first = found[columns[0]]
    if ":" in labels[0]:
        title = "time ending" if re.search(r"^he$|end", first["before"], re.I) else "time"
    elif int(labels[0]) > 1:
        return table
    else:
        title = "hour" if len(found) <= 25 else "period"
        title += " ending" * bool(re.search(r"^he$|end", first["before"], re.I))
    values = table.cells[columns].to_numpy(object).ravel()
    cells = table.cells.iloc[np.repeat(np.arange(len(table.cells)), len(found)), : columns[0]]
    cells[columns[0]], cells[columns[0] + 1] = np.tile(labels, len(table.cells)), values
    # A 25th hour is empty on all days but one.
    is_filled = pd.Series(values).fillna("").astype("str").str.strip() != ""
    levels = [*table.levels[: columns[0]], (title,), ("value", first["unit"] or "")]
    return RawTable(
        table.name, levels, cells[is_filled.to_numpy()], table.preamble, table.delimiter
    )
