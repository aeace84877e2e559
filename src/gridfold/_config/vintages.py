"""What stands when: the existing and the possible vintages of one capacity."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from gridfold._config.technologies import Connection, Investment
from gridfold._config.values import at_node, lookup

Year = int | None
"""A modelled year. A study without a pathway has the one year None."""


@dataclass(frozen=True)
class Vintage:
    """Capacity of one year of building, in the planner's unit."""

    built: Year
    lifetime: float
    capacity: float
    """What exists, or, if `new`, the most that may be built."""
    new: bool = False

    def stands(self, year: Year) -> bool:
        return year is None or self.built is None or self.built <= year < self.built + self.lifetime


def year_by_year(values: dict[Year, float], apart: bool = False) -> list[Vintage]:
    """Fixed capacity that is given as each modelled year's total. `apart` keeps equal ones so."""
    if len(set(values.values())) == 1 and not apart:
        return [Vintage(None, math.inf, value) for value in set(values.values()) if value]
    return [Vintage(year, 1, value) for year, value in values.items() if value]


def _lifetime(asset: Investment | Connection, node: str | None, built: Year) -> float:
    if isinstance(asset, Connection):
        return math.inf
    return lookup(asset.lifetime, node, built, math.inf)


def _existing(
    asset: Investment | Connection, node: str | None, years: Sequence[Year]
) -> list[Vintage]:
    if isinstance(asset, Connection):
        return year_by_year({year: lookup(asset.capacity, None, year) for year in years})
    given = at_node(asset.existing, node)
    if not isinstance(given, dict):
        return [Vintage(None, math.inf, given)] if given else []
    built = [Vintage(year, _lifetime(asset, node, year), given[year]) for year in sorted(given)]
    return [old for old in built if old.capacity and any(map(old.stands, years))]


def standing(vintages: Sequence[Vintage], year: Year) -> float:
    """The existing capacity that stands in a year."""
    return sum(old.capacity for old in vintages if not old.new and old.stands(year))


def vintages_of(
    asset: Investment | Connection, node: str | None, years: Sequence[Year]
) -> list[Vintage]:
    """The existing vintages that stand in a modelled year, then the new ones that have room."""
    found = _existing(asset, node, years)
    room = {
        year: lookup(asset.max_capacity, node, year, math.inf) - standing(found, year)
        for year in years
    }
    for built in years if asset.expandable else ():
        new = Vintage(built, _lifetime(asset, node, built), math.inf, new=True)
        most = min(room[year] for year in years if new.stands(year))
        if most > 0:
            found.append(Vintage(built, new.lifetime, most, new=True))
    return found
