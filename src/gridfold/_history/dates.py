"""Dates and times in their many spellings."""

import re
import unicodedata
from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import ArrayLike

UNKNOWN = np.iinfo(np.int64).min
"""Stands for the time of a cell that holds none."""

_MONTHS = {
    name: number
    for number, names in enumerate(
        (
            "jan ene gen",
            "feb fev",
            "mar mrz maa mrt",
            "apr avr abr",
            "may mai mei mag maj",
            "jun juin giu",
            "jul juil lug",
            "aug aou ago",
            "sep set",
            "oct okt ott out",
            "nov",
            "dec dez dic",
        ),
        1,
    )
    for name in names.split()
}
# Both Python and Arrow run this pattern. It cuts a cell into the date and all that follows.
_NAME = r"[^\d\s.,/:;|+-]{3,10}\.?"
_CUT = (
    rf"^[\s']*(?:{_NAME},? )??(?P<day>"
    r"\d{4}[-/.年] ?\d\d?[-/.月] ?\d\d?日?"
    r"|\d\d?[-/.] ?\d\d?[-/.] ?(?:\d{4}|\d\d)"
    rf"|\d\d?(?i:\.|st|nd|rd|th)?[- /]?{_NAME}[- /,]*(?:\d{{4}}|\d\d)"
    rf"|{_NAME} +\d\d?(?i:st|nd|rd|th)?,? \d{{4}}"
    r"|(?:19|20|21)\d\d[01]\d[0-3]\d"
    r")(?P<rest>.*)$"
)
_CLOCK = re.compile(
    r"[\sT,_:.-]*(?:(?:at )?(?P<hour>\d\d?)(?:[:.h]?(?P<minute>\d\d))?"
    r"(?:[:.]?(?P<second>\d\d)(?:[.,]\d+)?)?(?: ?(?:h|uhr)\b)?"
    r"\s*(?:(?P<half>[ap])\.? ?m\.?)?"
    r"\s*(?:(?:UTC|GMT)?(?P<sign>[+-])(?P<hours>\d\d?)(?::?(?P<minutes>\d\d))?"
    r"|\(?(?P<zone>[A-Z/]{1,9})\)?)?"
    r"(?P<until>\s+(?:-|\u2013|to)\s+\d.*|[/\u2013]\d.*)?)?\s*",
    re.I,
)
ZONES = {"Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "BST": 1, "CET": 1, "CEST": 2}
ZONES |= {"MEZ": 1, "MESZ": 2, "EET": 2, "EEST": 3, "EST": -5, "EDT": -4, "PST": -8, "PDT": -7}
ZONES |= {"CDT": -5, "MST": -7, "MDT": -6, "AKST": -9, "AKDT": -8, "HST": -10, "JST": 9}
ZONES |= {"AEST": 10, "AEDT": 11, "AWST": 8, "NZST": 12, "NZDT": 13}
# A month or an ISO week, with no day.
_LONG_PERIOD = re.compile(
    r"(?P<year>(?:19|20|21)\d\d)(?:[-/m](?P<month>\d\d?)|-?w(?P<week>\d\d))"
    rf"|(?:(?P<number>\d\d?)[-/]|(?P<name>{_NAME})[- /])"
    r"(?P<after>(?:19|20|21)\d\d|(?<=[a-z]-)\d\d)",
    re.I,
)
_LONGEST_STATED = 180
_EPOCH = date(1970, 1, 1).toordinal()


class Stamps(NamedTuple):
    """For each row: minutes since 1970 on the file's clock, minutes ahead of UTC, minutes covered.

    The last two are NaN where the row does not state them.
    """

    minutes: np.ndarray
    offsets: np.ndarray
    lengths: np.ndarray
    ends_at_24: bool = False
    unclear_zone: str = ""
    """An abbreviation beside the times that several clocks share, such as IST."""

    @classmethod
    def of(cls, minutes: np.ndarray, offsets: ArrayLike = np.nan) -> "Stamps":
        return cls(minutes, np.full(len(minutes), offsets, float), np.full(len(minutes), np.nan))

    def take(self, rows: np.ndarray) -> "Stamps":
        return Stamps(self.minutes[rows], self.offsets[rows], self.lengths[rows], *self[3:])

    def until(self, ends: np.ndarray) -> "Stamps":
        """With the lengths that a column of ends gives."""
        lengths = np.where(ends == UNKNOWN, np.nan, ends.astype(float) - self.minutes)
        wrapped = np.where(lengths < -1440 + _LONGEST_STATED + 1, lengths + 1440, lengths)
        return self._replace(lengths=_plausible(wrapped))


class _Clock(NamedTuple):
    """Minutes after midnight, minutes ahead of UTC, and the time of day of an interval's end."""

    minutes: float = np.nan
    offset: float = np.nan
    end: float = np.nan
    unclear_zone: str = ""


class DayOrderError(ValueError):
    """The dates leave open whether the day or the month comes first. Holds an example."""


def looks_like_date(text: str) -> bool:
    if _first_day(text) != UNKNOWN:
        return True
    cut = re.match(_CUT, text[:200])
    if cut is None or (cut["day"].isdigit() and re.fullmatch(r"[.,]\d+|\d", cut["rest"])):
        return False
    known = any(_day(cut["day"], day_first) != UNKNOWN for day_first in (True, False))
    return known and _CLOCK.fullmatch(cut["rest"]) is not None


def parse_stamps(cells: pd.Series, day_first: bool | None, usual: bool | None = None) -> Stamps:
    """Read a column of text. `usual` is the order of day and month where no date settles it."""
    text = pa.array(cells.astype("str").fillna(""))
    text = text.combine_chunks() if isinstance(text, pa.ChunkedArray) else text
    try:
        if re.fullmatch(r"\d{4}-\d\d-\d\d[ T]\d\d:\d\d(:00)?", text[0].as_py()):
            seconds = pc.cast(text, pa.timestamp("s")).to_numpy().view(np.int64)
            return Stamps.of((seconds + 30) // 60)
    except pa.ArrowInvalid:
        pass
    head = [cell for cell in text[:20].to_pylist() if cell.strip()]
    if 2 * sum(_first_day(cell) != UNKNOWN for cell in head) > len(head):
        coded = text.dictionary_encode()
        day = np.array([_first_day(one) for one in coded.dictionary.to_pylist()])
        return at_clocks(day[coded.indices.to_numpy()], [""], np.zeros(len(text), int))
    # There are few distinct days and few distinct times of day, so each is read only once.
    cut = pc.extract_regex(pc.replace_substring_regex(text, "[\u00a0\u202f]", " "), _CUT)
    days, rests = (part.fill_null("").dictionary_encode() for part in cut.flatten())
    spellings = days.dictionary.to_pylist()
    if day_first is None:
        day_first = _day_order(spellings, usual)
    day = np.array([_day(one, day_first) for one in spellings])[days.indices.to_numpy()]
    return at_clocks(day, rests.dictionary.to_pylist(), rests.indices.to_numpy())


def at_clocks(day: np.ndarray, spellings: list[str], codes: np.ndarray) -> Stamps:
    """Add times of day, `spellings[codes]`, to days since 1970."""
    # CST is also China's, but not beside CDT or with a.m. and p.m.
    american = any(re.search(r"cdt|[ap]\.? ?m\.? *cst", one, re.I) for one in spellings[:20_000])
    zones = ZONES | {"CST": -6} if american else ZONES
    clocks = [_clock_of(one, zones) for one in spellings]
    clock, offsets, end = np.array([one[:3] for one in clocks])[codes].T
    known = (day != UNKNOWN) & ~np.isnan(clock)
    minutes = np.where(known, day * 1440 + np.nan_to_num(clock).astype(np.int64), UNKNOWN)
    ends_at_24 = bool((clock == 1440).any() and not (clock[known] == 0).any())
    unclear = next((one.unclear_zone for one in clocks if one.unclear_zone), "")
    lengths = (end - clock) % 1440
    return Stamps(minutes, offsets, _plausible(lengths), ends_at_24, unclear)


def _plausible(lengths: np.ndarray) -> np.ndarray:
    """An interval that is written to end at 00:14 or 00:59 includes that minute."""
    lengths = lengths + (lengths % 5 == 4)
    return np.where((lengths > 0) & (lengths <= _LONGEST_STATED), lengths, np.nan)


def _clock_of(text: str, zones: dict[str, int]) -> _Clock:
    found = _CLOCK.fullmatch(text) if len(text) < 200 else None
    if found is None:
        return _Clock()
    hour, minute, second = (int(found[part] or 0) for part in ("hour", "minute", "second"))
    zone = (found["zone"] or "").upper()
    offset = 60 * zones.get(zone, np.nan)
    if found["sign"]:
        offset = int(found["sign"] + "1") * (60 * int(found["hours"]) + int(found["minutes"] or 0))
    clock = 60 * _of_24(hour, found["half"]) + minute + (second >= 30)
    unclear = zone if zone not in zones and "/" not in zone else ""
    if minute > 59 or clock > 1440 or not re.fullmatch("([A-Z]{1,3}T)?", unclear):
        return _Clock()
    last = re.search(r"(\d\d?):(\d\d)(?::\d\d)? ?(?:([ap])\.?m)?", found["until"] or "", re.I)
    end = 60 * _of_24(int(last[1]), last[3]) + int(last[2]) if last else np.nan
    return _Clock(clock, offset, end, unclear)


def _of_24(hour: int, half: str | None) -> int:
    return hour % 12 + 12 * (half.lower() == "p") if half and hour <= 12 else hour


def _first_day(text: str) -> int:
    """Days since 1970 at the start of `2023-01`, `Jan 2023` or `2023-W05`."""
    found = _LONG_PERIOD.fullmatch(text.strip())
    if found is None:
        return UNKNOWN
    year = found["year"] or found["after"]
    if not found["week"]:
        return _day(f"1 {found['month'] or found['number'] or found['name']} {year}", True)
    try:
        return date.fromisocalendar(int(year), int(found["week"]), 1).toordinal() - _EPOCH
    except ValueError:
        return UNKNOWN


def _day_order(spellings: Sequence[str], usual: bool | None) -> bool:
    pairs = [found for one in spellings if (found := re.match(r"(\d\d?)([-/.]) ?(\d\d?)\D", one))]
    # A count, not one example, so that a single mistyped date is the one that gets named.
    lead = sum(int(pair[1]) > 12 for pair in pairs) - sum(int(pair[3]) > 12 for pair in pairs)
    if lead:
        return lead > 0
    if usual is not None:
        return usual
    for pair in pairs:
        if pair[2] != "." and int(pair[1]) != int(pair[3]):
            raise DayOrderError(pair.string)
    return True


def _day(text: str, day_first: bool) -> int:
    """Days since 1970."""
    numbers = re.findall(r"\d+", text)
    plain = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode().lower()
    name = re.search(r"[a-z]{3,}", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", plain))
    if name and len(numbers) == 2:
        (day, year), month = numbers, str(_MONTHS.get(name[0][:4], _MONTHS.get(name[0][:3], 0)))
    elif len(numbers) == 1:
        year, month, day = text[:4], text[4:6], text[6:]
    elif len(numbers) != 3:
        return UNKNOWN
    elif len(numbers[0]) == 4:
        year, month, day = numbers
    else:
        day, month, year = numbers if day_first else (numbers[1], numbers[0], numbers[2])
    century = 0 if len(year) == 4 else 1900 if int(year) >= 69 else 2000
    try:
        return date(century + int(year), int(month), int(day)).toordinal() - _EPOCH
    except ValueError:
        return UNKNOWN
