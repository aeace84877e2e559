"""Rules that span technologies or nodes: shared limits, the CO2 cap and renewable targets."""

from collections.abc import Iterator
from typing import Any

from gridfold._config.values import lookup
from gridfold._config.vintages import Year
from gridfold._errors import GridfoldError
from gridfold._system.draft import Draft
from gridfold._system.extras import HOT, STARTED, Asset, Budget, BudgetTerm
from gridfold._system.sizing import limit_standing


def _standing(draft: Draft, component: str, year: Year) -> Iterator[tuple[str, dict[str, Any]]]:
    for name, row in draft.rows[component].items():
        vintage = draft.vintages.get((component, name))
        if vintage is not None and vintage.stands(year):
            yield name, row


def _in_year(name: str, year: Year) -> str:
    return name if year is None else f"{name} in {year}"


def add_shared_limits(draft: Draft) -> None:
    system = draft.system
    for name, limit in system.shared_limits.items():
        unit = system.technologies[limit.technologies[0]].unit  # type: ignore[union-attr]
        for region, nodes in system.regions_of(limit.max_capacity).items():
            assets = [
                Asset(component, asset)
                for component, asset in draft.vintages
                if (row := draft.rows[component][asset])["technology"] in limit.technologies
                and (row["node"] in nodes and row["planner_unit"] == unit and "to_node" not in row)
            ]
            title = f"shared limit {name} of {region}"
            limit_standing(draft, title, assets, limit.max_capacity, region, unit)


def add_co2_cap(draft: Draft, year: Year) -> None:
    cap = lookup(draft.system.co2.cap, None, year)
    if cap is None:
        return
    tonnes = {
        ("p", name): row.get("emissions", 0.0) for name, row in _standing(draft, "Generator", year)
    }
    for fleet in draft.fleets:
        if fleet.period == year:
            tonnes[HOT, fleet.generators[0]] = fleet.part_load_emissions
            tonnes[STARTED, fleet.generators[0]] = fleet.start_emissions
            for name in fleet.generators:
                tonnes["p", name] -= fleet.part_load_emissions
    terms = tuple(BudgetTerm("Generator", *series, rate) for series, rate in tonnes.items() if rate)
    if terms:
        name, upper = _in_year("CO2 cap", year), cap * draft.year_share
        draft.budgets.append(Budget(name=name, period=year, terms=terms, upper=upper, unit="t"))


def add_renewable_targets(draft: Draft, year: Year) -> None:
    target = draft.system.renewable_target
    for region, nodes in draft.system.regions_of(target).items():
        share = lookup(target, region, year)
        demand = [
            BudgetTerm("Load", "p_set", name, share)
            for name, row in draft.rows["Load"].items()
            if row["node"] in nodes and row["carrier"] == "electricity"
        ]
        output = [
            BudgetTerm(component, attribute, name, -1.0)
            for component, attribute in (("Generator", "p"), ("StorageUnit", "p_dispatch"))
            for name, row in _standing(draft, component, year)
            if row["node"] in nodes and row.get("renewable")
        ]
        if share and demand:
            name = _in_year(f"renewable target of {region}", year)
            if not output:
                raise GridfoldError(
                    f"renewable_target: the {name} is {share:g}, and no renewable plant stands or "
                    "can be built there. Allow one, or leave the target out."
                )
            draft.budgets.append(Budget(name=name, period=year, terms=(*demand, *output), upper=0))
