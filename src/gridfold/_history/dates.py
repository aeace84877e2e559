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
    rf"|\d\d?(?:\.|st|nd|rd|th)?[- /]?{_NAME}[- /,]*(?:\d{{4}}|\d\d)"
    rf"|{_NAME} +\d\d?(?:st|nd|rd|th)?,? \d{{4}}"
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
_ZONES = {"Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "BST": 1, "CET": 1, "CEST": 2}
_ZONES |= {"MEZ": 1, "MESZ": 2, "EET": 2, "EEST": 3, "EST": -5, "EDT": -4, "PST": -8, "PDT": -7}
_EPOCH = date(1970, 1, 1).toordinal()


class Stamps(NamedTuple):
    """For each row, minutes since 1970 on the file's clock, and minutes ahead of UTC or NaN."""

    minutes: np.ndarray
    offsets: np.ndarray
    ends_at_24: bool = False


class DayOrderError(ValueError):
    """The dates leave open whether the day or the month comes first. Holds an example."""


def looks_like_date(text: str) -> bool:
    cut = re.match(_CUT, text)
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
            return Stamps((seconds + 30) // 60, np.full(len(text), np.nan))
    except pa.ArrowInvalid:
        pass
    # There are few distinct days and few distinct times of day, so each is read only once.
    cut = pc.extract_regex(pc.replace_substring_regex(text, "[\u00a0\u202f]", " "), _CUT)
    days, rests = (part.fill_null("").dictionary_encode() for part in cut.flatten())
    spellings = days.dictionary.to_pylist()
    if day_first is None:
        day_first = _day_order(spellings, usual)
    day = np.array([_day(one, day_first) for one in spellings])[days.indices.to_numpy()]
    clocks = np.array([clock_of(one) for one in rests.dictionary.to_pylist()])
    clock, offsets = clocks[rests.indices.to_numpy()].T
    known = (day != UNKNOWN) & ~np.isnan(clock)
    minutes = np.where(known, day * 1440 + np.nan_to_num(clock).astype(np.int64), UNKNOWN)
    return Stamps(minutes, offsets, bool((clock == 1440).any() and not (clock[known] == 0).any()))


def clock_of(text: str) -> tuple[float, float]:
    """Minutes after midnight, and minutes ahead of UTC. Of an interval, its start counts."""
    found = _CLOCK.fullmatch(text)
    if found is None:
        return np.nan, np.nan
    hour, minute, second = (int(found[part] or 0) for part in ("hour", "minute", "second"))
    if found["half"] and hour <= 12:
        hour = hour % 12 + 12 * (found["half"].lower() == "p")
    zone = (found["zone"] or "").upper()
    offset = 60 * _ZONES.get(zone, np.nan)
    if found["sign"]:
        offset = int(found["sign"] + "1") * (60 * int(found["hours"]) + int(found["minutes"] or 0))
    clock = 60 * hour + minute + (second >= 30)
    unknown_zone = zone and zone not in _ZONES and "/" not in zone
    return (np.nan if minute > 59 or clock > 1440 or unknown_zone else clock), offset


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
