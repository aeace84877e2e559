"""From a source to the readings of one series at one node: in UTC, in order, in model units."""

from pathlib import Path, PurePosixPath
from typing import Literal, NamedTuple

import numpy as np

from gridfold._base.errors import GridfoldError
from gridfold._config.explain import suggestion
from gridfold._config.history import DataSettings, Source
from gridfold._history import units
from gridfold._history.columns import Wanted, fits, select
from gridfold._history.day_rows import by_period
from gridfold._history.formats import Sheets, open_tables
from gridfold._history.intervals import intervals
from gridfold._history.names import listing, words
from gridfold._history.numbers import read_numbers
from gridfold._history.portals import ends_radiation, ninja_parameter
from gridfold._history.quality import Account, Log, spelled
from gridfold._history.table import NoTable, RawTable
from gridfold._history.time_columns import TimeColumns, time_columns
from gridfold._history.times import ASSUMED, Times, read_times
from gridfold._history.unit_names import parse_unit


class Readings(NamedTuple):
    """Values, none missing, each of which holds from `start` (minutes since 1970) for `length`."""

    start: np.ndarray
    length: np.ndarray
    values: np.ndarray
    file: str
    longitude: float | None = None
    assumed: Literal["stamp", "parts"] | None = None
    """If UTC was assumed: whether each time is one stamp, or is spread over columns."""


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
                table = by_period(sheets[title](), wanted.node)
                parts.append(self._from_table(table, source, wanted._replace(own=own)))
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

    def _times_of(
        self, table: RawTable, time: TimeColumns, rows: np.ndarray, source: Source, ends: bool
    ) -> Times:
        spelling = (source.time_zone, source.day_first, source.timestamps, source.step_minutes)
        key = (table, time, *spelling, ends)
        whole = len(rows) == len(table.cells)
        if whole and key in self._times:
            return self._times[key]
        times = read_times(
            table, time, rows, source, self._data, self._log.about(file=table.name), ends
        )
        if whole:
            self._times[key] = times
        return times

    def _from_table(self, table: RawTable, source: Source, wanted: Wanted) -> Readings:
        log = self._log.about(wanted.series, wanted.node, table.name)
        if not any(table.sample):
            raise NoTable(f"{table.name}: there are no rows below the header.")
        key = (table, source.time_column, source.period_column)
        if key not in self._columns:
            self._columns[key] = time_columns(table, source)
        time = self._columns[key]
        column, rows = select(table, time.ignored, source, wanted, log)
        times = self._times_of(
            table, time, rows, source, ends_radiation(table, table.header[column])
        )
        rows, is_profile = times.rows, wanted.kind == "profile"
        place = f"{table.name}, column {table.header[column]!r}"
        decimal = source.decimal or self._data.decimal
        values = read_numbers(table, column, rows, decimal, log)
        if np.isnan(values).all():
            raise NoTable(f"{place}: it has no values for {wanted.node}.")
        order = _in_order(times.minutes, values, table.cells.index[rows], place, log)
        times, values = times.take(order), values[order]

        if source.unit:
            unit = parse_unit(source.unit)
        else:
            unit = units.stated_unit(table, column, rows, wanted.node, is_profile)
        amounts = values if unit and unit.is_amount and not unit.minutes else None
        start, length, step = intervals(
            times, amounts, source.step_minutes, wanted.kind, place, log
        )
        model_unit = units.MODEL_UNITS[wanted.kind]
        if is_profile:
            capacity: np.ndarray | float | None
            if isinstance(source.capacity, str):
                other = table.find(source.capacity.replace("{node}", wanted.node), "capacity")
                rated = units.stated_unit(table, other, rows, wanted.node, is_profile) or unit
                installed = read_numbers(table, other, rows, decimal, log)[order]
                capacity = units.as_rate(installed, rated, 60)
            else:
                capacity = source.capacity
            values, taken = units.as_profile(values, unit, length, capacity, table, place)
        else:
            units.require_rate(unit, wanted.kind, source, place)
            values = units.as_rate(values, unit, length)
            taken = unit.name if unit else f"{model_unit} (assumed)"
            if unit is None and model_unit == "MW":
                units.doubt_title(table, log)
        if not source.unit and (text := units.unknown_unit(table, column, rows, wanted.node, unit)):
            taken = taken.replace(" (assumed)", "")
            message = f"The unit {text!r} is not known. The values were read as {taken}."
            log.add("warning", "unit", f"{message} Set `unit`, or convert them.")
            taken += f" (the file's {text!r} is not understood)"
        if unit and unit.name not in ("MW", model_unit):
            log.add("note", "unit", f"The values were converted from {unit.name}.")
        how = (table.header[column], taken, step, times.clock)
        log.accounts.append(Account(wanted.series, wanted.node, table.name, *how))
        known = ~np.isnan(values)
        found = Readings(
            start[known], length[known], values[known], table.name, ninja_parameter(table, "lon")
        )
        if times.clock != ASSUMED:
            return found
        return found._replace(assumed="parts" if len(time.used) > 1 else "stamp")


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
            "If the table holds several nodes or series, set `node_column` or `where`. "
            "If a column numbers the periods of each day, set `period_column`."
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
