"""The tables in a file. Its first bytes, not its name, say what format it has."""

import io
import warnings
from collections.abc import Callable
from datetime import date, datetime, time, timedelta
from functools import cache, partial
from typing import Any

import pandas as pd

from gridfold._config.history import DataSettings
from gridfold._errors import GridfoldError
from gridfold._history.delimited import read_delimited
from gridfold._history.quality import Log
from gridfold._history.table import HEAD_ROWS, Table, find_header, no_header
from gridfold._history.unpack import is_workbook, require_rows, require_size, unpack

Sheets = dict[str, Callable[[], Table]]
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


def _from_frame(frame: pd.DataFrame, name: str) -> Table:
    header = [" ".join(map(str, c)) if isinstance(c, tuple) else str(c) for c in frame.columns]
    frame = frame.set_axis(range(len(header)), axis=1)
    return Table(name, header, frame.set_axis(pd.RangeIndex(1, len(frame) + 1)))


def _parquet(content: bytes, name: str, limits: DataSettings) -> Table:
    import pyarrow as pa
    import pyarrow.parquet as pq

    file = pq.ParquetFile(pa.BufferReader(content))
    about = file.metadata
    require_rows(about.num_rows, name, limits)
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

    def table(variables: list[str]) -> Table:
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


def _sheet(sheet: Any, name: str, limits: DataSettings) -> Table:
    sheet.reset_dimensions()  # Some programs state a wrong extent, which would cut rows off.
    rows = []
    for row in sheet.iter_rows(values_only=True):
        rows.append([cell if type(cell) in (int, float) else _cell_text(cell) for cell in row])
        require_rows(len(rows) - 1, name, limits)
    head = [[str(cell) for cell in row] for row in rows[:HEAD_ROWS]]
    found = find_header(head)
    if found is None:
        raise no_header(name, head)
    header, start = found
    cells = pd.DataFrame(rows[start:], dtype=object).reindex(columns=range(len(header)))
    cells.index = pd.RangeIndex(start + 1, len(rows) + 1)
    preamble = "\n".join(",".join(row) for row in head[:start])
    return Table(name, header, cells, preamble)


def _cell_text(cell: object) -> str:
    # Times that were filled down by a formula drift by fractions of a second.
    if isinstance(cell, datetime):
        return (cell + timedelta(seconds=30)).isoformat(" ", "minutes")
    if isinstance(cell, time):
        cell = datetime.combine(date.min, cell) - datetime.min
    if isinstance(cell, timedelta):
        return "{:02}:{:02}".format(*divmod(round(cell.total_seconds() / 60), 60))
    return "" if cell is None else str(cell)
