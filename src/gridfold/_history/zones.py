"""The clock that a file states: in a column's name, in a column of its own, or above the header."""

import re
from functools import cache
from zoneinfo import available_timezones

import numpy as np
import pandas as pd

from gridfold._config.history import time_zone_of
from gridfold._history.dates import ZONES
from gridfold._history.names import terms, words
from gridfold._history.table import RawTable

_CLOCKS = {"utc": "UTC", "gmt": "UTC", "eet": "Europe/Athens", "wet": "Europe/Lisbon"}
_CLOCKS |= dict.fromkeys(("cet", "cest", "mez"), "Europe/Brussels")
_AMERICAN = {"e": "New_York", "c": "Chicago", "m": "Denver", "p": "Los_Angeles"}
_WINTER = {"est": "UTC-05:00", "mst": "UTC-07:00", "pst": "UTC-08:00"}
_NAMES_OFFSET = re.compile(r"(utc|gmt|tz|time|zone).?(offset|versatz)|^offset$|décalage", re.I)
_NAMES_ZONE = re.compile(
    r"(time|zeit|tijd|tids?).?s?[oz]{1,2}ne?|(?<![a-z])tz(?![a-z])|fuseau|[fh]uso|zona.?horaria",
    re.I,
)
_ALSO_PLACES = {"EST", "WEST", "Z"}
_OF_TIMES = re.compile(
    r"(?i:\b(?:times?|timestamps?|dates|hours|(?:uhr)?zeit\w*|heures|horas)\b.*\b(?:in|en)\s+)"
    r"((?:UTC|GMT) ?[+-][\d:]+|\w+/[\w/+-]+|[A-Z]{2,3}T\b|UTC|(?i:local\b.*))"
)
_OF_THE_FILE = re.compile(r"generated|creat|export|updat|download|erstellt", re.I)


@cache
def _regions() -> dict[str, str]:
    return {name.lower(): name for name in available_timezones() if "/" in name}


def _fixed(minutes: float) -> str | None:
    if not abs(minutes) <= 14 * 60 or minutes % 15:
        return None
    hours, rest = divmod(int(abs(minutes)), 60)
    return f"UTC{'-' if minutes < 0 else '+'}{hours:02}:{rest:02}" if minutes else "UTC"


def zone_named(text: str) -> str | None:
    """Return the zone of an abbreviation, a region, or an offset in hours, minutes or seconds."""
    text = text.strip(" \"'()").replace("\u2212", "-")
    if found := re.fullmatch(
        r"(?:UTC|GMT)? ?([+-]?)(\d\d?)(?::(\d\d)|(?<=[+-]\d\d)(00|30|45))", text, re.I
    ):
        return _fixed(int(f"{found[1]}1") * (60 * int(found[2]) + int(found[3] or found[4])))
    if found := re.fullmatch(r"(?:UTC|GMT)? ?([+-]?\d+(?:[.,]\d+)?) ?h?", text, re.I):
        count = float(found[1].replace(",", "."))
        return _fixed(
            count * 60 if abs(count) <= 14 else count if abs(count) <= 840 else count / 60
        )
    if text.upper() in ZONES:
        return _fixed(60 * ZONES[text.upper()])
    pair = next((_CLOCKS[word] for word in words(text) if word in _CLOCKS), None)
    return _regions().get(text.lower()) or american_zone(text) or (pair if "/" in text else None)


def american_zone(title: str) -> str | None:
    """The zone of `EPT` or `PST/PDT`, which follow daylight saving, or of `EST`, which does not."""
    for word in terms(title):
        if re.fullmatch("[ecmp][pd]t", word):
            return f"America/{_AMERICAN[word[0]]}"
    return next((_WINTER[word] for word in terms(title) if word in _WINTER), None)


def zone_of_column(table: RawTable, column: int) -> str | None:
    """The time zone that a column's header, its cells or a line about it state."""
    title = table.header[column]
    if fixed := re.search(r"(?:UTC|GMT) ?[+-](?:1[0-4]|0?\d)(?::[0-5]\d)?", title, re.I):
        return fixed[0]
    above = re.search(rf"\b{re.escape(title)} in (UTC\b(?![+-])|[A-Z]\w+/[\w/+-]+)", table.preamble)
    if above and title and (above[1] == "UTC" or above[1].lower() in _regions()):
        return above[1]
    suffix = re.search(r"\([\w/]+\)$", table.sample[column][0]) if table.sample[column] else None
    if {"gmt", "bst"} <= set(terms(title)):
        return "Europe/London"
    for word in terms(title) + words(suffix[0] if suffix else ""):
        if word in _CLOCKS:
            return _CLOCKS[word]
    region = re.search(r"\w+/[\w/]+", title)
    return region and _regions().get(region[0].lower())


def zone_above(table: RawTable) -> tuple[str | None, str]:
    """Return the zone that the lines above the header state, and their words for it.

    An offset counts before a region, since a file that gives one keeps it all year.
    """
    stated = [
        pair
        for name in (_NAMES_OFFSET, _NAMES_ZONE)
        for pair in table.statements
        if name.search(pair[0])
    ]
    lines = (line for line in table.preamble.splitlines() if not _OF_THE_FILE.search(line))
    stated += [("", found[1]) for line in lines if (found := _OF_TIMES.search(line))]
    for _, text in stated:
        # Above a header, CET is the clock of Central Europe, with its summer time.
        first = text.split()[0]
        if zone := _CLOCKS.get(text.lower()) or zone_named(text) or zone_named(first):
            return zone, text
    return None, stated[0][1] if stated else ""


def holds_zones(table: RawTable, column: int) -> bool:
    """Whether a column is named as the time zone, or holds nothing but zones."""
    title, cells = table.header[column], {cell.upper() for cell in table.sample[column]}
    if _NAMES_OFFSET.search(title) or _NAMES_ZONE.search(title):
        return bool(cells)
    known = all(cell in ZONES or cell == "CST" or cell.lower() in _regions() for cell in cells)
    return known and bool(cells - _ALSO_PLACES)


def zones_of_rows(cells: pd.Series) -> tuple[str | np.ndarray | None, str]:
    """Return the rows' one zone, or each row's offset, and a cell that is not understood."""
    codes, spellings = pd.factorize(cells.astype("str").fillna("").str.strip().str.upper())
    # CST is also China's, but not beside CDT.
    zones = [
        ("UTC-06:00" if one == "CST" and "CDT" in spellings else zone_named(one))
        for one in spellings
    ]
    if len(spellings) > 1 and all(zone and zone.startswith("UTC") for zone in zones):
        offsets = [time_zone_of(str(zone)).utcoffset(None) for zone in zones]
        return (pd.to_timedelta(offsets).total_seconds().to_numpy() / 60)[codes], ""
    if len(zones) == 1 and zones[0]:
        return zones[0], ""
    return None, next(
        (one for one, zone in zip(spellings, zones, strict=True) if not zone),
        " or ".join(spellings[:3]),
    )
