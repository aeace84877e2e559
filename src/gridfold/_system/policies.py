"""Rules that span technologies or nodes: shared limits, the CO2 cap and renewable targets."""

from collections.abc import Iterator
from typing import Any

from gridfold._base.errors import GridfoldError
from gridfold._config.values import lookup
from gridfold._config.vintages import Year
from gridfold._system.builder import NetworkBuilder
from gridfold._system.extras import HOT, STARTED, AssetName, BudgetTerm, EnergyBudget
from gridfold._system.sizing import limit_standing


def _standing(
    builder: NetworkBuilder, component: str, year: Year
) -> Iterator[tuple[str, dict[str, Any]]]:
    for name, row in builder.rows[component].items():
        vintage = builder.vintages.get((component, name))
        if vintage is not None and vintage.stands(year):
            yield name, row


def _in_year(name: str, year: Year) -> str:
    return name if year is None else f"{name} in {year}"


def add_shared_limits(builder: NetworkBuilder) -> None:
    system = builder.system
    for name, limit in system.shared_limits.items():
        unit = system.technologies[limit.technologies[0]].unit  # type: ignore[union-attr]
        for region, nodes in system.regions_of(limit.max_capacity).items():
            assets = [
                AssetName(component, asset)
                for component, asset in builder.vintages
                if (row := builder.rows[component][asset])["technology"] in limit.technologies
                and (row["node"] in nodes and row["planner_unit"] == unit and "to_node" not in row)
            ]
            title = f"shared limit {name} of {region}"
            limit_standing(builder, title, assets, limit.max_capacity, region, unit)


def add_co2_cap(builder: NetworkBuilder, year: Year) -> None:
    cap = lookup(builder.system.co2.cap, None, year)
    if cap is None:
        return
    tonnes = {
        ("p", name): row.get("emissions", 0.0)
        for name, row in _standing(builder, "Generator", year)
    }
    for fleet in builder.fleets:
        if fleet.period == year:
            tonnes[HOT, fleet.generators[0]] = fleet.part_load_emissions
            tonnes[STARTED, fleet.generators[0]] = fleet.start_emissions
            for name in fleet.generators:
                tonnes["p", name] -= fleet.part_load_emissions
    terms = tuple(BudgetTerm("Generator", *series, rate) for series, rate in tonnes.items() if rate)
    if terms:
        name, upper = _in_year("CO2 cap", year), cap * builder.year_share
        builder.budgets.append(
            EnergyBudget(name=name, period=year, terms=terms, upper=upper, unit="t")
        )


def add_renewable_targets(builder: NetworkBuilder, year: Year) -> None:
    target = builder.system.renewable_target
    for region, nodes in builder.system.regions_of(target).items():
        share = lookup(target, region, year)
        demand = [
            BudgetTerm("Load", "p_set", name, share)
            for name, row in builder.rows["Load"].items()
            if row["node"] in nodes and row["carrier"] == "electricity"
        ]
        output = [
            BudgetTerm(component, attribute, name, -1.0)
            for component, attribute in (("Generator", "p"), ("StorageUnit", "p_dispatch"))
            for name, row in _standing(builder, component, year)
            if row["node"] in nodes and row.get("renewable")
        ]
        if share and demand:
            name = _in_year(f"renewable target of {region}", year)
            if not output:
                raise GridfoldError(
                    f"renewable_target: the {name} is {share:g}, and no renewable plant stands or "
                    "can be built there. Allow one, or leave the target out."
                )
            builder.budgets.append(
                EnergyBudget(name=name, period=year, terms=(*demand, *output), upper=0)
            )
