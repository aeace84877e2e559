"""Units in their many spellings, alone or inside a column's name."""

import re
from typing import Literal, NamedTuple

from gridfold._history.names import unglued

Quantity = Literal["power", "mass", "share", "radiation", "other"]

_PREFIXES = {"": 1e-6, "k": 1e-3, "m": 1.0, "g": 1e3, "t": 1e6}
_PERIODS = {
    name: minutes
    for minutes, names in {
        1: "min minute minutes",
        60: "h hr hour",
        1440: "d day tag jour",
        10080: "w wk week woche",
        43830: "mo month monat mois",
        525600: "a y yr year jahr",
    }.items()
    for name in names.split()
}
_GAP = "[ _]*"
_UNIT = re.compile(
    r"(?<![^\W\d_])(?:"
    r"(?P<radiation>k?w(?P<summed>-?h(?:r)?)?/m\^?2)|"
    r"(?:(?P<prefix>[kmgt]?)w(?P<h>[ \u00b7*.-]?h(?:rs?)?)?(?:el?|th|p|ac|dc)?"
    r"|(?P<spelled>kilo|mega|giga|tera|)[ _]?watts?(?P<hours>[ _-]?hours?|[ _-]?hour_s)?"
    r"|(?P<mass>kg|tonnes?|t(?= */)|(?<![^\[(])t(?![^\])])))"
    rf"(?:{_GAP}(?:/|per){_GAP}(?:(?P<rated>[kmg]?)w(?:p|(?<=[kmg]w))"
    rf"|(?P<count>[1-9]\d*)?{_GAP}(?P<period>{'|'.join(_PERIODS)})))?"
    r"|(?P<percent>%|percent|pct)|(?P<share>pu|p\.u\.?|per[ _]unit)"
    r"|(?P<other>(?:m3|hm3|w)/(?:s|h|d)|[gtp]j|mmbtu)"
    r")(?![^\W_])"
)
_THOUSAND = re.compile(r"(?:thousands?(?: of)?|[\[(](?:in |x ?)?1[,. ]?000)[ _]*$")
_TIMES_TEN = re.compile(
    r"[\[(](?:in )?(?:[x\u00d7] ?10(0*)|10(0(?:[,. ]?0){2,})|10\^(\d)|10(,000))[ _]*$"
)
_OTHER_SCRIPTS = {
    "千瓦时": "kwh",
    "兆瓦时": "mwh",
    "千瓦": "kw",
    "兆瓦": "mw",
    "万": "10^4 ",
    "萬": "10^4 ",
}
_OTHER_SCRIPTS |= {"千": "10^3 ", "мвт": "mw", "квт": "kw", "гвт": "gw", "wч": "wh", "w·ч": "wh"}


class Unit(NamedTuple):
    """`scale` leads to MW, kg/h or per unit. An amount is summed over `minutes`, else its step."""

    name: str
    quantity: Quantity
    scale: float = 1.0
    is_amount: bool = False
    minutes: int | None = None


def parse_unit(text: str) -> Unit | None:
    """The unit that a text consists of, such as `kWh` or `[GWh/day]`."""
    found = _UNIT.fullmatch(unglued(text).strip("[]()_ ").removeprefix("in "))
    return _unit(found) if found else None


def units_in(title: str, node: str, is_profile: bool) -> list[Unit]:
    """The units in a column's name. Those in brackets count first, and sizes such as 50kW last."""
    text = unglued(title)
    for foreign, ours in _OTHER_SCRIPTS.items():
        text = text.replace(foreign, ours)
    if node:
        # Kuwait is KW, and Malawi is MW.
        own = re.escape(unglued(node))
        text = re.sub(rf"(?<![^\W_])(?<![\[(]){own}(?![^\W_])", "node", text, count=1)
    ranked: dict[int, dict[Unit, None]] = {}
    for found in _UNIT.finditer(text):
        before, after = text[: found.start()], text[found.end() :]
        bracketed = re.search(r"[\[(][^\])]*$", before[-60:]) is not None
        unit = _unit(found)
        if before.rstrip("_ ").endswith(("/", " per", "_per")) and unit.quantity == "power":
            continue  # A price, or an emission factor.
        if unit.name == "W" and after.strip("_ ")[:1] not in ("", "]", ")"):
            continue  # West, more likely.
        rank = 0 if bracketed else 1
        if unit.quantity == "power" and unit.is_amount and _THOUSAND.search(before[-12:]):
            unit = unit._replace(name=f"1000 {unit.name}", scale=1000 * unit.scale)
        elif unit.quantity == "power" and not is_profile and (tens := _TIMES_TEN.search(before)):
            factor = 10 ** (int(tens[3]) if tens[3] else tens[0].count("0"))
            unit = unit._replace(name=f"{factor} {unit.name}", scale=factor * unit.scale)
        elif re.search(r"\d[ _]?$", before[-2:]) and (after or _is_glued(title, unit)):
            if unit.quantity == "share" or (is_profile and not unit.is_amount):
                continue
            rank = 2
        ranked.setdefault(rank, {})[unit] = None
    return list(ranked[min(ranked)]) if ranked else []


def _is_glued(title: str, unit: Unit) -> bool:
    return re.search(rf"\d{re.escape(unit.name)}p?$", title, re.I) is not None


def _unit(found: re.Match[str]) -> Unit:
    if found["percent"]:
        return Unit("percent", "share", 0.01)
    if found["share"]:
        return Unit("per unit", "share")
    if found["radiation"]:
        name = found["radiation"].replace("w", "W").replace("^", "")
        return Unit(name, "radiation", is_amount=bool(found["summed"]))
    if found["other"]:
        return Unit(found["other"], "other")
    quantity: Quantity
    if found["mass"]:
        name, scale = ("kg", 1.0) if found["mass"] == "kg" else ("t", 1e3)
        quantity, is_amount = "mass", True
    else:
        prefix = found["prefix"] or (found["spelled"] or "")[:1]
        quantity, is_amount = "power", bool(found["h"] or found["hours"])
        name, scale = _watts(prefix) + "h" * is_amount, _PREFIXES[prefix]
    if found["rated"] is not None:
        rated = found["rated"]
        return Unit(f"{name}/{_watts(rated)}", "share", scale / _PREFIXES[rated], is_amount)
    if not (found["period"] and is_amount):
        return Unit(name, quantity, scale, is_amount)
    minutes = int(found["count"] or 1) * _PERIODS[found["period"]]
    if minutes == 60:
        return Unit(f"{name}/h", quantity, scale)
    return Unit(f"{name}/{found['count'] or ''}{found['period']}", quantity, scale, True, minutes)


def _watts(prefix: str) -> str:
    return ("k" if prefix == "k" else prefix.upper()) + "W"
