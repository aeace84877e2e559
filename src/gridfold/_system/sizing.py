"""One component for each vintage of a capacity, with its cost, its limits and its labels."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from gridfold._config.technologies import Connection, Investment
from gridfold._config.values import lookup
from gridfold._config.vintages import Vintage, Year, standing, vintages_of
from gridfold._system.builder import NetworkBuilder
from gridfold._system.extras import AssetName, CapacityLimit, Tie
from gridfold._system.labels import MW_PER_UNIT


class Sized(NamedTuple):
    """A vintage with its component's name, and the attributes that size and label it."""

    name: str
    vintage: Vintage
    attributes: dict[str, Any]

    @property
    def built(self) -> Year:
        return self.vintage.built


def annuity(rate: float, years: float) -> float:
    """The equal yearly payment that pays off 1 EUR."""
    return rate / -math.expm1(-years * math.log1p(rate)) if rate else 1 / years


def yearly_cost(
    builder: NetworkBuilder, asset: Investment | Connection, node: str | None, built: Year
) -> float:
    """EUR per planner's unit of new capacity, for the part of a year that the scenarios cover."""
    cost = lookup(asset.capital_cost, node, built, 0.0) + lookup(asset.fixed_cost, node, built, 0.0)
    if asset.overnight_cost is not None:
        rate = lookup(asset.interest_rate, node, built, builder.system.costs.interest_rate)
        lifetime = lookup(asset.lifetime, node, built)
        cost += lookup(asset.overnight_cost, node, built) * annuity(rate, lifetime)
    return cost * builder.year_share


def sized(
    builder: NetworkBuilder, component: str, stem: str, vintage: Vintage, unit: str, **labels: Any
) -> Sized:
    """Name and size one vintage, and note when it stands."""
    nominal = "e_nom" if component == "Store" else "p_nom"
    factor = MW_PER_UNIT[unit]
    attributes = {**labels, "planner_unit": unit, "planner_factor": factor}
    if vintage.new:
        attributes |= {f"{nominal}_extendable": True, f"{nominal}_max": vintage.capacity * factor}
    else:
        attributes[nominal] = vintage.capacity * factor
        stem += " existing"
    if vintage.built is not None:
        stem += f" {vintage.built}"
        attributes |= {"build_year": vintage.built, "lifetime": float(vintage.lifetime)}
    builder.vintages[component, stem] = vintage
    return Sized(stem, vintage, attributes)


def limit_standing(
    builder: NetworkBuilder,
    name: str,
    assets: Sequence[AssetName],
    limit: Any,
    place: str | None,
    unit: str,
) -> None:
    """Limit all that stands in each modelled year, where an asset's own limit does not."""
    for year in builder.years:
        most = lookup(limit, place, year)
        there = {asset: builder.vintages[asset] for asset in assets}
        there = {asset: vintage for asset, vintage in there.items() if vintage.stands(year)}
        possible = sum(vintage.capacity for vintage in there.values() if vintage.new)
        if most is not None and possible > max(most - standing(list(there.values()), year), 0):
            builder.capacity_limits.append(
                CapacityLimit(
                    name=name if year is None else f"{name} in {year}",
                    assets=tuple(there),
                    upper=most * MW_PER_UNIT[unit],
                )
            )


def sized_vintages(
    builder: NetworkBuilder,
    component: str,
    stem: str,
    asset: Investment | Connection,
    site: str | None,
    unit: str,
    **labels: Any,
) -> list[Sized]:
    """All vintages of a technology at a node, or of a connection, whose `site` is None."""
    found = []
    for vintage in vintages_of(asset, site, builder.years):
        one = sized(builder, component, stem, vintage, unit, **labels)
        if vintage.new:
            cost = yearly_cost(builder, asset, site, vintage.built)
            one.attributes["capital_cost"] = cost / MW_PER_UNIT[unit]
            if builder.system.whole_units and (size := getattr(asset, "unit_size", None)):
                nominal = "e_nom" if component == "Store" else "p_nom"
                one.attributes[f"{nominal}_mod"] = size * MW_PER_UNIT[unit]
            one.attributes["max_capacity"] = min(
                lookup(asset.max_capacity, site, year, math.inf)
                for year in filter(vintage.stands, builder.years)
            )
        found.append(one)
    assets = [AssetName(component, one.name) for one in found]
    limit_standing(builder, f"max_capacity of {stem}", assets, asset.max_capacity, site, unit)
    return found


def add_mirror(builder: NetworkBuilder, leader: Sized, suffix: str, **attributes: Any) -> None:
    """Add the link for the other direction of an asset, which shares the leader's capacity."""
    name = f"{leader.name} {suffix}"
    free = {"capital_cost": 0.0, "mirrors": leader.name}
    builder.add("Link", name, **(leader.attributes | free), **attributes)
    if leader.vintage.new:
        builder.ties.append(Tie(leader=leader.name, follower=name))
