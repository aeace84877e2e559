"""Text tables, whatever their encoding and delimiter."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice, product

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from gridfold._base.errors import GridfoldError
from gridfold._base.text import decode
from gridfold._config.history import DataSettings
from gridfold._history.header import HEAD_ROWS, find_header, no_header
from gridfold._history.limits import (
    CELL_CHARACTERS,
    long_cell,
    require_columns,
    require_even_rows,
    require_lines,
    require_rows,
)
from gridfold._history.quality import Log
from gridfold._history.table import RawTable

# A comma comes after the others, since it is also a decimal mark in the files that use those.
_DELIMITERS = "\t;|,"
_REMEDY = "Save it as UTF-8, or set `encoding`."


def read_delimited(
    content: bytes, name: str, encoding: str | None, limits: DataSettings, log: Log
) -> RawTable:
    count = max(content.count(b"\n"), content.count(b"\r"))
    require_rows(count - 1, name, limits)
    require_lines(content, _DELIMITERS.encode(), name, limits)
    if (
        encoding
        or not content.isascii()
        or any(mark in content for mark in (b"\r", b"\0", b"\x1a"))
    ):
        text, guess = decode(content, name, encoding, _REMEDY)
        content = text.encode()
        if guess:
            message = f"The file is not UTF-8, and was read as {guess}. Else set `encoding`."
            log.add("note", "encoding", message)
    lines = _first_lines(content)
    rows: list[list[str]] = []
    for by_name, delimiter in product((False, True), _DELIMITERS):
        rows, ends = _head(lines, delimiter)
        if found := find_header(rows, by_name):
            break
    else:
        if len(rows) < HEAD_ROWS and (ends[-1] if ends else 0) < len(lines):
            raise _overlong(memoryview(content), f"{name}, row {len(rows) + 1}")
        raise no_header(name, rows)
    width, skipped = len(found.levels), ends[found.start - 1]
    require_columns(width, name, limits)
    # Each cell that is there takes a byte at least.
    require_even_rows(count * width - len(content), name)
    for number, row in enumerate(rows[: found.start], 1):
        if max(map(len, row), default=0) > CELL_CHARACTERS:
            raise _overlong(memoryview(content), f"{name}, row {number}")
    preamble = "".join(lines[: ends[found.top - 1] if found.top else 0])
    body = memoryview(content)[len("".join(lines[:skipped]).encode()) :]
    cells = _regular(body, delimiter, width)
    if cells is None:
        cells = _ragged(body, delimiter, width, name, skipped)
    cells.index = pd.RangeIndex(skipped + 1, skipped + 1 + len(cells))
    return RawTable(name, found.levels, cells, preamble, delimiter)


def _first_lines(content: bytes) -> list[str]:
    """The lines that may hold the header, and enough to measure a cell that runs on past them."""
    file = io.BytesIO(content)
    lines = list(islice(file, HEAD_ROWS))
    if sum(line.count(b'"') for line in lines) % 2:
        lines += file.readlines(4 * CELL_CHARACTERS)
    return [line.decode() for line in lines]


def _split(lines: Iterator[str] | list[str], delimiter: str) -> Iterator[list[str]]:
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _head(lines: list[str], delimiter: str) -> tuple[list[list[str]], list[int]]:
    """The first rows, and the number of lines up to the end of each."""
    # A quote inside a comment opens no field.
    plain = [line.replace('"', "") if line.startswith("#") else line for line in lines]
    reader = csv.reader(plain, delimiter=delimiter, skipinitialspace=True)
    rows, ends = [], []
    try:
        for row in islice(reader, HEAD_ROWS):
            rows.append(row)
            ends.append(reader.line_num)
    except csv.Error:
        pass  # An overlong field: the rows before it are all there is to judge by.
    return rows, ends


def _regular(body: memoryview, delimiter: str, width: int) -> pd.DataFrame | None:
    """The fast way, for rows that all have the header's width."""
    names = [str(column) for column in range(width)]
    if re.search(re.escape(delimiter).encode() + b' +"', body[:10_000]):
        return None
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(pa.py_buffer(body)),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=2**24),
            pyarrow.csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string())),
        )
    except pa.ArrowInvalid:
        return None
    if any((pc.max(pc.binary_length(one)).as_py() or 0) > CELL_CHARACTERS for one in table.columns):
        return None
    return table.combine_chunks().to_pandas().set_axis(range(width), axis=1)


def _ragged(body: memoryview, delimiter: str, width: int, name: str, skipped: int) -> pd.DataFrame:
    """Rows of any length: short ones are padded, and long ones may only end in empty fields."""
    lines = ("\n" if line.startswith(b"#") else line.decode() for line in io.BytesIO(body))
    blocks, rows, number = [], [], skipped
    try:
        for number, row in enumerate(_split(lines, delimiter), skipped + 1):
            if max(map(len, row), default=0) > CELL_CHARACTERS:
                raise _overlong(body, f"{name}, row {number}")
            if any(cell.strip() for cell in row[width:]) and re.match(r"\s*\d", row[0]):
                raise GridfoldError(
                    f"{name}, row {number}: it has {len(row)} fields, and the header has {width}: "
                    f"{delimiter.join(row)[:120]!r}. Name every column, and put quotes around a "
                    f"number that contains {delimiter!r}."
                )
            rows.append(row[:width] + [""] * (width - len(row)))
            if len(rows) * width > 2_000_000:
                blocks.append(pd.DataFrame(rows, dtype="str"))
                rows = []
    except csv.Error:
        raise _overlong(body, f"{name}, row {number + 1}") from None
    return pd.concat([*blocks, pd.DataFrame(rows, columns=range(width), dtype="str")])


def _overlong(body: memoryview, place: str) -> GridfoldError:
    """A quote that is left open makes one cell of all that follows it."""
    if bytes(body).count(b'"') % 2:
        return GridfoldError(f"{place}: a quote is never closed. Close it, or delete it.")
    return long_cell(place)
