"""What only the layout of an export tells: ENTSO-E's, Open-Meteo's and Renewables.ninja's."""

import re
import unicodedata

from gridfold._history.names import unglued
from gridfold._history.table import RawTable


def is_entsoe(table: RawTable) -> bool:
    return any(re.match(r"mtu\b|time \(\w+/\w+\)|actual total load", t, re.I) for t in table.header)


def area_of(text: str) -> str | None:
    """ENTSO-E's code in `... - France (FR)` or `BZN|FR`."""
    plain = unicodedata.normalize("NFKC", text).strip()
    found = re.search(r"(?:BZN|CTA|CTY|MBA)\|(.+)$|\w \(([A-Z]{2})\)$", plain, re.I)
    code = found and (found[1] or found[2])
    return code if code and code.upper() not in ("MW", "GW", "KW", "PU") else None


def ends_radiation(table: RawTable, title: str) -> bool:
    """Open-Meteo gives radiation as the mean of the hour before each time, and does not say so."""
    is_mean = "w/m2" in unglued(title) and "instant" not in title.lower()
    return is_mean and "utc_offset_seconds" in table.preamble.lower()


def ninja_parameter(table: RawTable, key: str) -> float | None:
    """A number from the request that a Renewables.ninja point file repeats above its header."""
    if "renewables.ninja" not in table.preamble.lower():
        return None
    # A spreadsheet that saved the file may have doubled the quotes, or changed the commas.
    found = re.search(rf'\b{key}"*: *"*(-?\d+(?:\.\d+)?(?:e[+-]?\d+)?)', table.preamble)
    return float(found[1]) if found else None
