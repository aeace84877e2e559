"""From the unit of a file to per unit for profiles, and to MW or kg/h for all else."""

import re

import numpy as np

from gridfold._base.errors import GridfoldError
from gridfold._config.history import Source
from gridfold._history.columns import KNOWN_WORDS
from gridfold._history.names import terms, words
from gridfold._history.portals import area_of, ninja_parameter
from gridfold._history.quality import Log
from gridfold._history.table import RawTable
from gridfold._history.unit_names import Unit, parse_unit, units_in

_UNIT_WORDS = {"unit", "units", "uom", "einheit", "unité", "unidad"}
_UNIT_LINE = re.compile(
    rf"^\W*(?:{'|'.join(_UNIT_WORDS)})[\s\"]*[:=,;|\t][\s\"]*([^,;|\t\"\n]+)", re.M
)
_BRACKETS = re.compile(r"[\[(\uff08]([^\[\]()]{1,30})[\])\uff09]")
_MULTIPLE = re.compile(r"\d|\b(ten|hundred|thousand|mill?|mio|tsd|tausend|lakh)", re.I)
_NOMINAL = re.compile(
    r"nominal|rated|installed|installiert|install[ée]e|instalada|nenn|peak power|[km]wp\b", re.I
)

MODEL_UNITS = {"profile": "per unit", "demand": "MW", "inflow": "MW", "other": "kg/h"}
"""What a series is stored in, by its use."""
PROFILE_SLACK = 0.05
"""A profile may leave 0 to 1 by this much, through rounding or own use, and is then clipped."""


def stated_unit(
    table: RawTable, column: int, rows: np.ndarray, node: str, is_profile: bool
) -> Unit | None:
    """The unit in a column's name, in a column named `unit`, or in the lines above the header."""
    title = table.header[column]
    named = units_in(title, node, is_profile)
    if len(named) > 1:
        raise GridfoldError(
            f"{table.name}, column {title!r}: its name has the units "
            f"{' and '.join(unit.name for unit in named)}. Set `unit` to that of the values."
        )
    if named and named[0].name == "W" and _has_eastern_twin(table, title):
        named = []
    for other, name in enumerate(table.header):
        if _UNIT_WORDS.intersection(terms(name)[-1:]):
            cells = table.cells[other].iloc[rows].unique()[:1000]
            listed = {unit for cell in cells if (unit := parse_unit(str(cell)))}
            if len(listed) > 1:
                raise GridfoldError(f"{table.name}: the column {name!r} mixes units. Use one.")
            named += listed
    above = table.preamble.lower()
    spellings = re.findall(rf"\b{re.escape(title.lower())} in ([kmg]wh?)\b", above)
    named += filter(None, map(parse_unit, [*spellings, *_UNIT_LINE.findall(above)]))
    for bracket in _BRACKETS.findall(table.legend(column)):
        named += filter(None, [parse_unit(bracket)])
    return next(iter(named), None)


def unknown_unit(
    table: RawTable, column: int, rows: np.ndarray, node: str, unit: Unit | None
) -> str | None:
    """Return what the file gives as the column's unit, if not all of that has been understood."""
    title = table.header[column]
    stated = _BRACKETS.findall(title)
    if unit is not None:
        own = (text for text in stated if units_in(text, "", False) and not parse_unit(text))
        is_whole = unit.quantity != "power" or unit.minutes or unit.name[0].isdigit()
        return (
            None
            if is_whole
            else next((t for t in own if _MULTIPLE.match(t.removeprefix("in "))), None)
        )
    known = KNOWN_WORDS.union(words(node), words(area_of(title) or ""))
    stated = [text for text in stated if {w for w in terms(text) if not w.isdecimal()} - known]
    stated += _UNIT_LINE.findall(table.preamble.lower()) if "ninja" not in table.preamble else []
    for other, name in enumerate(table.header):
        if _UNIT_WORDS.intersection(terms(name)[-1:]):
            stated += [cell for cell in table.cells[other].iloc[rows[:1]] if isinstance(cell, str)]
    return next((text.strip() for text in stated if text.strip(" -")), None)


def _nominal_power(table: RawTable) -> float | None:
    """Return the MW that a line above the header gives as the plant's size."""
    for name, value in table.statements:
        size = re.fullmatch(r"(\d+(?:[.,]\d+)?) ?(\w*)", value)
        if size and _NOMINAL.search(f"{name} {value}"):
            stated = units_in(f"{name} [{size[2]}]", "", False)
            if len(stated) == 1 and stated[0].quantity == "power" and not stated[0].is_amount:
                return float(size[1].replace(",", ".")) * stated[0].scale
    return None


def _has_eastern_twin(table: RawTable, title: str) -> bool:
    """Beside `load_E`, `load_W` is the west."""
    return any(terms(other) == (*terms(title)[:-1], "e") for other in table.header)


def doubt_title(table: RawTable, log: Log) -> None:
    """Warn where values without a unit are read as MW, below a title that names another."""
    for unit in units_in(table.preamble[:2000], "", is_profile=True):
        if unit.quantity == "power" and unit.name not in ("MW", "W"):
            message = f"The lines above the header mention {unit.name}, and the column names no "
            log.add("warning", "unit", message + "unit. It was read as MW. Else set `unit`.")


def as_rate(values: np.ndarray, unit: Unit | None, minutes: np.ndarray | int) -> np.ndarray:
    """MW, kg/h or per unit. An amount is spread over the `minutes` that each reading covers."""
    if unit is None:
        return values
    rate = values / 100 if unit.name == "percent" else values * unit.scale
    if not unit.is_amount:
        return rate
    if unit.minutes:
        # GWh/month in monthly rows is the energy of that very month, long or short.
        minutes = np.where(np.isclose(minutes, unit.minutes, rtol=0.1), minutes, unit.minutes)
    return rate / (minutes / 60)


def as_profile(
    values: np.ndarray,
    unit: Unit | None,
    minutes: np.ndarray,
    capacity: np.ndarray | float | None,
    table: RawTable,
    place: str,
) -> tuple[np.ndarray, str]:
    """Output per unit of capacity, and what the values were taken to be. `capacity` is in MW."""
    taken = unit.name if unit else "per unit (assumed)"
    if unit and unit.quantity == "share":
        values = as_rate(values, unit, minutes)
    elif capacity is not None and (unit is None or unit.quantity in ("power", "radiation")):
        installed = np.where(np.greater(capacity, 0), capacity, np.nan)
        values = as_rate(values, unit, minutes) / installed
        taken = f"{unit.name if unit else 'MW (assumed)'} over `capacity`"
    elif (unit is None or unit.name == "kW") and (kilowatts := ninja_parameter(table, "capacity")):
        values, taken = values / kilowatts, f"kW over the file's {kilowatts:g} kW"
    elif unit and unit.quantity == "power" and (nominal := _nominal_power(table)):
        values = as_rate(values, unit, minutes) / nominal
        taken = f"{unit.name} over the file's {1000 * nominal:g} kW"
    elif unit:
        remedy = {
            "power": "Set `capacity` to the installed MW, or to the column that holds it.",
            "radiation": "Set `capacity` to the value at which the output is full, such as 1000.",
        }.get(unit.quantity, "Convert them.")
        raise GridfoldError(
            f"{place}: the values are in {unit.name}, and a profile is output per unit of "
            f"capacity. {remedy} "
            "If the unit is misread, set `unit`."
        )
    if (values > 1 + PROFILE_SLACK).sum() > max(0.01 * np.isfinite(values).sum(), 1):
        remedy = (
            "If they are percent, set `unit: percent`. If they are MW, set `capacity`."
            if unit is None and capacity is None
            else "Check `unit` and `capacity` (MW)."
        )
        raise GridfoldError(
            f"{place}: the values reach {np.nanmax(values):g}, and a profile lies between 0 and 1. "
            + remedy
        )
    return values, taken


def require_rate(unit: Unit | None, kind: str, source: Source, place: str) -> None:
    """Refuse a unit that does not suit a demand or an inflow."""
    hydrogen = kind == "other"
    right = "hydrogen demand is in kg/h" if hydrogen else "this series is in MW"
    if source.capacity is not None:
        raise GridfoldError(f"{place}: `capacity` makes a plant's profile, and {right}. Remove it.")
    if unit and unit.quantity != ("mass" if hydrogen else "power"):
        raise GridfoldError(
            f"{place}: the values are in {unit.name}, and {right}. Convert them. "
            "If the unit is misread, set `unit`."
        )
