"""The technologies. Each kind is a function that adds its components at one node."""

from collections import defaultdict
from collections.abc import Callable
from typing import Any

import numpy as np

from gridfold._config import technologies as kinds
from gridfold._config.values import at_node, lookup
from gridfold._config.vintages import year_by_year
from gridfold._system.builder import NetworkBuilder
from gridfold._system.extras import Fleet, Ramp
from gridfold._system.labels import ELECTROLYSIS_KG_PER_MWH, HYDROGEN_MWH_PER_KG
from gridfold._system.sizing import Sized, add_mirror, sized, sized_vintages, yearly_cost


def _labels(name: str, plant: Any, node: str) -> dict[str, Any]:
    return {"carrier": name, "technology": name, "kind": plant.kind, "node": node}


def _vintages(
    builder: NetworkBuilder, component: str, name: str, plant: kinds.Plant, node: str
) -> list[Sized]:
    labels = _labels(name, plant, node) | {"unit_size": plant.unit_size or np.nan}
    return sized_vintages(builder, component, f"{node} {name}", plant, node, plant.unit, **labels)


def _cyclic(builder: NetworkBuilder, attribute: str) -> dict[str, bool]:
    return {f"{attribute}_per_period" if builder.system.pathway else attribute: True}


def add_variable(builder: NetworkBuilder, name: str, plant: kinds.Variable, node: str) -> None:
    profile = builder.hourly(plant.profile, node, f"technologies.{name}.profile", most=1)
    for one in _vintages(builder, "Generator", name, plant, node):
        builder.add(
            "Generator",
            one.name,
            bus=builder.bus(node),
            p_max_pu=np.minimum(profile * lookup(plant.profile_factor, node, one.built), 1),
            marginal_cost=builder.by_year(plant.marginal_cost, node),
            renewable=True,
            **one.attributes,
        )


def add_electrolyser(
    builder: NetworkBuilder, name: str, plant: kinds.Electrolyser, node: str
) -> None:
    # 30 kg/MWh at 0.033 MWh/kg is 0.99, not 1.
    full_yield = ELECTROLYSIS_KG_PER_MWH * HYDROGEN_MWH_PER_KG
    for one in _vintages(builder, "Link", name, plant, node):
        builder.add(
            "Link",
            one.name,
            bus0=builder.bus(node),
            bus1=builder.bus(node, "hydrogen"),
            efficiency=full_yield * lookup(plant.efficiency, node, one.built),
            marginal_cost=builder.by_year(plant.marginal_cost, node),
            **one.attributes,
        )


def add_fuel_cell(builder: NetworkBuilder, name: str, plant: kinds.FuelCell, node: str) -> None:
    for one in _vintages(builder, "Link", name, plant, node):
        builder.add(
            "Link",
            one.name,
            bus0=builder.bus(node, "hydrogen"),
            bus1=builder.bus(node),
            efficiency=lookup(plant.efficiency, node, one.built),
            marginal_cost=builder.by_year(plant.marginal_cost, node) / HYDROGEN_MWH_PER_KG,
            **one.attributes,
        )


def add_hydrogen_store(
    builder: NetworkBuilder, name: str, plant: kinds.HydrogenStore, node: str
) -> None:
    for one in _vintages(builder, "Store", name, plant, node):
        builder.add(
            "Store",
            one.name,
            bus=builder.bus(node, "hydrogen"),
            marginal_cost_storage=builder.by_year(plant.holding_cost, node) / HYDROGEN_MWH_PER_KG,
            standing_loss=lookup(plant.standing_loss, node, one.built),
            **_cyclic(builder, "e_cyclic"),
            **one.attributes,
        )


def _add_battery_sized_apart(
    builder: NetworkBuilder, name: str, plant: kinds.Battery, energy: kinds.BatteryEnergy, node: str
) -> None:
    grid, cells = builder.bus(node), builder.bus(node, name)
    for one in _vintages(builder, "Link", name, plant, node):
        efficiency = lookup(plant.efficiency, node, one.built)
        builder.add(
            "Link", one.name, bus0=grid, bus1=cells, efficiency=efficiency, **one.attributes
        )
        cost = builder.by_year(plant.marginal_cost, node)
        add_mirror(builder, one, "discharge", bus0=cells, bus1=grid, marginal_cost=cost)
    stem, labels = f"{node} {name} energy", _labels(name, plant, node)
    for one in sized_vintages(builder, "Store", stem, energy, node, energy.unit, **labels):
        builder.add(
            "Store",
            one.name,
            bus=cells,
            standing_loss=lookup(plant.standing_loss, node, one.built),
            **_cyclic(builder, "e_cyclic"),
            **one.attributes,
        )


def add_battery(builder: NetworkBuilder, name: str, plant: kinds.Battery, node: str) -> None:
    if plant.hours is None and plant.energy is not None:
        _add_battery_sized_apart(builder, name, plant, plant.energy, node)
        return
    for one in _vintages(builder, "StorageUnit", name, plant, node):
        hours = lookup(plant.hours, node, one.built)
        if one.vintage.new and plant.energy is not None:
            energy_cost = yearly_cost(builder, plant.energy, node, one.built)
            one.attributes["capital_cost"] += hours * energy_cost
        builder.add(
            "StorageUnit",
            one.name,
            bus=builder.bus(node),
            max_hours=hours,
            efficiency_store=lookup(plant.efficiency, node, one.built),
            standing_loss=lookup(plant.standing_loss, node, one.built),
            marginal_cost=builder.by_year(plant.marginal_cost, node),
            **_cyclic(builder, "cyclic_state_of_charge"),
            **one.attributes,
        )


def _cycles(fleet: Fleet) -> bool:
    """Whether hot capacity can bind or cost. If not, it follows the output or stays at its most."""
    hard_to_start = fleet.start_hours or fleet.start_cost or fleet.start_emissions
    hard_to_idle = fleet.min_load or fleet.part_load_cost or fleet.part_load_emissions
    return bool(hard_to_start and hard_to_idle)


def add_thermal(builder: NetworkBuilder, name: str, plant: kinds.Thermal, node: str) -> None:
    co2_price = builder.system.co2.price
    # Vintages that run alike cycle as one fleet: any dispatch of it can be shared out pro rata.
    alike: dict[tuple[Fleet, float, float], list[str]] = defaultdict(list)
    for one in _vintages(builder, "Generator", name, plant, node):
        built = {
            field: lookup(getattr(plant, field), node, one.built)
            for field in ("min_load", "start_hours", "start_emissions", "part_load_emissions")
        }
        efficiency = lookup(plant.efficiency, node, one.built)
        emissions = lookup(plant.emissions, node, one.built)
        emissions += lookup(plant.fuel_emissions, node, one.built) / efficiency
        cost = (
            builder.by_year(plant.marginal_cost, node)
            + builder.by_year(plant.fuel_cost, node) / efficiency
            + builder.by_year(co2_price, node) * emissions
        )
        builder.add(
            "Generator",
            one.name,
            bus=builder.bus(node),
            efficiency=efficiency,
            marginal_cost=cost,
            emissions=emissions,
            renewable=plant.renewable,
            **one.attributes,
        )
        for year, running_cost in zip(builder.years, cost.flat, strict=True):
            price = lookup(co2_price, node, year, 0.0)
            fleet = Fleet(
                name="",
                period=year,
                generators=(),
                start_cost=lookup(plant.start_cost, node, year) + price * built["start_emissions"],
                part_load_cost=lookup(plant.part_load_cost, node, year)
                + price * built["part_load_emissions"],
                **built,
            )
            if one.vintage.stands(year) and _cycles(fleet):
                alike[fleet, running_cost, emissions].append(one.name)
    for (fleet, _, _), generators in alike.items():
        title = generators[0] if fleet.period is None else f"{generators[0]} in {fleet.period}"
        builder.fleets.append(
            fleet.model_copy(update={"name": title, "generators": tuple(generators)})
        )


def add_hydro(builder: NetworkBuilder, name: str, plant: kinds.Hydro, node: str) -> None:
    inflow = builder.hourly(plant.inflow, node, f"technologies.{name}.inflow")
    vintages = year_by_year(
        {year: lookup(plant.capacity, node, year, 0.0) for year in builder.years},
        apart=any(
            isinstance(at_node(setting, node), dict)
            for setting in (plant.reservoir, plant.ramp_up, plant.ramp_down)
        ),
    )
    for vintage in vintages:
        reservoir = lookup(plant.reservoir, node, vintage.built, 0.0)
        if reservoir:
            component, output = "StorageUnit", "p_dispatch"
            water = {"inflow": inflow, "max_hours": reservoir / vintage.capacity, "p_min_pu": 0.0}
            water |= _cyclic(builder, "cyclic_state_of_charge")
        else:
            component, output = "Generator", "p"
            water = {"p_max_pu": np.minimum(inflow / vintage.capacity, 1)}
        one = sized(
            builder, component, f"{node} {name}", vintage, "MW", **_labels(name, plant, node)
        )
        builder.add(
            component,
            one.name,
            bus=builder.bus(node),
            marginal_cost=builder.by_year(plant.marginal_cost, node),
            renewable=True,
            **water,
            **one.attributes,
        )
        up, down = (lookup(ramp, node, one.built) for ramp in (plant.ramp_up, plant.ramp_down))
        if (up, down) != (None, None):
            builder.ramps.append(
                Ramp(component=component, attribute=output, name=one.name, up=up, down=down)
            )


ADD_PLANT: dict[str, Callable[[NetworkBuilder, str, Any, str], None]] = {
    "variable": add_variable,
    "electrolyser": add_electrolyser,
    "fuel_cell": add_fuel_cell,
    "hydrogen_store": add_hydrogen_store,
    "battery": add_battery,
    "thermal": add_thermal,
    "hydro": add_hydro,
}
