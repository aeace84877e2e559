"""One colour for each technology, readable units, and Matplotlib's settings."""

import colorsys
import math
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

INK, MUTED, GRID = "#1f2933", "#66727f", "#e3e7eb"
ACCENT, WARNING = "#1d6fb8", "#c8372d"
SYNTHETIC = "Synthetic weather"

DEMAND, IMPORTS, LOSSES, OTHER = "demand", "net imports", "grid losses", "all others"

MATPLOTLIB: dict[Any, Any] = {
    # Dollar signs in a user's names are not mathematics.
    "text.parse_math": False,
    "text.usetex": False,
    "text.color": INK,
    "font.size": 9.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": MUTED,
    "axes.labelcolor": MUTED,
    "axes.titlesize": 10.5,
    "axes.titlelocation": "left",
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.color": GRID,
    "xtick.color": MUTED,
    "ytick.color": MUTED,
    "legend.frameon": False,
    "savefig.dpi": 120,
}

# The first pattern that fits a technology's name, or else its kind, gives its colour.
_FAMILIES = {
    f"^{DEMAND}$": "#4a5560",
    f"^{IMPORTS}$": "#b4bcc6",
    f"^({LOSSES}|{OTHER})$": "#8d99a6",
    "lost load|shed": "#e0182d",
    "pipe": "#b07aa1",
    r"\b(line|link|transformer|grid)s?\b": "#6b7f8e",
    r"^co2|\bdac\b|sequest": "#c98fb0",
    "heat pump": "#36b37e",
    "resistive": "#d7c65a",
    "water (tank|pit)": "#e58f8f",
    r"\b(bev|ev|v2g)\b": "#a6d8a8",
    "chp": "#8c3b52",
    r"\bsmr\b|sabatier|fischer": "#5d6ac2",
    "electroly": "#2fb5a8",
    "fuel.?cell": "#c2479b",
    "hydrogen|h2": "#7d5bbe",
    "batter": "#8cc152",
    "solar|pv": "#f5b82e",
    "offshore|offwind": "#1f4e8c",
    "wind": "#4a97d8",
    r"hydro|\bror\b|\bphs\b|river|pumped": "#14808c",
    "nuclear": "#e8743b",
    "bio|waste": "#3f8f4f",
    "lignite": "#7a5539",
    "coal": "#45413e",
    r"\boil\b|diesel": "#6e4b5e",
    "gas|[co]cgt|combined|peak|thermal": "#b9654a",
}
_SPARE = ("#5f9e6e", "#d98c5f", "#8d78c4", "#c9a227", "#d4708f", "#4f8a9e", "#937860", "#7f9a3c")

_LADDERS = {
    "MW": {"kW": 1e-3, "MW": 1, "GW": 1e3},
    "MVA": {"kVA": 1e-3, "MVA": 1, "GVA": 1e3},
    "MWh": {"kWh": 1e-3, "MWh": 1, "GWh": 1e3, "TWh": 1e6},
    "kg": {"kg": 1, "t": 1e3, "kt": 1e6, "Mt": 1e9},
    "kg/h": {"kg/h": 1, "t/h": 1e3},
    "t/h": {"t/h": 1, "kt/h": 1e3},
    "t": {"t": 1, "kt": 1e3, "Mt": 1e6},
    "EUR": {"EUR": 1, "million EUR": 1e6, "billion EUR": 1e9},
}


def shade(colour: str, change: float, turn: float = 0.0) -> str:
    """The colour moved a share of the way to white, or to black if `change` is negative.

    Its hue moves by the share `turn` of the colour wheel.
    """
    hue, light, vivid = colorsys.rgb_to_hls(*(part / 255 for part in bytes.fromhex(colour[1:])))
    light += change * (1 - light if change > 0 else light)
    parts = colorsys.hls_to_rgb((hue + turn) % 1, light, vivid)
    return "#" + bytes(round(255 * part) for part in parts).hex()


def palette(technologies: Iterable[tuple[str, str, str]]) -> dict[str, str]:
    """A colour for each (name, kind, colour that the network gives it).

    Several of one colour or family, such as wind classes, get shades.
    """
    looks = dict.fromkeys((DEMAND, IMPORTS, LOSSES, OTHER), ("", ""))
    looks |= {name: (kind, given) for name, kind, given in technologies}
    colours, used, unknown = {}, Counter[str](), 0
    for name in sorted(looks, key=lambda name: (not looks[name][1], len(name), name)):
        kind, base = looks[name]
        texts = (name.lower(), kind)
        fitting = (c for text in texts for key, c in _FAMILIES.items() if re.search(key, text))
        if not (base := base or next(fitting, "")):
            base, unknown = _SPARE[unknown % len(_SPARE)], unknown + 1
        step = (used[base] + 1) // 2
        change = (-1) ** (used[base] + 1) * 0.7 * step / (step + 0.9)
        # The later shades lie so close together that only their hues tell them apart.
        turn = 0.045 * (-1) ** step * (step // 2)
        colours[name] = shade(base, change, turn) if step else base
        used[base] += 1
    return colours


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def listed(words: Sequence[str], most: int = 8) -> str:
    """Such as "wind, solar and 3 more"."""
    if len(words) > most:
        words = [*words[:most], f"{len(words) - most} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def readable(largest: float, unit: str) -> tuple[float, str]:
    """The divisor and the unit that suit numbers up to `largest`, such as (1000, "GW")."""
    ladder = _LADDERS.get(unit, {})
    fitting = [(size, name) for name, size in ladder.items() if abs(largest) >= size]
    return fitting[-1] if fitting else (1.0, unit)


def number(value: float | None, digits: int = 3) -> str:
    """With at least `digits` significant digits and no exponent. A dash if there is none."""
    if value is None or not math.isfinite(value):
        return "\N{EN DASH}"
    decimals = min(max(digits - 1 - math.floor(math.log10(abs(value) or 1)), 0), 6)
    text = f"{round(value, decimals) + 0.0:,.{decimals}f}"
    return text.rstrip("0").rstrip(".") if decimals else text


def quantity(value: float | None, unit: str, digits: int = 3) -> str:
    """Such as "1.25 GW" for 1250 MW."""
    if value is None or not math.isfinite(value):
        return number(None)
    size, name = readable(value, unit)
    return f"{number(value / size, digits)} {name}".strip()


def at_least(bound: float | None, unit: str, digits: int = 6) -> str:
    """The `quantity` of a lower bound. It is rounded down, so that it stays one."""
    if bound and math.isfinite(bound):
        step = 10.0 ** (math.floor(math.log10(abs(bound))) - digits + 1)
        bound = math.floor(bound / step + 1e-9) * step
    return quantity(bound, unit, digits)


def span_of(hours: float) -> str:
    """Such as "a year" or "in 336 hours"."""
    return "a year" if 8736 <= round(hours) <= 8784 else f"in {hours:,.0f} hours"


def percent(share: float | None, digits: int = 2) -> str:
    return quantity(None if share is None else 100 * share, "%", digits)
