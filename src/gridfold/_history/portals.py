"""What the exports of ENTSO-E, Renewables.ninja and Open Power System Data say of themselves."""

import re
import unicodedata
from zoneinfo import available_timezones

from gridfold._history.names import terms, words
from gridfold._history.table import RawTable

_CLOCKS = {
    "utc": "UTC",
    "gmt": "UTC",
    "cet": "Europe/Brussels",
    "cest": "Europe/Brussels",
    "mez": "Europe/Brussels",
    "eet": "Europe/Athens",
    "wet": "Europe/Lisbon",
}
_AMERICAN = {"e": "New_York", "c": "Chicago", "m": "Denver", "p": "Los_Angeles"}
_WINTER = {"est": "UTC-05:00", "mst": "UTC-07:00", "pst": "UTC-08:00"}


def is_entsoe(table: RawTable) -> bool:
    return any(re.match(r"mtu\b|time \(\w+/\w+\)|actual total load", t, re.I) for t in table.header)


def area_of(text: str) -> str | None:
    """ENTSO-E's code in `... - France (FR)` or `BZN|FR`."""
    plain = unicodedata.normalize("NFKC", text).strip()
    found = re.search(r"(?:BZN|CTA|CTY|MBA)\|(.+)$|\w \(([A-Z]{2})\)$", plain, re.I)
    code = found and (found[1] or found[2])
    return code if code and code.upper() not in ("MW", "GW", "KW", "PU") else None


def stated_zone(table: RawTable, column: int) -> str | None:
    """The time zone that a column's header, its cells or the lines above it state."""
    title = table.header[column]
    if fixed := re.search(r"(?:UTC|GMT) ?[+-](?:1[0-4]|0?\d)(?::[0-5]\d)?", title, re.I):
        return fixed[0]
    above = re.search(rf"\b{re.escape(title)} in (UTC|[A-Z]\w+/[\w/+-]+)", table.preamble)
    if above and title and (above[1] == "UTC" or above[1] in available_timezones()):
        return above[1]
    suffix = re.search(r"\([\w/]+\)$", table.sample[column][0]) if table.sample[column] else None
    if {"gmt", "bst"} <= set(terms(title)):
        return "Europe/London"
    for word in terms(title) + words(suffix[0] if suffix else ""):
        if word in _CLOCKS:
            return _CLOCKS[word]
    return None


def american_zone(title: str) -> str | None:
    """The zone of `EPT` or `PST/PDT`, which follow daylight saving, or of `EST`, which does not."""
    for word in terms(title):
        if re.fullmatch("[ecmp][pd]t", word):
            return f"America/{_AMERICAN[word[0]]}"
    return next((_WINTER[word] for word in terms(title) if word in _WINTER), None)


def ninja_parameter(table: RawTable, key: str) -> float | None:
    """A number from the request that a Renewables.ninja point file repeats above its header."""
    if "renewables.ninja" not in table.preamble.lower():
        return None
    # A spreadsheet that saved the file may have doubled the quotes, or changed the commas.
    found = re.search(rf'\b{key}"*: *"*(-?\d+(?:\.\d+)?(?:e[+-]?\d+)?)', table.preamble)
    return float(found[1]) if found else None
