"""CSV tables that are safe to open in a spreadsheet."""

import csv
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from gridfold._base.files import StrPath, atomic

_FORMULA_STARTS = ("=", "+", "-", "@")


def write_csv(table: Any, path: StrPath, columns: Sequence[str] | None = None) -> None:
    """Write a data frame (without its index), or rows that are mappings, whole or not at all.

    `columns` gives the order, and the header of a table with no rows. Missing values are left
    empty. Text that a spreadsheet would run as a formula gets a leading apostrophe.
    """
    rows: Iterable[Mapping[str, Any]]
    if hasattr(table, "columns"):
        columns, rows = columns or list(table.columns), table.to_dict("records")
    else:
        rows = list(table)
        columns = columns or list(dict.fromkeys(column for row in rows for column in row))
    with atomic(path) as partial, partial.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(_cell, columns))
        writer.writerows([_cell(row.get(column)) for column in columns] for row in rows)


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        return "'" + value if value.lstrip().startswith(_FORMULA_STARTS) else value
    return None if value != value else value
