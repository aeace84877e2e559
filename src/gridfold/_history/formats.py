"""The tables in a file. Its first bytes, not its name, say what format it has."""

import io
import warnings
from collections.abc import Callable
from datetime import date, datetime, time, timedelta
from functools import cache, partial
from typing import Any

import pandas as pd

from gridfold._base.errors import GridfoldError
from gridfold._config.history import DataSettings
from gridfold._history.delimited import read_delimited
from gridfold._history.header import HEAD_ROWS, find_header, no_header
from gridfold._history.limits import (
    CELL_CHARACTERS,
    long_cell,
    require_columns,
    require_even_rows,
    require_rows,
    require_size,
)
from gridfold._history.quality import Log
from gridfold._history.table import RawTable
from gridfold._history.unpack import is_workbook, unpack

Sheets = dict[str, Callable[[], RawTable]]
"""Tables by title, each parsed when it is first asked for."""


def open_tables(
    path: str, name: str, encoding: str | None, limits: DataSettings, log: Log
) -> Sheets:
    """The sheets of a workbook, the members of an archive, or the one table of a plain file."""
    sheets: Sheets = {}
    for member, content in unpack(path, name, limits).items():
        label = f"{name} ({member})" if member else name
        found: Sheets
        if content.startswith(b"PAR1"):
            found = {"": partial(_guarded, _parquet, content, label, limits)}
        elif content.startswith((b"CDF\1", b"CDF\2", b"CDF\5", b"\x89HDF")):
            found = _guarded(_netcdf, content, label, limits)
        elif is_workbook(content) or content.startswith(b"\xd0\xcf\x11\xe0"):
            found = _guarded(_workbook, content, label, limits)
        else:
            own = log.about(file=label)
            found = {"": partial(read_delimited, content, label, encoding, limits, own)}
        for title, read in found.items():
            sheets["/".join(filter(None, (member, title)))] = cache(read)
    return sheets


def _guarded(read: Callable[..., Any], content: Any, name: str, limits: DataSettings) -> Any:
    """The libraries raise errors of every kind on a damaged file, and warn of harmless styles."""
    try:
        with warnings.catch_warnings(action="ignore"):
            return read(content, name, limits)
    except (GridfoldError, ImportError, MemoryError):
        raise
    except Exception as error:
        raise GridfoldError(
            f"{name}: it is damaged, or in a format that gridfold does not read ({error}). "
            "Save it again as CSV, .xlsx, Parquet or NetCDF, without a password."
        ) from None


def _from_frame(frame: pd.DataFrame, name: str) -> RawTable:
    levels = [tuple(map(str, c)) if isinstance(c, tuple) else (str(c),) for c in frame.columns]
    if any(len(title) > CELL_CHARACTERS for names in levels for title in names):
        raise long_cell(f"{name}, header")
    frame = frame.set_axis(range(len(levels)), axis=1)
    table = RawTable(name, levels, frame.set_axis(pd.RangeIndex(1, len(frame) + 1)))
    for column, kind in enumerate(frame.dtypes):
        if kind.kind == "O":
            texts = (cell for cell in frame[column].unique() if isinstance(cell, str | bytes))
            if max(map(len, texts), default=0) > CELL_CHARACTERS:
                raise long_cell(f"{name}, column {table.header[column]!r}")
    return table


def _parquet(content: bytes, name: str, limits: DataSettings) -> RawTable:
    import pyarrow as pa
    import pyarrow.parquet as pq

    file = pq.ParquetFile(pa.BufferReader(content))
    about = file.metadata
    require_rows(about.num_rows, name, limits)
    require_columns(about.num_columns, name, limits)
    declared = sum(about.row_group(i).total_byte_size for i in range(about.num_row_groups))
    require_size(max(declared, about.num_rows * about.num_columns * 8), name, limits, "unpacks to")
    # Names stay in their dictionary, since a long one that is repeated would unpack to any size.
    texts = [c.name for c in file.schema_arrow if c.type in (pa.string(), pa.large_string())]
    frame = pq.ParquetFile(pa.BufferReader(content), read_dictionary=texts).read().to_pandas()
    if any(frame.index.names) or not pd.api.types.is_integer_dtype(frame.index):
        frame = frame.reset_index(allow_duplicates=True)
    return _from_frame(frame, name)


def _netcdf(content: bytes, name: str, limits: DataSettings) -> Sheets:
    """A long table for each set of dimensions, with a column for each variable over them."""
    import netCDF4
    import xarray as xr

    with netCDF4.Dataset("history.nc", memory=content) as file:
        require_columns(len(file.variables), name, limits)
        sizes = [int(variable.size) for variable in file.variables.values()]
        require_rows(max(sizes, default=0), name, limits)
        require_size(8 * sum(sizes), name, limits, "unpacks to")
        dataset = xr.open_dataset(xr.backends.NetCDF4DataStore(file)).load()
    for dimension, index in dataset.indexes.items():
        if isinstance(index, xr.CFTimeIndex):
            dataset = dataset.assign_coords({dimension: index.strftime("%Y-%m-%d %H:%M")})
        elif len(index) and isinstance(index[0], bytes):
            dataset = dataset.assign_coords({dimension: [label.decode() for label in index]})
    groups: dict[frozenset, list[str]] = {}
    for variable, values in dataset.data_vars.items():
        if values.dims:
            groups.setdefault(frozenset(values.dims), []).append(str(variable))

    def table(variables: list[str]) -> RawTable:
        frame = dataset[variables].to_dataframe()
        units = {one: dataset[one].attrs.get("units") for one in variables}
        frame = frame.rename(columns={one: f"{one} [{u}]" for one, u in units.items() if u})
        return _from_frame(frame.reset_index(), name)

    return {"by " + " and ".join(sorted(dims)): partial(table, of) for dims, of in groups.items()}


def _workbook(content: bytes, name: str, limits: DataSettings) -> Sheets:
    import openpyxl

    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    return {
        sheet.title: partial(_guarded, _sheet, sheet, f"{name} ({sheet.title})", limits)
        for sheet in book.worksheets
    }


def _sheet(sheet: Any, name: str, limits: DataSettings) -> RawTable:
    sheet.reset_dimensions()  # Some programs state a wrong extent, which would cut rows off.
    rows: list[list[Any]] = []
    empty = 0
    for row in sheet.iter_rows(values_only=True):
        place = f"{name}, row {len(rows) + 1}"
        require_rows(len(rows), name, limits)
        require_columns(len(row), place, limits)
        require_even_rows(empty := empty + row.count(None), name)
        if any(type(cell) is str and len(cell) > CELL_CHARACTERS for cell in row):
            raise long_cell(place)
        rows.append([cell if type(cell) in (int, float) else _cell_text(cell) for cell in row])
    head = [[str(cell) for cell in row] for row in rows[:HEAD_ROWS]]
    found = find_header(head)
    if found is None:
        raise no_header(name, head)
    width, body = len(found.levels), rows[found.start :]
    require_even_rows(sum(max(width - len(row), 0) for row in body), name)
    cells = pd.DataFrame([row[:width] for row in body], dtype=object).reindex(columns=range(width))
    cells.index = pd.RangeIndex(found.start + 1, len(rows) + 1)
    preamble = "\n".join(",".join(row) for row in head[: found.top])
    return RawTable(name, found.levels, cells, preamble)


def _cell_text(cell: object) -> str:
    if cell is None:
        return ""
    # Times that were filled down by a formula drift by fractions of a second.
    if isinstance(cell, datetime):
        return (cell + timedelta(seconds=30)).isoformat(" ", "minutes")
    if isinstance(cell, time):
        cell = datetime.combine(date.min, cell) - datetime.min
    if isinstance(cell, timedelta):
        return "{:02}:{:02}".format(*divmod(round(cell.total_seconds() / 60), 60))
    return str(cell)
