"""Numbers, whatever their decimal mark and thousands separator."""

import re
from functools import lru_cache

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from gridfold._base.errors import GridfoldError
from gridfold._history.quality import Log
from gridfold._history.table import RawTable

MISSING = {"", "-", "--", "\u2013", "\u2014", ".", "..", "...", ":", "?", "missing", "none", "null"}
MISSING |= {"n/a", "na", "n.a.", "n/e", "nan", "nd", "#n/a", "#nv", "#value!", "#div/0!", "#ref!"}

_FILLER = "[\\s\u00a0\u202f\u2009'\u2019]"
_EITHER_WAY = r"[+-]?[1-9]\d{0,2}[.,]\d{3}"
_BY_MARK = {
    ".": r"[+-]?(?:(?:\d+|[1-9]\d{0,2}(?:,\d{2,3})*,\d{3})(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?",
    ",": r"[+-]?(?:(?:\d+|[1-9]\d{0,2}(?:\.\d{3})+)(?:,\d*)?|,\d+)(?:e[+-]?\d+)?",
}


@lru_cache(2**14)
def is_number(text: str) -> bool:
    bare = re.sub(rf"{_FILLER}|%", "", text.lower().replace("\u2212", "-"))
    return any(re.fullmatch(pattern, bare) for pattern in _BY_MARK.values())


def read_numbers(
    table: RawTable, column: int, rows: np.ndarray, decimal: str | None, log: Log
) -> np.ndarray:
    """The values in `rows` of a column, NaN where missing. `35 %` is read as 0.35."""
    cells = table.cells[column]
    cells = cells.iloc[rows] if len(rows) < len(cells) else cells
    if pd.api.types.is_numeric_dtype(cells):
        values = cells.to_numpy(float, na_value=np.nan)
    elif cells.dtype == object:
        # A spreadsheet's column may hold true numbers beside numbers that were typed as text.
        typed = np.array([isinstance(cell, str) for cell in cells], bool)
        values = np.array(pd.to_numeric(cells.mask(typed), errors="coerce"), float)
        values[typed] = _from_text(table, column, cells[typed].astype("str"), decimal, log)
    else:
        values = _from_text(table, column, cells.astype("str").fillna(""), decimal, log)
    if np.isinf(values).any():
        raise _not_a_number(table, column, cells[np.isinf(values)], "")
    return values


def _from_text(
    table: RawTable, column: int, cells: pd.Series, decimal: str | None, log: Log
) -> np.ndarray:
    if decimal == "." or (decimal is None and _has_plain_points(table, column)):
        try:
            return np.array(pc.cast(pa.array(cells), pa.float64()))
        except pa.ArrowInvalid:
            pass
    text = cells if cells.str.isascii().all() else cells.str.normalize("NFKC")
    text = text.str.replace(_FILLER, "", regex=True).str.lower().str.replace("\u2212", "-")
    present = ~text.isin(MISSING).to_numpy()
    percent = text.str.endswith("%").to_numpy()[present]
    text = text[present].str.removesuffix("%")
    mark = decimal or _decimal_mark(table, column, text, log)
    valid = text.str.fullmatch(_BY_MARK[mark])
    if not valid.all():
        raise _not_a_number(
            table, column, cells[present][~valid], f" with the decimal mark {mark!r}"
        )
    text = text.str.replace("," if mark == "." else ".", "").str.replace(",", ".")
    values = np.full(len(cells), np.nan)
    numbers = np.array(pc.cast(pa.array(text.str.removeprefix("+")), pa.float64()))
    values[present] = np.where(percent, numbers / 100, numbers)
    return values


def _has_plain_points(table: RawTable, column: int) -> bool:
    """Whether a point in this column is surely a decimal mark, as it is in 0.5 or 12.25."""
    sure = (c for c in table.sample[column] if "." in c and not re.fullmatch(_EITHER_WAY, c))
    return table.delimiter == "," or any(map(is_number, sure))


def _decimal_mark(table: RawTable, column: int, text: pd.Series, log: Log) -> str:
    """The mark under which more of the cells are numbers: of this column, else of the others."""
    others = [cell for cells in table.sample for cell in cells if is_number(cell)]
    for cells in (text, pd.Series(others, dtype="str")):
        point, comma = (int(cells.str.fullmatch(_BY_MARK[mark]).sum()) for mark in ".,")
        if point != comma:
            return "." if point > comma else ","
    doubtful = text[text.str.fullmatch(_EITHER_WAY)]
    if doubtful.empty:
        return "."
    example = doubtful.iloc[0]
    seen = "," if "," in example else "."
    if seen == "." and table.delimiter == ",":
        return "."
    # Where commas part the fields, a comma inside a number nearly always groups thousands.
    if table.delimiter == "," or (seen == "." and table.delimiter == "\t"):
        message = f'{example} was read as {example.replace(",", "")}. Else set `decimal: ","`.'
        log.add("warning", "thousands", message)
        return "."
    raise GridfoldError(
        f"{table.place(doubtful.index[0], column)}: {example} may be {example.replace(seen, '')} "
        f"or {example.replace(seen, '.')}, and no number of the file settles it. "
        'Set `decimal` to the decimal mark, "." or ",".'
    )


def _not_a_number(table: RawTable, column: int, cells: pd.Series, how: str) -> GridfoldError:
    more = f" ({len(cells) - 1} more like it)" if len(cells) > 1 else ""
    return GridfoldError(
        f"{table.place(cells.index[0], column)}: {str(cells.iloc[0])[:60]!r} is not a finite "
        f"number{how}{more}. Write a number, or leave the cell empty if the value is missing."
    )
