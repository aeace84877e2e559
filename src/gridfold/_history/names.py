"""The words in a name, whatever their case and however they are joined."""

import re
import unicodedata
from collections.abc import Hashable, Sequence
from functools import lru_cache

_WORD = re.compile(r"[^\W_]+")
_VOCABULARY = (
    "consumption demand load verbrauch generation production output inflow energy power capacity "
    "offshore onshore solar wind forecast actual total gross peak network system heating "
    "timestamp time date hour weekend week month half quarter period periode interval settlement "
    "trading delivery number start beginning begin ending ended end ende local utc gmt price area"
)
_LONG = "|".join(sorted(_VOCABULARY.split(), key=len, reverse=True))
# These would be found in too many other words, so they count only among known words.
_SHORT = "[kmgt]wh|[kmg]wp|[kmg]w|wh|w|pv|net|avg|sum|in|of"
_FIRST = re.compile(rf"{_LONG}|{_SHORT}")
_ALL_KNOWN = re.compile(rf"(?:{_LONG}|{_SHORT}){{1,8}}")
_CUTS = (
    re.compile(r"(.*?)([kmg]wh(?!it|ee|ar|al|ol|is|er|r$|e$|el$|th$))(.*)"),
    re.compile(r"(.{3,}|.*\d)([kmg]wp?)()"),
    re.compile(rf"(.*?)({_LONG})()"),
    re.compile(rf"()({_LONG})(.*)"),
)
_CAMEL_UNIT = re.compile(r"(?<![A-Z])(?:kW|MW|GW)(?=[A-GI-Z][a-z])|TWh|(?<=[a-fh-jln-su-z])Wh$")
_LONGEST_GLUED = 80


@lru_cache(2**16)
def words(text: Hashable) -> tuple[str, ...]:
    """The words of a name, whatever their case and whatever stands between them."""
    return tuple(_WORD.findall(unicodedata.normalize("NFKC", str(text)).casefold()))


@lru_cache(2**16)
def terms(title: str) -> tuple[str, ...]:
    """As `words`, but `GrossConsumptionMWh` and `HOURUTC` are taken apart too."""
    return words(unglued(title))


def unglued(title: str) -> str:
    """The title in lower case, with `_` between words and units that were written as one."""
    plain = _CAMEL_UNIT.sub(r"_\g<0>_", unicodedata.normalize("NFKC", title)).casefold()
    # A tool that splits names at their capitals makes `consumptionk_wh` of `ConsumptionkWh`.
    plain = re.sub(
        r"(?:(?<!pea)(?<!networ)(k)|(?<![^\W_])([mgt]))[ _-]wh(?![^\W_])", r"\1\2wh", plain
    )
    return _WORD.sub(lambda word: "_".join(_parts(word[0])), plain)


def _parts(word: str) -> list[str]:
    if not word or len(word) > _LONGEST_GLUED:
        return [word] if word else []
    if _ALL_KNOWN.fullmatch(word):
        for size in range(len(word), 0, -1):
            rest = word[size:]
            if _FIRST.fullmatch(word[:size]) and (not rest or _ALL_KNOWN.fullmatch(rest)):
                return [word[:size], *_parts(rest)]
    for pattern in _CUTS:
        if cut := pattern.fullmatch(word):
            return [*_parts(cut[1]), cut[2], *_parts(cut[3])]
    return [word]


def without_unit(title: str) -> str:
    """`FR` for `FR [MW]`."""
    return re.sub(r"[\[(][^\[(]*[\])]$", "", title.rstrip()).rstrip() or title


def listing(names: Sequence[object], most: int = 12) -> str:
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(repr(str(name)[:120]) for name in names[:most]) + rest
