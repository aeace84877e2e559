"""From a source to the readings of one series at one node: in UTC, in order, in model units."""

from pathlib import Path, PurePosixPath
from typing import NamedTuple

import numpy as np

from gridfold._config.explain import suggestion
from gridfold._config.history import DataSettings, Source
from gridfold._errors import GridfoldError
from gridfold._history import units
from gridfold._history.columns import Wanted, fits, select
from gridfold._history.formats import Sheets, open_tables
from gridfold._history.numbers import read_numbers
from gridfold._history.portals import ninja_parameter
from gridfold._history.quality import Log, spelled
from gridfold._history.table import NoTable, Table, listing, words
from gridfold._history.times import TimeColumns, Times, read_times, time_columns

# Longer steps than these, in minutes, would hide the peaks and lulls that size a grid.
_LONGEST_STEP = {"profile": 180, "demand": 180}


class Readings(NamedTuple):
    """Values, none missing, each of which holds from `start` (minutes since 1970) for `length`."""

    start: np.ndarray
    length: np.ndarray
    values: np.ndarray
    file: str
    longitude: float | None = None


class Reader:
    """Reads sources, and keeps the last file open for the nodes and series that follow."""

    def __init__(self, data: DataSettings, log: Log) -> None:
        self._data, self._log = data, log
        self._open: tuple[object, Sheets] = (None, {})
        self._columns: dict[tuple, TimeColumns] = {}
        self._times: dict[tuple, Times] = {}

    def read(self, source: Source, wanted: Wanted) -> list[Readings]:
        """One part for each of the file's tables that has the node. `NoTable` if none has."""
        parts, refusals = [], []
        sheets = self._sheets(source)
        for title in _titles(sheets, source, wanted):
            # A sheet that is named after the node is about that node.
            own = wanted.own or _is_named(title, wanted.node)
            try:
                parts.append(self._from_table(sheets[title](), source, wanted._replace(own=own)))
            except NoTable as refusal:
                refusals.append(str(refusal))
        if not parts:
            guessed = {
                one.message
                for one in self._log.findings
                if one.issue == "encoding" and one.file.startswith(_shown(source))
            }
            reasons = [*refusals[:5], *guessed] or [f"{_shown(source)}: it holds no table."]
            raise NoTable("\n  ".join(reasons))
        return parts

    def _sheets(self, source: Source) -> Sheets:
        encoding = source.encoding or self._data.encoding
        if self._open[0] != (source.path, encoding):
            self._open, self._columns, self._times = (None, {}), {}, {}
            sheets = open_tables(source.path, _shown(source), encoding, self._data, self._log)
            self._open = ((source.path, encoding), sheets)
        return self._open[1]

    def _times_of(self, table: Table, used: list[int], rows: np.ndarray, source: Source) -> Times:
        key = (table, *used, source.time_zone, source.day_first, source.timestamps)
        whole = len(rows) == len(table.cells)
        if whole and key in self._times:
            return self._times[key]
        times = read_times(table, used, rows, source, self._data, self._log.about(file=table.name))
        if whole:
            self._times[key] = times
        return times

    def _from_table(self, table: Table, source: Source, wanted: Wanted) -> Readings:
        log = self._log.about(wanted.series, wanted.node, table.name)
        if not any(table.sample):
            raise NoTable(f"{table.name}: there are no rows below the header.")
        if (table, source.time_column) not in self._columns:
            self._columns[table, source.time_column] = time_columns(table, source)
        time = self._columns[table, source.time_column]
        column, rows = select(table, time.ignored, source, wanted, log)
        rows, minutes, stamped_at = self._times_of(table, time.used, rows, source)
        place = f"{table.name}, column {table.header[column]!r}"
        decimal = source.decimal or self._data.decimal
        values = read_numbers(table, column, rows, decimal, log)
        if np.isnan(values).all():
            raise NoTable(f"{place}: it has no values for {wanted.node}.")
        order = _in_order(minutes, values, table.cells.index[rows], place, log)
        minutes, values = minutes[order], values[order]
        start, length = _intervals(minutes, stamped_at, wanted.kind, place, log)

        unit = source.unit or units.stated_unit(table, column, rows)
        if wanted.kind == "profile":
            capacity: np.ndarray | float | None
            if isinstance(source.capacity, str):
                other = table.find(source.capacity.replace("{node}", wanted.node), "capacity")
                capacity = read_numbers(table, other, rows, decimal, log)[order]
                capacity = units.as_rate(
                    capacity, units.stated_unit(table, other, rows) or unit, 60
                )
            else:
                capacity = source.capacity
            values = units.as_profile(values, unit, length, capacity, table, place)
        else:
            units.require_rate(unit, wanted.kind, source, place)
            values = units.as_rate(values, unit, length)
        if unit not in (None, "MW", "kg/h", "per_unit"):
            log.add("note", "unit", f"The values were converted from {unit}.")
        known = ~np.isnan(values)
        longitude = ninja_parameter(table, "lon")
        return Readings(start[known], length[known], values[known], table.name, longitude)


def _shown(source: Source) -> str:
    """The shortest name by which the user knows the file."""
    path = Path(source.path)
    return str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)


def _is_named(title: str, name: str) -> bool:
    path = PurePosixPath(title)
    return bool(title) and words(name) in map(words, (title, path.name, path.stem, path.parent))


def _titles(sheets: Sheets, source: Source, wanted: Wanted) -> list[str]:
    """The sheet that is named, else that of the series or node, else all of them, as by year."""
    for name in filter(None, (source.sheet, wanted.series, wanted.node)):
        if titles := [title for title in sheets if _is_named(title, name)]:
            return titles
        if source.sheet:
            raise GridfoldError(
                f"{_shown(source)}: there is no sheet or member {name!r}. "
                + suggestion(name, filter(None, sheets))
            )
    fitting = [title for title in sheets if len(sheets) == 1 or fits(title, wanted)]
    if sheets and not fitting:
        raise NoTable(f"{_shown(source)}: set `sheet` to one of {listing(list(sheets))}.")
    return fitting


def _in_order(
    minutes: np.ndarray, values: np.ndarray, rows: np.ndarray, place: str, log: Log
) -> np.ndarray | slice:
    """The positions that sort the rows by time, with each time once."""
    if (np.diff(minutes) > 0).all():
        return slice(None)
    order = np.lexsort((np.isnan(values), minutes))
    repeats = np.diff(minutes[order], prepend=minutes.min() - 1) == 0
    later, earlier = order[repeats], order[np.flatnonzero(repeats) - 1]
    clash = np.flatnonzero((values[later] != values[earlier]) & ~np.isnan(values[later]))
    if len(clash):
        first, second = earlier[clash[0]], later[clash[0]]
        remedy = (
            "If the table holds several nodes or series, set `node_column` or `where`."
            if len(clash) > len(order) / 10
            else "If the clock went back then, set `time_zone`, such as Europe/Paris. "
            "Else delete one of the rows."
        )
        raise GridfoldError(
            f"{place}: rows {rows[first]} and {rows[second]} are both for "
            f"{spelled(minutes[first])}, with the values {values[first]:g} and {values[second]:g}. "
            + remedy
        )
    if len(later):
        span = (minutes[later[0]], minutes[later[-1]] + 1)
        log.add("repair", "duplicate", f"Left out {len(later)} rows that repeat another.", span)
    return order[~repeats]


def _intervals(
    minutes: np.ndarray, stamped_at: str, kind: str, place: str, log: Log
) -> tuple[np.ndarray, np.ndarray]:
    """When each reading starts and how long it holds, also where the step changes or rows lack."""
    steps = np.diff(minutes)
    usual = int(np.sort(steps)[(len(steps) - 1) // 2]) if len(steps) else 60
    if usual > _LONGEST_STEP.get(kind, 31 * 1440):
        raise GridfoldError(
            f"{place}: the rows are {usual / 60:g} hours apart, which is too coarse for an hourly "
            "plan. Export hours or less. If the times of day were lost in saving, export again."
        )
    if (steps == 60).all():
        length = np.full(len(minutes), 60)
    else:
        around = np.pad(steps[::-1] if stamped_at == "end" else steps, 2, mode="edge")
        before, own, after = around[1:-2], around[2:-1], around[3:]
        # A step that is longer than those on both sides of it is a gap.
        longest = max(usual, 60) + (0 if usual < 1440 else 60 if usual < 28 * 1440 else 3 * 1440)
        length = np.minimum(own, np.maximum(before, after))
        length = np.where(length > longest, np.minimum(np.minimum(before, after), usual), length)
        length = length[::-1] if stamped_at == "end" else length
    start = minutes - {"start": 0, "middle": length // 2, "end": length}[stamped_at]
    span = (start[0], start[-1] + length[-1])
    if usual > 60:
        message = f"Each value was held for its {usual / 60:g} hours, which smooths the series."
        log.add("warning" if kind in _LONGEST_STEP else "repair", "step", message, span)
    elif (length != 60).any() or (start % 60).any():
        found = ", ".join(map(str, np.unique(length)[:6]))
        log.add("repair", "step", f"Steps of {found} minutes were averaged over UTC hours.", span)
    return start, length
