"""The capacity variables, and the limits that involve no dispatch."""

import re
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from gridfold._base.errors import GridfoldError, InfeasibleStudy
from gridfold._lp.problem import Key
from gridfold._system.extras import Extras
from gridfold._system.translate.builders import FirstStageBuilder, total
from gridfold._system.translate.tables import NOMINAL, Asset, Period, Tables


def bounds_of(constraint: Asset) -> tuple[float, float]:
    """The lower and upper bound that a global constraint sets."""
    sense, constant = constraint["sense"], constraint.number("constant", infinite=True)
    return -np.inf if sense == "<=" else constant, np.inf if sense == ">=" else constant


def periods_of(tables: Tables, constraint: Asset) -> list[Period]:
    """The periods that a global constraint counts."""
    year = constraint["investment_period"]
    return [period for period in tables.periods if np.isnan(year) or period.year == year]


def _extendables(tables: Tables, components: Iterable[str], scenario: str | None) -> list[Asset]:
    assets = (asset for name in components for asset in tables.assets(name, scenario))
    return [asset for asset in assets if asset.extendable]


def _range(assets: list[Asset]) -> tuple[float, float]:
    """The sizes that suit all of these rows, which stand for one variable."""
    floors: list[tuple[float, str, str]] = []
    ceilings: list[tuple[float, str, str]] = []
    for asset in assets:
        for bounds, suffix in ((floors, "_min"), (ceilings, "_max")):
            attribute = asset.nominal + suffix
            bounds.append((asset.number(attribute, infinite=True), attribute, str(asset)))
            if not np.isnan(asset[attribute := f"{asset.nominal}_set"]):
                bounds.append((asset.number(attribute), attribute, str(asset)))
    (lower, floor, low), (upper, ceiling, high) = max(floors), min(ceilings)
    if lower > upper + 1e-9 * abs(upper):
        raise GridfoldError(
            f"{low} has {floor} = {lower:g}, but {'it' if high == low else high} has "
            f"{ceiling} = {upper:g}. No capacity meets both: lower the one or raise the other."
        )
    return min(lower, upper), upper


def _whole_range(assets: list[Asset], step: float) -> tuple[float, float]:
    """The same in whole units of this size."""
    lower, upper = _range(assets)
    least, most = np.ceil(max(lower, 0.0) / step - 1e-9), np.floor(upper / step + 1e-9)
    if least > most:
        raise InfeasibleStudy(
            f"{assets[0]} comes in units of {step:g}, and no whole number of them lies between "
            f"{lower:g} and {upper:g}. Change its limits, or the size of a unit."
        )
    return least * step, most * step


def _step(assets: list[Asset]) -> float:
    """The size of one unit, or 0 for a capacity of any size."""
    step, *others = {asset.number(f"{asset.nominal}_mod") for asset in assets}
    if others or step < 0:
        raise GridfoldError(
            f"{assets[0]} has {assets[0].nominal}_mod = {step:g}. It must be 0 or more, and the "
            "same for both links of a tie."
        )
    return step


class Capacity(NamedTuple):
    """One variable, which is the same in all scenarios. Both links of a tie are its assets."""

    assets: list[Asset]
    step: float
    lower: float
    upper: float


def find_capacities(tables: Tables, extras: Extras) -> dict[Key, Capacity]:
    leaders = {Key("Link", "p_nom", tie.follower): tie.leader for tie in extras.ties}
    groups: dict[Key, list[Asset]] = defaultdict(list)
    for asset in _extendables(tables, NOMINAL, None):
        key = asset.key(asset.nominal)
        groups[key._replace(name=leaders.get(key, key.name))].append(asset)
    found = {}
    for key, group in groups.items():
        step = _step(rows := [row for asset in group for row in tables.in_each_scenario(asset)])
        found[key] = Capacity(group, step, *(_whole_range(rows, step) if step else _range(rows)))
    return found


def add_capacities(
    first_stage: FirstStageBuilder, tables: Tables, scenario: str, capacities: dict[Key, Capacity]
) -> None:
    for key, (assets, step, lower, upper) in capacities.items():
        rows = (tables.asset(asset.component, asset.name, scenario) for asset in assets)
        cost = sum(
            period.weight * row.capital_cost() for row in rows for period in tables.life(row)
        )
        if step:
            first_stage.steps[key] = step
        number = first_stage.variable(key, cost, lower, upper)
        first_stage.number.update({asset.key(asset.nominal): number for asset in assets})


def _terms(
    first_stage: FirstStageBuilder, weighted: Iterable[tuple[Asset, float]]
) -> dict[int, float]:
    summed = total(first_stage.capacity(asset, factor) for asset, factor in weighted)
    return {k: float(factor) for k, factor in summed.first_stage.items()}


def _technology(tables: Tables, constraint: Asset) -> list[tuple[Asset, float]]:
    every_period = np.isnan(constraint["investment_period"])
    return [
        (asset, 1.0)
        for asset in _extendables(tables, NOMINAL, constraint.scenario)
        if asset.get("carrier") == constraint["carrier_attribute"]
        and constraint["bus"] in ("", asset.get("bus0", asset.get("bus")))
        and (every_period or any(map(asset.stands_in, periods_of(tables, constraint))))
    ]


def _transmission(tables: Tables, constraint: Asset) -> list[tuple[Asset, float]]:
    listed = re.sub(r"[\[\]()]", "", constraint["carrier_attribute"])
    carriers = [carrier.strip() for carrier in listed.split(",")]
    found = []
    for asset in _extendables(tables, ("Line", "Link"), constraint.scenario):
        periods = [period for period in periods_of(tables, constraint) if asset.stands_in(period)]
        if asset["carrier"] not in carriers or not periods:
            continue
        if constraint["type"] == "transmission_volume_expansion_limit":
            factor = asset.number("length")
        else:
            factor = asset.capital_cost(upkeep=False)
            if np.isnan(constraint["investment_period"]):
                factor *= sum(period.weight for period in periods)
        found.append((asset, factor))
    return found


_COUNTED = {
    "tech_capacity_expansion_limit": _technology,
    "transmission_volume_expansion_limit": _transmission,
    "transmission_expansion_cost_limit": _transmission,
}


def _add_growth_limits(first_stage: FirstStageBuilder, tables: Tables) -> None:
    for carrier in tables.assets("Carrier"):
        rows = tables.in_each_scenario(carrier)
        growth = min(row.number("max_growth", infinite=True) for row in rows)
        if growth == np.inf:
            continue
        relative = max(min(row.number("max_relative_growth") for row in rows), 0.0)
        new: dict[Period, list[Asset]] = defaultdict(list)
        for asset in _extendables(tables, NOMINAL, None):
            if asset.get("carrier") == carrier.name and (life := tables.life(asset)):
                new[life[0]].append(asset)
        before: list[Asset] = []
        for period in tables.periods:
            weighted = [(a, 1.0) for a in new[period]] + [(a, -relative) for a in before]
            if terms := _terms(first_stage, weighted):
                key = Key("Carrier", "max_growth", f"{carrier.name} in {period.year}")
                first_stage.row(key, terms, -np.inf, growth)
            before = new[period]


def add_capacity_limits(
    first_stage: FirstStageBuilder, tables: Tables, scenario: str, extras: Extras
) -> None:
    for constraint in tables.assets("GlobalConstraint", scenario):
        counted = _COUNTED.get(constraint["type"])
        # PyPSA leaves out a global constraint that counts no asset.
        if counted and (weighted := counted(tables, constraint)):
            key = constraint.key(constraint["type"])
            first_stage.row(key, _terms(first_stage, weighted), *bounds_of(constraint))
    for limit in extras.capacity_limits:
        assets = [tables.asset(*asset, scenario) for asset in limit.assets]
        summed = total(first_stage.capacity(asset) for asset in assets if asset["active"])
        terms = {k: float(factor) for k, factor in summed.first_stage.items()}
        room = limit.upper - float(summed.constant)
        first_stage.row(Key("CapacityLimit", "upper", limit.name), terms, -np.inf, room)
    if tables.network.has_investment_periods:
        _add_growth_limits(first_stage, tables)
