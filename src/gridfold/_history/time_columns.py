"""Which columns of a table give the time, and what their names say of it."""

import re
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from gridfold._config.history import Source
from gridfold._history.dates import UNKNOWN, looks_like_date, parse_stamps
from gridfold._history.header import CALENDAR_WORDS, TIME_WORDS
from gridfold._history.names import listing, terms, words
from gridfold._history.stamps import numbers_of
from gridfold._history.table import NoTable, RawTable
from gridfold._history.zones import holds_zones

_HOUR_WORDS = {"hour", "hours", "he", "hr", "stunde", "heure", "heures", "hora", "ora", "uur"}
_PERIOD_WORDS = {
    "period",
    "periode",
    "periodo",
    "interval",
    "half",
    "quarter",
    "slot",
    "isp",
    "ptu",
}
_PERIOD_INITIALS = {"sp", "tp", "hh"}
_QUALIFIERS = {"settlement", "trading", "delivery", "opr", "number", "no", "nr", "id", "of", "day"}
_END_WORDS = {"end", "ending", "ended", "he", "to", "until", "bis", "ende", "fin", "hasta"}
_START_WORDS = {"start", "starting", "begin", "beginning", "from", "von", "beginn", "début"}
_ABOUT_TIME = TIME_WORDS | _HOUR_WORDS | _PERIOD_WORDS | _QUALIFIERS | _END_WORDS
_ABOUT_TIME |= {"valid", "local", "gmt", "cet", "cest", "uhrzeit", "fecha"}
_SECOND_CHOICE = _END_WORDS | {"local", "update", "updatetime", "created"}
_TIME_OF_DAY = re.compile(r"\d\d?:\d\d|[0-2]\d\s*-\s*[0-2]\d$")
_SAYS_END = re.compile(r"hour[- ]ending|end of (?:the |each |its )?(?:hour|interval)", re.I)


class TimeColumns(NamedTuple):
    """Positions in a table.

    `date` is one column, which may hold the time of day too, or the year, month and perhaps day.
    `clock` is none, a time of day, the hour and minute, or, if `numbered`, the number of a period
    or those of an hour and of its part.
    """

    date: tuple[int, ...]
    clock: tuple[int, ...]
    numbered: bool
    end: int | None
    """The end of each interval, where the others give its start."""
    zone: int | None
    """Each row's time zone."""
    ignored: tuple[int, ...]
    """All columns about time, used or not."""

    @property
    def used(self) -> list[int]:
        return [*self.date, *self.clock]


def time_columns(table: RawTable, source: Source) -> TimeColumns:
    names = [{*words(title), *terms(title)} for title in table.header]
    dated = [i for i, cells in enumerate(table.sample) if _mostly(cells[:20], looks_like_date)]
    parts = _calendar_parts(table, bool(dated))
    calendar = [parts[part] for part in ("year", "month", "day") if part in parts]
    zones = [i for i in range(len(names)) if i not in dated and holds_zones(table, i)]
    timed = [i for i in dated if _has_hours(table, i)]
    clocks = [
        i
        for i, cells in enumerate(table.sample)
        if i not in (*dated, *zones) and _mostly(cells[:20], _TIME_OF_DAY.match)
    ]
    numbers = [i for i in range(len(names)) if _numbers_periods(table, i, bool(timed))]

    def rank(i: int) -> tuple[bool, ...]:
        return i not in timed, bool(_SECOND_CHOICE & names[i]), not {"utc", "gmt"} & names[i]

    if source.time_column:
        date = [table.find(source.time_column, "time_column")]
    elif dated:
        date = [min(dated, key=rank)]
    elif {"year", "month"} <= parts.keys():
        date = calendar
    elif {"year", "day of the year"} <= parts.keys():
        date = [parts["year"], parts["day of the year"]]
    elif named := [i for i, name in enumerate(names) if name & {*TIME_WORDS, "month"}]:
        date = [min(named, key=lambda i: TIME_WORDS.isdisjoint(words(table.header[i])))]
    else:
        raise NoTable(
            f"{table.name}: none of the columns {listing(table.header)} holds times such as "
            "2020-01-31 13:00. Add one, or name it with `time_column`."
        )
    clock: list[int] = []
    if source.period_column:
        clock = numbers = [table.find(source.period_column, "period_column")]
    elif date[0] not in timed and not _has_fractions(table, date[0]):
        if "hour" in parts and "minute" in parts:
            clock = [parts["hour"], parts["minute"]]
        else:
            numbers = numbers or ([] if clocks else _counters(table, date))
            clock = sorted(clocks, key=rank)[:1] or sorted(numbers, key=rank)[:1]
            if not clocks:
                clock = _hour_and_part(table, numbers) or clock
    own = clock[-1] if clock else date[0]
    twins = [i for i in (clocks if clock else timed) if i != own and _END_WORDS & names[i]]
    end = next((i for i in twins if rank(i)[2] == rank(own)[2]), None)
    spare = [parts[part] for part in ("hour", "minute") if part in parts]
    return TimeColumns(
        tuple(date),
        tuple(clock),
        bool(clock) and set(clock) <= set(numbers),
        None if _END_WORDS & names[own] else end,
        next(iter(zones), None),
        (*date, *clock, *dated, *clocks, *numbers, *calendar, *spare, *zones),
    )


def _calendar_parts(table: RawTable, is_dated: bool) -> dict[str, int]:
    """Return the columns of the year, the month and so on. Beside dates, `MO` may be a node."""
    names = {name[0]: i for i, name in enumerate(map(words, table.header)) if len(name) == 1}
    return {
        part: names[part] if part in names else min(names[word] for word in known & names.keys())
        for part, known in CALENDAR_WORDS.items()
        if part in names or (known & names.keys() and not is_dated)
    }


def stated_point(table: RawTable, columns: TimeColumns) -> str | None:
    """`start` or `end`, if the header or a line above it says which of the two a time marks."""
    name = set(terms(table.header[columns.used[-1]]))
    if name & _START_WORDS or columns.end is not None:
        return "start"
    # The hourly data of the US EIA's interface has these columns, and marks the hour's end.
    from_eia = {("period",), ("respondent",)} <= set(map(words, table.header))
    # The `to` of "converted to UTC" marks no end.
    ends = name & _END_WORDS - (set() if name <= _ABOUT_TIME else {"to"})
    if ends or _SAYS_END.search(table.preamble):
        return "end"
    return "end" if from_eia and _has_hours(table, columns.date[0]) else None


def names_hours(title: str) -> bool:
    """Whether a column of numbers is named as hours, and not as other periods of the day."""
    name = set(terms(title))
    return bool(name & _HOUR_WORDS) and not name & {"half", "quarter"}


def _mostly(cells: list[str], test: Callable[[str], object]) -> bool:
    return 2 * sum(bool(test(cell)) for cell in cells) > len(cells)


def _has_hours(table: RawTable, column: int) -> bool:
    cells = table.cells[column].iloc[:200].astype("str")
    sample = pd.Series([*cells, *table.sample[column]])
    minutes = parse_stamps(sample, True).minutes
    return bool((minutes[minutes != UNKNOWN] % 1440).any())


def _has_fractions(table: RawTable, column: int) -> bool:
    """Whether the column counts days with their fractions, or seconds, and so has the hours."""
    return any(re.fullmatch(r"\d{5}[.,]\d*[1-9]\d*|\d{9,}", cell) for cell in table.sample[column])


def _numbers_periods(table: RawTable, column: int, timed: bool) -> bool:
    """Whether a column is named as the hour or period of the day, and holds such numbers."""
    name = terms(table.header[column])
    core = set(name) - _QUALIFIERS - _END_WORDS.difference(_HOUR_WORDS) - _START_WORDS
    if name and (name[0] in _HOUR_WORDS or (core and core <= _HOUR_WORDS)):
        most = 25
    elif core and core <= _PERIOD_WORDS | _HOUR_WORDS:
        most = 300
    elif core and core <= _PERIOD_INITIALS and not timed:
        most = 50
    else:
        return False
    cells = pd.Series(table.sample[column], dtype="str")
    return bool(2 * (numbers_of(cells) <= most).sum() > len(cells))


def _hour_and_part(table: RawTable, numbers: list[int]) -> list[int]:
    """The columns of an hour and of its half, quarter or twelfth, if there are both."""
    hours = [i for i in numbers if names_hours(table.header[i])]
    parts = [
        i
        for i in numbers
        if i not in hours and np.nanmax(numbers_of(table.cells[i])) in (2, 4, 6, 12)
    ]
    return [hours[0], parts[0]] if hours and parts else []


def _counters(table: RawTable, date: list[int]) -> list[int]:
    """A column that counts the rows of each day from 1, whatever its name."""
    head = table.cells.iloc[:700, :12]
    head = head[head[date[-1]].astype("str").str.strip() != ""] if date[-1] in head else head[:0]
    if len(head) < 24:
        return []
    days = head[date[-1]].to_numpy()
    same_day = days[1:] == days[:-1]
    for column in head.columns.difference(date):
        numbers = numbers_of(head[column])
        counts = (np.diff(numbers)[same_day] == 1).sum() > 0.9 * len(head)
        if counts and numbers[0] == 1 and (numbers[1:][~same_day] == 1).all():
            return [column]
    return []
