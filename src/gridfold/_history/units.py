"""From the unit of a file to per unit for profiles, and to MW or kg/h for all else."""

import re

import numpy as np

from gridfold._config.history import Source
from gridfold._errors import GridfoldError
from gridfold._history.portals import ninja_parameter
from gridfold._history.table import Table, words

_SCALES = {"W": 1e-6, "kW": 1e-3, "MW": 1, "GW": 1e3, "kWh": 1e-3, "MWh": 1, "GWh": 1e3}
_SCALES |= {"kg/h": 1, "t/h": 1e3}
_SPELLINGS = {unit.lower(): unit for unit in _SCALES} | {"%": "percent", "percent": "percent"}
_SPELLINGS |= {"pu": "per_unit", "p.u.": "per_unit", "per unit": "per_unit", "mwh/h": "MW"}

PROFILE_SLACK = 0.05
"""A profile may leave 0 to 1 by this much, through rounding or own use, and is then clipped."""


def stated_unit(table: Table, column: int, rows: np.ndarray) -> str | None:
    """The unit in a column's header, in the lines above it, or in a column named `unit`."""
    title = table.header[column].lower()
    spellings = re.findall(r"[\[(](?:in )?([^\])]+)[\])]", title)
    spellings += re.findall(r"[ _]([kmg]wh?|%|percent|pu)$", title)
    spellings += re.findall(rf"\b{re.escape(title)} in ([kmg]wh?)\b", table.preamble.lower())
    for other, name in enumerate(table.header):
        if words(name) in (("unit",), ("units",)):
            found = {str(cell).strip().lower() for cell in table.cells[other].iloc[rows].unique()}
            if len(found & _SPELLINGS.keys()) > 1:
                raise GridfoldError(f"{table.name}: the column {name!r} mixes units. Use one.")
            spellings += found
    return next((_SPELLINGS[one.strip()] for one in spellings if one.strip() in _SPELLINGS), None)


def as_rate(values: np.ndarray, unit: str | None, minutes: np.ndarray | int) -> np.ndarray:
    """MW or kg/h. Energy is spread over the `minutes` that each reading covers."""
    rate = values * _SCALES.get(unit or "", 1)
    return rate * (60 / minutes) if unit in ("kWh", "MWh", "GWh") else rate


def as_profile(
    values: np.ndarray,
    unit: str | None,
    minutes: np.ndarray,
    capacity: np.ndarray | float | None,
    table: Table,
    place: str,
) -> np.ndarray:
    """Output per unit of capacity. `capacity` is in MW."""
    if unit == "percent":
        values = values / 100
    elif capacity is not None and unit != "per_unit":
        values = as_rate(values, unit, minutes) / np.where(
            np.greater(capacity, 0), capacity, np.nan
        )
    elif unit in (None, "kW") and (kilowatts := ninja_parameter(table, "capacity")):
        values = values / kilowatts
    elif unit in _SCALES:
        raise GridfoldError(
            f"{place}: the values are in {unit}, and a profile is output per unit of capacity. "
            "Set `capacity` to the installed MW, or to the column that holds it."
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
    return values


def require_rate(unit: str | None, kind: str, source: Source, place: str) -> None:
    """Refuse a unit that does not suit a demand or an inflow."""
    hydrogen = kind == "other"
    right = "hydrogen demand is in kg/h" if hydrogen else "this series is in MW"
    if source.capacity is not None:
        raise GridfoldError(f"{place}: `capacity` makes a plant's profile, and {right}. Remove it.")
    if unit and (unit not in _SCALES or unit.endswith("/h") != hydrogen):
        raise GridfoldError(f"{place}: the values are in {unit}, and {right}. Convert them.")
