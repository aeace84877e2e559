"""Costs, lifetimes and efficiencies from a table in the format of PyPSA's technology-data."""

import csv
import io
import math
import re
from collections.abc import Callable
from difflib import get_close_matches
from typing import Any, TypeVar, cast

from gridfold._base.errors import GridfoldError
from gridfold._base.text import read_text
from gridfold._config import technologies as kinds
from gridfold._config.system import SystemSettings
from gridfold._config.system_checks import check_system
from gridfold._config.values import lookup
from gridfold._system.labels import ELECTROLYSIS_KG_PER_MWH, HYDROGEN_MWH_PER_KG

Priced = TypeVar("Priced", bound=kinds.Investment | kinds.Connection)

COLUMNS = ("technology", "parameter", "value", "unit")
_PRICE = re.compile(r"EUR/([kM])W(h?)_?(e|el|H2|th|Capacity)?(/km)?(, \d{4})?")
_ONE_DIRECTION = re.compile(r"\b(dis)?charger?$", re.IGNORECASE)
_PLAIN_UNITS = {
    "FOM": ("%/year", "%"),
    "lifetime": ("years",),
    "efficiency": ("per unit", "p.u.", "per unit (in LHV)"),
    "CO2 intensity": ("tCO2/MWh_th",),
}


class CostTable:
    """One file. Only the rows that a study uses are checked."""

    def __init__(self, path: str) -> None:
        self.path = path
        reader = csv.DictReader(io.StringIO(read_text(path), newline=""), restval="")
        self._rows: dict[str, dict[str, list[tuple[int, str, str]]]] = {}
        try:
            if missing := [name for name in COLUMNS if name not in (reader.fieldnames or ())]:
                raise GridfoldError(
                    f"{path}: there is no column {missing[0]!r}. A cost table is separated by "
                    f"commas, and has the columns {', '.join(COLUMNS)}."
                )
            for row in reader:
                entries = self._rows.setdefault(row["technology"], {})
                entry = (reader.line_num, row["value"], row["unit"].strip())
                entries.setdefault(row["parameter"], []).append(entry)
        except csv.Error as error:
            raise GridfoldError(f"{path}, line {reader.line_num}: {error}.") from None

    def require(self, key: str, technology: str) -> None:
        if technology not in self._rows:
            close = get_close_matches(technology, list(self._rows), n=3)
            hint = f" The nearest are {', '.join(map(repr, close))}." if close else ""
            raise GridfoldError(f"{key}: {self.path} has no technology {technology!r}.{hint}")

    def _entry(self, technology: str, parameter: str) -> tuple[float, str, str] | None:
        """The value, its unit, and the start of a message about it."""
        entries = self._rows[technology].get(parameter)
        if not entries:
            return None
        line, text, unit = entries[-1]
        place = f"{self.path}, line {line}: the {parameter} of {technology!r}"
        if len(entries) > 1:
            raise GridfoldError(f"{place} is also in line {entries[0][0]}. Keep one of them.")
        try:
            value = float(text)
        except ValueError:
            value = math.nan
        if not 0 <= value < math.inf:
            raise GridfoldError(f"{place} is {text!r}. It must be a number of at least 0.")
        return value, unit, place

    def plain(self, technology: str, parameter: str) -> float | None:
        if (entry := self._entry(technology, parameter)) is None:
            return None
        value, unit, place = entry
        if unit not in _PLAIN_UNITS[parameter]:
            raise GridfoldError(f"{place} is in {unit!r}. It must be {_PLAIN_UNITS[parameter][0]}.")
        return value

    def price(
        self,
        technology: str,
        parameter: str,
        energy: bool,
        factors: dict[str, float],
        length: float | None = None,
    ) -> float | None:
        """EUR per planner's unit.

        `factors` has the MW, or MWh if `energy`, in one such unit, for each thing that the table's
        unit may refer to: "" (it does not say), "e", "H2" or "th".
        """
        if (entry := self._entry(technology, parameter)) is None:
            return None
        value, unit, place = entry
        match = _PRICE.fullmatch(unit.replace(" Capacity", "Capacity"))
        of = {None: "", "Capacity": "", "el": "e"}.get(match[3], match[3]) if match else None
        if match is None or bool(match[2]) != energy or of not in factors:
            size = "Wh" if energy else "W"
            right = ", ".join(f"EUR/k{size}_{of}".rstrip("_") for of in factors)
            raise GridfoldError(
                f"{place} is in {unit!r}. For this use it must be in {right}, or the same per "
                f"M{size}. Choose another entry, or give the cost in the config."
            )
        if match[4] and length is None:
            raise GridfoldError(f"{place} is in {unit!r}, so the connection needs a length in km.")
        kilometres = length if match[4] and length else 1.0
        return value * (1000.0 if match[1] == "k" else 1.0) * factors[of] * kilometres


def _factors(asset: Any, hydrogen: bool, efficiency: float) -> dict[str, float]:
    """MW or MWh of each carrier in the unit that the asset is sized in."""
    if isinstance(asset, kinds.Electrolyser):
        made = ELECTROLYSIS_KG_PER_MWH * HYDROGEN_MWH_PER_KG * efficiency
        return {"": 1.0, "e": 1.0, "H2": made}
    if isinstance(asset, kinds.FuelCell):
        made = HYDROGEN_MWH_PER_KG * efficiency
        return {"": made, "e": made, "H2": HYDROGEN_MWH_PER_KG}
    if hydrogen or isinstance(asset, kinds.HydrogenStore):
        return {"": HYDROGEN_MWH_PER_KG, "H2": HYDROGEN_MWH_PER_KG}
    # No "th": in a plant's costs it means heat sold, and not fuel burnt.
    return {"": 1.0, "e": 1.0}


def _round_trip(table: CostTable, key: str, name: str, efficiency: float) -> float:
    """A store's round-trip efficiency. In technology-data, the name says what the figure covers."""
    if name.lower().endswith("bicharger"):
        return efficiency**2
    if _ONE_DIRECTION.search(name):
        raise GridfoldError(
            f"{key}: in {table.path}, {name!r} covers only charging or only discharging. Give the "
            "round trip's efficiency in the config, and an overnight_cost for both directions."
        )
    return efficiency


def _read_asset(
    table: CostTable, key: str, asset: Any, given: Callable[[str], Any], hydrogen: bool
) -> dict[str, float | None]:
    """What the table says of an asset, by setting. `given` has the config's own values."""
    found: dict[str, float | None] = {}
    fields, name = type(asset).model_fields, asset.from_table
    if name is not None:
        table.require(f"{key}.from_table", name)
        if given("lifetime") is None:
            found["lifetime"] = table.plain(name, "lifetime")
        efficiency = given("efficiency")
        if "efficiency" in fields and efficiency is None:
            efficiency = table.plain(name, "efficiency")
            if efficiency is None or not 0 < efficiency <= 1:
                raise GridfoldError(
                    f"{key}: {table.path} has no efficiency above 0 and up to 1 for {name!r}. "
                    "Give one in the config."
                )
            if isinstance(asset, kinds.Battery):
                efficiency = _round_trip(table, key, name, efficiency)
            found["efficiency"] = efficiency
        factors = _factors(asset, hydrogen, efficiency or 1.0)
        if asset.capital_cost is None:
            overnight = given("overnight_cost")
            if overnight is None:
                stores = isinstance(asset, kinds.HydrogenStore | kinds.BatteryEnergy)
                overnight = table.price(name, "investment", stores, factors, given("length"))
                found["overnight_cost"] = overnight
            if overnight is None or not (given("lifetime") or found["lifetime"]):
                lacking = "investment" if overnight is None else "lifetime"
                raise GridfoldError(
                    f"{key}.from_table: {table.path} has no {lacking} for {name!r}."
                )
            if given("fixed_cost") is None:
                found["fixed_cost"] = overnight * (table.plain(name, "FOM") or 0.0) / 100
        if "marginal_cost" in fields and given("marginal_cost") is None:
            found["marginal_cost"] = table.price(name, "VOM", True, factors)
    if isinstance(asset, kinds.Thermal):
        fuel = asset.fuel or name
        table.require(f"{key}.fuel", fuel)
        if given("fuel_cost") is None:
            found["fuel_cost"] = table.price(fuel, "fuel", True, {"": 1.0, "th": 1.0})
            if found["fuel_cost"] is None and (asset.fuel or given("marginal_cost") is None):
                raise GridfoldError(
                    f"{key}.fuel: {table.path} has no fuel price for {fuel!r}. Name the entry "
                    "that has, such as `fuel: gas`, or give a fuel_cost."
                )
        if given("fuel_emissions") is None and given("emissions") is None:
            found["fuel_emissions"] = table.plain(fuel, "CO2 intensity")
    return found


def with_table_costs(system: SystemSettings) -> SystemSettings:
    """The same system, with each setting that it leaves to `costs.table` filled in."""
    if system.costs.table is None:
        return system
    tables = {path: CostTable(path) for path in system.cost_tables()}

    def filled(key: str, asset: Priced, sites: list[Any], hydrogen: bool = False) -> Priced:
        if asset.from_table is None and getattr(asset, "fuel", None) is None:
            return asset
        values: dict[str, dict[Any, dict[Any, float]]] = {}
        for node in sites:
            for year in system.years:

                def given(field: str, node: Any = node, year: Any = year) -> Any:
                    is_set = field in asset.model_fields_set
                    return lookup(getattr(asset, field), node, year) if is_set else None

                table = tables[lookup(system.costs.table, None, year)]
                for field, value in _read_asset(table, key, asset, given, hydrogen).items():
                    if value is not None or field != "lifetime":
                        values.setdefault(field, {}).setdefault(node, {})[year] = value or 0.0
        update: dict[str, Any] = {"from_table": None} if sites else {}
        for field, by_node in values.items():
            entries = {node: by_year.get(None, by_year) for node, by_year in by_node.items()}
            update[field] = entries.get(None, entries)
        return cast(Priced, asset.model_copy(update=update))

    technologies = dict(system.technologies)
    for name, plant in technologies.items():
        if not isinstance(plant, kinds.Hydro):
            key, sites = f"technologies.{name}", system.sites(plant)
            plant = filled(key, plant, sites)
            if isinstance(plant, kinds.Battery) and plant.energy is not None:
                energy = filled(f"{key}.energy", plant.energy, sites)
                plant = plant.model_copy(update={"energy": energy})
            technologies[name] = plant
    update: dict[str, Any] = {"technologies": technologies}
    for section in ("lines", "pipelines"):
        update[section] = [
            filled(f"{section}[{index}]", line, [None], hydrogen=section == "pipelines")
            for index, line in enumerate(getattr(system, section))
        ]
    system = system.model_copy(update=update)
    try:
        check_system(system)
    except ValueError as error:
        raise GridfoldError(f"With the figures of costs.table, {error}") from None
    return system
