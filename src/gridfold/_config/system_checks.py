"""Checks of the system's settings against each other. Each fault names its key."""

from collections.abc import Collection, Iterable, Sequence
from difflib import get_close_matches
from typing import TYPE_CHECKING, Any

from gridfold._config.base import Section
from gridfold._config.technologies import Battery, Connection, Hydro, Investment, Thermal, Variable
from gridfold._config.values import at_node, is_year, lookup
from gridfold._config.vintages import Year, standing, vintages_of

if TYPE_CHECKING:
    from gridfold._config.system import SystemSettings

OPTIONAL_BY_NODE = {"existing", "max_capacity", "capacity", "reservoir", "ramp_up", "ramp_down"}
"""A node left out of these has none of the thing. Elsewhere it would be a guess, and is refused."""
PRICES_OF_BUILDING = {"capital_cost", "overnight_cost", "interest_rate", "fixed_cost"}
BY_YEAR_OF_BUILDING = {"existing"}


def _require_known(key: str, names: Iterable[str], known: Collection[str], what: str) -> None:
    for name in names:
        if name not in known:
            close = get_close_matches(name, list(known), n=1)
            hint = f" Did you mean {close[0]!r}?" if close else ""
            listed = ", ".join(known) or "none"
            raise ValueError(f"{key}: {name!r} is not among the study's {what} ({listed}).{hint}")


def _require_distinct(key: str, names: Sequence[str]) -> None:
    for name in names:
        if names.count(name) > 1:
            raise ValueError(f"{key}: {name!r} is listed twice. List it once.")


def _check_years(key: str, value: Any, years: Sequence[Year]) -> None:
    if not isinstance(value, dict):
        return
    if years == (None,):
        raise ValueError(
            f"{key}: the value is given by year ({', '.join(map(str, value))}), and the study has "
            "no pathway. Give one value, or set pathway.years."
        )
    if missing := [year for year in years if year not in value]:
        raise ValueError(
            f"{key}: there is no value for {missing[0]}. Give one for each of pathway.years "
            f"({', '.join(map(str, years))})."
        )


def _check_mapping(system: "SystemSettings", key: str, value: Any, countries: bool = False) -> None:
    """A mapping may only name the study's nodes, and must cover the modelled years."""
    entries = {key: value}
    if isinstance(value, dict) and not any(type(entry) is int for entry in value):
        known = system.regions if countries else system.nodes
        _require_known(key, value, known, "nodes and countries" if countries else "nodes")
        entries = {f"{key}.{node}": entry for node, entry in value.items()}
    if key.rpartition(".")[2] not in BY_YEAR_OF_BUILDING:
        for place, entry in entries.items():
            _check_years(place, entry, system.years)


def _check_mappings(system: "SystemSettings", key: str, section: Section) -> None:
    for field, value in section:
        _check_mapping(system, f"{key}.{field}", value)


def _check_coverage(
    system: "SystemSettings", key: str, section: Section, sites: Sequence[str]
) -> None:
    for node in sites:
        builds = isinstance(section, Investment) and any(
            vintage.new for vintage in vintages_of(section, node, system.years)
        )
        for field, value in section:
            needed = field not in OPTIONAL_BY_NODE and (builds or field not in PRICES_OF_BUILDING)
            if needed and isinstance(value, dict) and at_node(value, node) is None:
                way_out = "capacity" if isinstance(section, Hydro) else "nodes"
                raise ValueError(
                    f"{key}.{field}: there is no value for {node}. Give one, or leave {node} out "
                    f"of the technology's `{way_out}`."
                )


def _check_price(system: "SystemSettings", key: str, asset: Investment | Connection) -> None:
    if asset.capital_cost is not None and asset.overnight_cost is not None:
        raise ValueError(f"{key}: capital_cost and overnight_cost are both set. Keep one.")
    if asset.from_table is not None and system.costs.table is None:
        raise ValueError(f"{key}.from_table: {asset.from_table!r} needs a file in costs.table.")
    if not asset.expandable and asset.fixed_cost is not None:
        raise ValueError(
            f"{key}.fixed_cost: only new capacity pays it, and none can be built. "
            "Give a capital_cost or an overnight_cost too."
        )
    if asset.capital_cost is not None or not asset.expandable:
        if asset.interest_rate is not None:
            raise ValueError(f"{key}.interest_rate: it acts on an overnight_cost, and none is set.")
        return
    if asset.lifetime is None and asset.from_table is None:
        raise ValueError(f"{key}.lifetime: an overnight_cost needs the years to pay it off in.")
    if asset.interest_rate is None and system.costs.interest_rate is None:
        raise ValueError(
            f"{key}.interest_rate: an annuity needs a rate, such as 0.07. "
            "Set it here, or for all in costs.interest_rate."
        )


def _check_room(key: str, limit: Any, place: str | None, year: Year, existing: float) -> None:
    most = lookup(limit, place, year)
    if most is not None and existing > most * (1 + 1e-12):
        where = "".join(f" in {part}" for part in (place, year) if part is not None)
        raise ValueError(
            f"{key}.max_capacity: the limit{where} is {most:.10g}, and {existing:.10g} stand there "
            "already. It limits old and new capacity together, so it must be at least that."
        )


def _lifetime_is_known(asset: Investment | Connection) -> bool:
    """A lifetime from the cost table is checked once the table has been read."""
    return asset.lifetime is not None or asset.from_table is None


def _check_investment(
    system: "SystemSettings", key: str, asset: Investment | Connection, sites: Sequence[str | None]
) -> None:
    _check_price(system, key, asset)
    for node in sites if _lifetime_is_known(asset) else ():
        vintages = vintages_of(asset, node, system.years)
        for year in system.years:
            _check_room(key, asset.max_capacity, node, year, standing(vintages, year))


def _require_some(key: str, asset: Investment) -> None:
    if not asset.expandable and asset.existing is None:
        raise ValueError(
            f"{key}: it has no capital_cost and nothing existing, so none would stand. Give a "
            "capital_cost (0 if it is free), an overnight_cost, from_table or existing."
        )


def _check_battery(system: "SystemSettings", key: str, battery: Battery) -> None:
    energy = battery.energy
    if energy is None:
        if battery.hours is None:
            raise ValueError(
                f"{key}: give hours (MWh per MW), or energy with the costs of a MWh sized apart."
            )
        return
    key, sites = f"{key}.energy", system.sites(battery)
    _check_mappings(system, key, energy)
    if battery.hours is None:
        _require_some(key, energy)
    elif energy.existing is not None or energy.max_capacity is not None:
        raise ValueError(
            f"{key}: hours fixes the MWh, so energy takes only costs. "
            "Remove its existing and max_capacity, or remove hours."
        )
    elif not battery.expandable:
        raise ValueError(f"{key}: the MW have no cost, so none is built. Give a capital_cost too.")
    _check_coverage(system, key, energy, sites)
    _check_investment(system, key, energy, sites)


def _check_technology(system: "SystemSettings", key: str, plant: Any) -> None:
    _check_mappings(system, key, plant)
    sites = system.sites(plant)
    _check_coverage(system, key, plant, sites)
    if isinstance(plant, Hydro):
        return
    if plant.nodes is not None:
        _require_known(f"{key}.nodes", plant.nodes, system.nodes, "nodes")
        if isinstance(plant.existing, dict):
            named = [node for node in plant.existing if isinstance(node, str)]
            _require_known(f"{key}.existing", named, plant.nodes, "nodes for this technology")
    _require_some(key, plant)
    _check_investment(system, key, plant, sites)
    if isinstance(plant, Battery):
        _check_battery(system, key, plant)
    if isinstance(plant, Thermal) and plant.fuel is not None and system.costs.table is None:
        raise ValueError(f"{key}.fuel: {plant.fuel!r} needs a file in costs.table.")
    if isinstance(plant, Variable):
        for value in (lookup(plant.profile, node, year) for node in sites for year in system.years):
            if not isinstance(value, str) and value > 1:
                raise ValueError(f"{key}.profile: {value:g} is above 1, the full output of a MW.")


def _check_shared_limits(system: "SystemSettings") -> None:
    sized = {
        name: plant for name, plant in system.technologies.items() if not isinstance(plant, Hydro)
    }
    for name, limit in system.shared_limits.items():
        key = f"shared_limits.{name}"
        _require_known(f"{key}.technologies", limit.technologies, sized, "technologies to build")
        _require_distinct(f"{key}.technologies", limit.technologies)
        _check_mapping(system, f"{key}.max_capacity", limit.max_capacity, countries=True)
        plants = [sized[technology] for technology in limit.technologies]
        if len(units := sorted({plant.unit for plant in plants})) > 1:
            raise ValueError(
                f"{key}.technologies: they are sized in {' and '.join(units)}, which do not add up."
            )
        for region, nodes in system.regions_of(limit.max_capacity).items():
            vintages = [
                vintage
                for plant in filter(_lifetime_is_known, plants)
                for node in system.sites(plant)
                if node in nodes
                for vintage in vintages_of(plant, node, system.years)
            ]
            for year in system.years:
                _check_room(key, limit.max_capacity, region, year, standing(vintages, year))


def _check_places(system: "SystemSettings") -> None:
    _require_distinct("nodes", system.nodes)
    for name in (*system.nodes, *system.countries):
        if is_year(name):
            raise ValueError(f"nodes: {name!r} would be read as a year. Add a letter to its name.")
    _require_known("coordinates", system.coordinates, system.nodes, "nodes")
    for country, nodes in system.countries.items():
        if country in system.nodes and nodes != [country]:
            raise ValueError(f"countries.{country}: a node has this name. Choose another.")
        _require_known(f"countries.{country}", nodes, system.nodes, "nodes")
        _require_distinct(f"countries.{country}", nodes)


def check_system(system: "SystemSettings") -> None:
    """Raise a ValueError for the first setting that does not fit the others."""
    _check_places(system)
    if system.pathway and system.pathway.years != sorted(set(system.pathway.years)):
        raise ValueError(f"pathway.years: {system.pathway.years} must rise, with no year twice.")
    _check_mappings(system, "demand", system.demand)
    _check_mappings(system, "co2", system.co2)
    _check_mappings(system, "costs", system.costs)
    _check_mapping(system, "value_of_lost_load", system.value_of_lost_load)
    _check_mapping(system, "renewable_target", system.renewable_target, countries=True)
    for name, plant in system.technologies.items():
        _check_technology(system, f"technologies.{name}", plant)
    _check_shared_limits(system)
    for section, connections in (("lines", system.lines), ("pipelines", system.pipelines)):
        for index, connection in enumerate(connections):
            key = f"{section}[{index}]"
            _require_known(f"{key}.from", [connection.start], system.nodes, "nodes")
            _require_known(f"{key}.to", [connection.to], system.nodes, "nodes")
            if connection.start == connection.to:
                raise ValueError(f"{key}: both ends are {connection.to!r}. They must differ.")
            _check_mappings(system, key, connection)
            _check_investment(system, key, connection, [None])
