"""The time of each row in UTC, and the point of its interval that the time marks."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from gridfold._base.errors import GridfoldError
from gridfold._config.history import DataSettings, Source, time_zone_of
from gridfold._history.clocks import row_offsets
from gridfold._history.dates import UNKNOWN, DayOrderError, Stamps, looks_like_date
from gridfold._history.names import terms, words
from gridfold._history.periods import Periods, period_stamps
from gridfold._history.portals import is_entsoe
from gridfold._history.quality import Log
from gridfold._history.stamps import (
    date_stamps,
    numbers_of,
    on_their_steps,
    ordinal_stamps,
    with_clock,
)
from gridfold._history.table import RawTable
from gridfold._history.time_columns import TimeColumns, stated_point
from gridfold._history.zones import american_zone, zone_above, zone_of_column, zones_of_rows

ASSUMED = "UTC (assumed)"


class Times(NamedTuple):
    """The rows that have a time, by position in the table, and their minutes since 1970 in UTC."""

    rows: np.ndarray
    minutes: np.ndarray
    offsets: np.ndarray
    """Minutes by which the file's clock is ahead of UTC."""
    lengths: np.ndarray
    """The minutes that a row says it covers, or NaN."""
    stamped_at: str | None
    """`start`, `middle` or `end`. None where nothing says so."""
    zone: str | None
    clock: str
    """The clock, in words."""

    def take(self, order: np.ndarray | slice) -> "Times":
        rows, minutes, offsets, lengths = (values[order] for values in self[:4])
        return self._replace(rows=rows, minutes=minutes, offsets=offsets, lengths=lengths)


def read_times(
    table: RawTable,
    columns: TimeColumns,
    rows: np.ndarray,
    source: Source,
    data: DataSettings,
    log: Log,
    is_known_to_end: bool = False,
) -> Times:
    """The UTC time of `rows`. Empty rows, repeated headers and a footer are passed over."""
    day_first = data.day_first if source.day_first is None else source.day_first
    stamps, numbers = _parsed(table, columns, rows, day_first)
    known = (stamps.minutes != UNKNOWN) & ~np.isnan(numbers)
    if not known.all():
        _require_no_data(table, columns, rows, known, log)
    rows, stamps = rows[known], stamps.take(known)

    zone, of_rows, unknown = _zone(table, columns, rows, source, data)
    stated = "end" if is_known_to_end else stated_point(table, columns)
    point = source.timestamps or stated or data.timestamps
    if stated == "end" and not source.timestamps:
        message = "The file says that its times mark the end of their interval."
        log.add("note", "timestamps", message + " Else give its source `timestamps: start`.")
    if columns.numbered:
        column, index = columns.clock[-1], table.cells.index[rows]
        periods = Periods(
            stamps.minutes // 1440 * 1440,
            numbers[known].astype(np.int64),
            table.header[column],
            lambda position: table.place(index[position], column),
        )
        stamps, point = period_stamps(periods, zone, source.step_minutes, point, log)
    else:
        stamps = _regular(stamps, point, log)
        stamps, point = _ends_of_days(stamps, point, stated == "end" == point, log)

    minutes, offsets = stamps.minutes, stamps.offsets
    if of_rows is not None:
        offsets = np.where(np.isnan(offsets) | columns.numbered, of_rows, offsets)
    naive = np.isnan(offsets)
    if zone is None and naive.any():
        _doubt_utc(table, columns, stamps, log)
    if zone in (None, "UTC") or not naive.any():
        offsets[naive] = 0
    else:
        offsets[naive] = row_offsets(minutes[naive], time_zone_of(zone), point == "end", log)
    if not (naive.any() or columns.numbered) or of_rows is not None:
        zone, clock = None, "as each time states"
    elif unknown:
        clock = f"{zone or 'UTC'} (the file's {unknown[:40]!r} is not understood)"
        message = f"The file gives its clock as {unknown[:40]!r}, which gridfold does not know."
        log.add(
            "warning", "time_zone", f"{message} It was read as {zone or 'UTC'}. Set `time_zone`."
        )
    else:
        clock = zone or ASSUMED
    if zone not in (None, "UTC"):
        log.add("note", "time_zone", f"Times were converted from {zone} to UTC.")
    real = ~np.isnan(offsets)
    ahead = np.nan_to_num(offsets).astype(np.int64)
    return Times(rows, minutes - ahead, ahead, stamps.lengths, point, zone, clock).take(real)


def _parsed(
    table: RawTable, columns: TimeColumns, rows: np.ndarray, day_first: bool | None
) -> tuple[Stamps, np.ndarray]:
    """The times as they are written, and the numbers of the periods, which are 0 if none."""

    def cells(*chosen: int) -> pd.DataFrame:
        some = table.cells[list(chosen)]
        return some.iloc[rows] if len(rows) < len(some) else some

    usual = True if is_entsoe(table) else None
    try:
        if words(table.header[columns.date[-1]]) == ("doy",):
            dates = ordinal_stamps(cells(*columns.date))
        else:
            dates = date_stamps(cells(*columns.date), day_first, usual)
        if columns.numbered:
            numbers, *part = (numbers_of(one) for _, one in cells(*columns.clock).items())
            if part:
                numbers = (numbers - (0 not in numbers)) * np.nanmax(part) + part[0]
            return dates, numbers
        stamps = with_clock(dates, cells(*columns.clock)) if columns.clock else dates
        if columns.end is not None:
            last = cells(columns.end)
            ends = with_clock(dates, last) if columns.clock else date_stamps(last, day_first, usual)
            stamps = stamps.until(ends.minutes)
    except DayOrderError as example:
        raise GridfoldError(
            f"{table.name}, column {table.header[columns.date[0]]!r}: {example} may have the day "
            "or the month first, and no date of the file settles it. "
            "Set `day_first` to true or false."
        ) from None
    return stamps, np.zeros(len(rows))


def _zone(
    table: RawTable, columns: TimeColumns, rows: np.ndarray, source: Source, data: DataSettings
) -> tuple[str | None, np.ndarray | None, str]:
    """Return the zone, or else each row's offset, and a stated clock that is not understood."""
    named = next(filter(None, (zone_of_column(table, column) for column in columns.used)), None)
    if zone := source.time_zone or named:
        return zone, None, ""
    stated, text = zone_above(table)
    if stated == "UTC" and "local" in terms(table.header[columns.used[-1]]):
        stated, text = None, ""
    if columns.zone is not None:
        of_rows, text = zones_of_rows(table.cells[columns.zone].iloc[rows])
        if isinstance(of_rows, np.ndarray):
            return None, of_rows, ""
        stated = of_rows
    american = next(filter(None, (american_zone(table.header[i]) for i in columns.used)), None)
    return stated or data.time_zone or american, None, "" if stated else text


def _regular(stamps: Stamps, point: str | None, log: Log) -> Stamps:
    moved = (minutes := on_their_steps(stamps.minutes)) - stamps.minutes
    if np.median(moved) > 1 and point is None:
        message = (
            f"The times lie {np.median(moved):g} minutes before their steps, and were read as "
        )
        log.add("warning", "timestamps", f"{message}their starts. Else set `timestamps: end`.")
    elif moved.any():
        message = f"Times up to {np.abs(moved).max()} min off their steps were put on them."
        log.add("repair", "timestamps", message)
    return stamps._replace(minutes=minutes)


def _doubt_utc(table: RawTable, columns: TimeColumns, stamps: Stamps, log: Log) -> None:
    """Times are about to be read as UTC, for want of a zone. Object if the file says otherwise."""
    title = table.header[columns.used[-1]]
    if stamps.unclear_zone:
        raise GridfoldError(
            f"{table.name}, column {title!r}: {stamps.unclear_zone} does not tell which clock the "
            "times are on. Set `time_zone`, such as America/Chicago or UTC+08:00."
        )
    if "local" in terms(title):
        message = f"The column {title!r} is on a local clock, and was read as UTC."
        log.add("warning", "time_zone", message + " Set `time_zone`.")


def _ends_of_days(
    stamps: Stamps, point: str | None, named_end: bool, log: Log
) -> tuple[Stamps, str | None]:
    """Find times that mark ends by how a day closes: at 24:00, or at 00:00 of the same date."""
    minutes = stamps.minutes
    midnight = minutes % 1440 == 0
    if midnight.all():
        # The week ending on 7 January includes that day.
        return stamps._replace(minutes=minutes + 1440 * named_end), point
    back = np.diff(minutes, prepend=minutes[0])
    closing = midnight & (back > -1440) & (back <= -1260) & (np.roll(back, 1) > 0)
    wraps = closing.any() and (closing == midnight).all()
    if point is None and (wraps or stamps.ends_at_24):
        message = "Each day closes with midnight, so a time was read as the end of its interval."
        log.add("note", "timestamps", message + " Else set `timestamps: start`.")
        point = "end"
    if wraps and point == "end":
        stamps = stamps._replace(minutes=minutes + 1440 * closing)
    return stamps, point


def _require_no_data(
    table: RawTable, columns: TimeColumns, rows: np.ndarray, known: np.ndarray, log: Log
) -> None:
    """Refuse a row of data whose time cannot be read."""
    used = columns.used
    last = rows[known][-1] if known.any() else len(table.cells)
    text = table.cells.iloc[rows[~known]].astype("str").fillna("")
    filled = np.any([text[column].str.strip() != "" for column in text], axis=0)
    names = [{(), *map(words, levels)} for levels in table.levels]
    for position, (row, *cells) in zip(
        rows[~known][filled], text[filled].itertuples(), strict=True
    ):
        time = " ".join(cells[column].strip() for column in used).strip()
        repeated_header = () != words(cells[used[0]]) in names[used[0]] or all(
            words(cell) in own for cell, own in zip(cells, names, strict=True)
        )
        alone = sum(bool(cell.strip()) for cell in cells) == 1
        if repeated_header or cells[0].lstrip().startswith("#"):
            continue
        if known.any() and (position > last or alone) and not re.match(r"\d", time):
            shown = " ".join(cells).strip()[:80]
            log.add("repair", "skipped_row", f"Row {row} has no time and was left out: {shown!r}.")
            continue
        what, like = "a date and time", "2020-01-31 13:00"
        if columns.numbered:
            what, like = "a date and the number of a period", "2020-01-31 and 27"
        column = used[-1] if looks_like_date(cells[used[0]]) else used[0]
        raise GridfoldError(
            f"{table.place(row, column)}: {time[:80]!r} is not {what}. Write it like {like}. "
            "If day and month are mixed up, set `day_first`."
        )
    if not known.any():
        raise GridfoldError(f"{table.name}: the column {table.header[used[0]]!r} holds no times.")
