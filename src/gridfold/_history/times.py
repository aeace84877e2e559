"""Which columns of a table give the time, and that time in UTC."""

import re
from collections.abc import Callable
from datetime import tzinfo
from typing import NamedTuple

import numpy as np
import pandas as pd

from gridfold._config.history import DataSettings, Source, time_zone_of
from gridfold._errors import GridfoldError
from gridfold._history.dates import UNKNOWN, DayOrderError, Stamps, looks_like_date, parse_stamps
from gridfold._history.portals import is_entsoe, stated_zone
from gridfold._history.quality import Log, spelled
from gridfold._history.table import TIME_WORDS, NoTable, Table, listing, words

_PARTS = ("year", "month", "day", "hour", "minute")
_HOUR_WORDS = {"hour", "he", "hr", "stunde", "heure", "hora", "ora"}
_HOUR = re.compile(r"([01]?\d|2[0-4])(\.0)?")
_SECOND_CHOICE = {"end", "to", "until", "bis", "local", "update", "updatetime", "created"}
_EXCEL_DAYS_TO_1970 = 25569


class TimeColumns(NamedTuple):
    """The columns that make up the time (a date, a date and an hour, or `_PARTS`), and the rest."""

    used: list[int]
    ignored: list[int]


class Times(NamedTuple):
    """The rows that have a time, by position in the table, and their minutes since 1970 in UTC."""

    rows: np.ndarray
    minutes: np.ndarray
    stamped_at: str


def time_columns(table: Table, source: Source) -> TimeColumns:
    names = [words(title) for title in table.header]
    dated = [i for i, cells in enumerate(table.sample) if _mostly(cells[:20], looks_like_date)]
    clocks = [
        i
        for i, cells in enumerate(table.sample)
        if i not in dated
        and (
            _mostly(cells, lambda cell: re.match(r"\d\d?:\d\d", cell))
            or (names[i][:1] and names[i][0] in _HOUR_WORDS and _mostly(cells, _HOUR.fullmatch))
        )
    ]
    parts = [names.index((part,)) for part in _PARTS if (part,) in names]
    named = [i for i, name in enumerate(names) if TIME_WORDS.intersection(name)]
    timed = [i for i in dated if _has_hours(table, i)]
    if source.time_column:
        used = [table.find(source.time_column, "time_column")]
    elif dated:

        def rank(i: int) -> tuple[bool, ...]:
            late = bool(_SECOND_CHOICE.intersection(names[i]))
            return i not in timed, late, not {"utc", "gmt"}.intersection(names[i])

        used = [min(dated, key=rank)]
    elif [names[i][0] for i in parts[:3]] == list(_PARTS[:3]):
        used = parts
    elif named:
        used = named[:1]
    else:
        raise NoTable(
            f"{table.name}: none of the columns {listing(table.header)} holds times such as "
            "2020-01-31 13:00. Add one, or name it with `time_column`."
        )
    if len(used) == 1 and used[0] not in timed:
        used += clocks[:1]
    return TimeColumns(used, [*used, *dated, *clocks, *parts])


def _mostly(cells: list[str], test: Callable[[str], object]) -> bool:
    return 2 * sum(bool(test(cell)) for cell in cells) > len(cells)


def _has_hours(table: Table, column: int) -> bool:
    cells = table.cells[column].iloc[:200].astype("str")
    sample = pd.Series([*cells, *table.sample[column]])
    minutes = parse_stamps(sample, True).minutes
    return bool((minutes[minutes != UNKNOWN] % 1440).any())


def read_times(
    table: Table, used: list[int], rows: np.ndarray, source: Source, data: DataSettings, log: Log
) -> Times:
    """The UTC time of `rows`. Empty rows, repeated headers and a footer are passed over."""
    day_first = data.day_first if source.day_first is None else source.day_first
    cells = table.cells[used].iloc[rows] if len(rows) < len(table.cells) else table.cells[used]
    try:
        stamps = _stamps(cells, day_first, True if is_entsoe(table) else None)
    except DayOrderError as example:
        raise GridfoldError(
            f"{table.name}, column {table.header[used[0]]!r}: {example} may have the day or the "
            "month first, and no date of the file settles it. Set `day_first` to true or false."
        ) from None
    known = stamps.minutes != UNKNOWN
    if not known.all():
        _require_no_data(table, used, rows, known, log)
    rows, minutes, offsets = rows[known], stamps.minutes[known], stamps.offsets[known]
    stamped_at = source.timestamps or data.timestamps or ("end" if stamps.ends_at_24 else "start")
    if stamped_at == "end" and not (source.timestamps or data.timestamps):
        message = "Hours run from 1 to 24, so each time was read as the end of its interval."
        log.add("note", "timestamps", message + " Else set `timestamps: start`.")
    zone = source.time_zone or stated_zone(table, used[0]) or data.time_zone or "UTC"
    naive = np.isnan(offsets)
    if zone != "UTC" and naive.any():
        # An interval belongs to the clock that ran during it, not to the one after its end.
        inside = minutes[naive] - (stamped_at == "end" and _skips_start(minutes, zone))
        offsets[naive] = _offsets(inside, time_zone_of(zone), log)
        log.add("note", "time_zone", f"Times were converted from {zone} to UTC.")
    else:
        offsets[naive] = 0
    real = ~np.isnan(offsets)
    return Times(rows[real], minutes[real] - offsets[real].astype(np.int64), stamped_at)


def _skips_start(minutes: np.ndarray, zone: str) -> bool:
    """Whether the hour before the spring change ends at 02:00, on the old clock, not at 03:00."""
    local = pd.DatetimeIndex(minutes.astype("datetime64[m]"))
    summer = np.ones(len(local), bool)
    lost = local.tz_localize(time_zone_of(zone), ambiguous=summer, nonexistent="NaT").isna()
    return bool(lost.any())


def _stamps(cells: pd.DataFrame, day_first: bool | None, usual: bool | None) -> Stamps:
    first = cells.iloc[:, 0]
    no_offsets = np.full(len(cells), np.nan)
    if cells.shape[1] > 2:
        year, month, day, *clock = (_whole(cells[column]) for column in cells)
        minute = clock[1].str.zfill(2) if len(clock) > 1 else "00"
        text = year + "-" + month + "-" + day + (" " + clock[0] + ":" + minute if clock else "")
        return parse_stamps(text, None)
    if cells.shape[1] == 2:
        day = first.astype("str").str.replace(r"[ T]00:00(:00)?$", "", regex=True)
        clock_text = _whole(cells.iloc[:, 1]).str.replace(
            r"^(\d+:\d+)-(\d+:\d+)$", r"\1", regex=True
        )
        return parse_stamps(day + " " + clock_text.mask(clock_text == ""), day_first, usual)
    if pd.api.types.is_datetime64_any_dtype(first):
        index = pd.DatetimeIndex(first)
        if index.tz is not None:
            index, no_offsets = index.tz_convert(None), np.zeros(len(index))
        return Stamps(index.round("min").to_numpy("datetime64[m]").view(np.int64), no_offsets)
    head = [str(cell).strip() for cell in first.iloc[:50].dropna()]
    if not any(map(looks_like_date, head)):
        # Spreadsheets count days from 1900, and programs count seconds or less from 1970.
        numbers = pd.to_numeric(first.astype("str").str.replace(",", "."), errors="coerce")
        typical = numbers.median()
        for low, high, per_minute in ((1e8, 5e9, 60), (1e11, 5e12, 6e4)):
            if low < typical < high:
                return Stamps(_rounded(numbers / per_minute), np.zeros(len(cells)))
        if 1e4 < numbers.min() < 8e4:
            return Stamps(_rounded((numbers - _EXCEL_DAYS_TO_1970) * 1440), no_offsets)
    return parse_stamps(first, day_first, usual)


def _whole(cells: pd.Series) -> pd.Series:
    return cells.astype("str").str.strip().str.removesuffix(".0")


def _rounded(minutes: pd.Series) -> np.ndarray:
    return minutes.where(minutes.abs() < 1e9).round().fillna(UNKNOWN).to_numpy(np.int64)


def _require_no_data(
    table: Table, used: list[int], rows: np.ndarray, known: np.ndarray, log: Log
) -> None:
    """Refuse a row of data whose time cannot be read."""
    last = rows[known][-1] if known.any() else len(table.cells)
    text = table.cells.iloc[rows[~known]].astype("str").fillna("")
    filled = np.any([text[column].str.strip() != "" for column in text], axis=0)
    for position, (row, *cells) in zip(
        rows[~known][filled], text[filled].itertuples(), strict=True
    ):
        time = " ".join(cells[column].strip() for column in used).strip()
        repeated_header = words(cells[used[0]]) == words(table.header[used[0]]) != ()
        alone = sum(bool(cell.strip()) for cell in cells) == 1
        if repeated_header or cells[0].lstrip().startswith("#"):
            continue
        if known.any() and (position > last or alone) and not re.match(r"\d", time):
            shown = " ".join(cells).strip()[:80]
            log.add("repair", "skipped_row", f"Row {row} has no time and was left out: {shown!r}.")
            continue
        raise GridfoldError(
            f"{table.place(row, used[0])}: {time[:80]!r} is not a date and time. Write it like "
            "2020-01-31 13:00. If day and month are mixed up, set `day_first`."
        )


def _offsets(minutes: np.ndarray, zone: tzinfo, log: Log) -> np.ndarray:
    """Minutes ahead of UTC for times on a local clock, and NaN for the hour lost in spring."""
    steps = np.sign(np.diff(minutes))
    order = slice(None, None, -1 if steps.sum() < 0 else 1)
    # The hour that autumn repeats is summer time when it first comes.
    series = pd.Series(minutes[order])
    summer = (series.groupby(series).cumcount().to_numpy() % 2 == 0)[order]
    local = pd.DatetimeIndex(minutes.astype("datetime64[m]"))
    utc = local.tz_localize(zone, ambiguous=summer, nonexistent="NaT").tz_convert(None)
    offsets = np.array((local - utc) / pd.Timedelta(minutes=1), float)
    for hour in np.unique(minutes[np.isnan(offsets)] // 60):
        message = f"The local hour {spelled(hour * 60)} does not exist. Its rows were left out."
        log.add("repair", "clock_change", message)
    if min((steps > 0).sum(), (steps < 0).sum()) > len(steps) / 20:
        winter = local.tz_localize(zone, ambiguous=~summer, nonexistent="NaT").tz_convert(None)
        if (winter != utc)[~utc.isna()].any():
            message = "The rows are unsorted, so the two hours of autumn's change may be swapped."
            log.add("warning", "clock_change", message)
    return offsets
