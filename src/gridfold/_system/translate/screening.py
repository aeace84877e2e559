"""Refuse by name, before any solve, whatever the translation would not carry over exactly."""

import re
from collections.abc import Iterator
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from gridfold._base.errors import GridfoldError
from gridfold._system.extras import read_extras
from gridfold._system.pypsa_eur import carbon_faults
from gridfold._system.translate.features import (
    CATALOGUES,
    CONSTRAINT_TYPES,
    FEATURES,
    FOREIGN_COLUMNS,
    PYPSA_RELEASE,
    Handling,
    feature_of,
)
from gridfold._system.translate.grid import PASSIVE
from gridfold._system.translate.tables import NOMINAL, Asset, Tables

if TYPE_CHECKING:
    import pypsa

_SAME_IN_ALL_SCENARIOS = re.compile(
    r"bus\d*|type|carrier|sign|active|build_year|lifetime|[pse]_nom_(extendable|set|mod)"
    r"|[xr]_pu_eff|v_nom|sense"
)
_MOST_SHOWN = 20


def _named(component: str, labels: Any) -> str:
    names = list(
        dict.fromkeys(label[-1] if isinstance(label, tuple) else label for label in labels)
    )
    more = f" (and {len(names) - 1} more)" if len(names) > 1 else ""
    return f"{component} {names[0]!r}{more}"


def _not_default(source: Any, attribute: str, default: Any) -> str | None:
    """Words for the assets that set an attribute, with the first value. None if none does."""
    frames = [source.static[attribute].to_frame().T] if attribute in source.static else []
    if attribute in source.dynamic:
        frames.append(source.dynamic[attribute])
    for frame in frames:
        values = frame.to_numpy()
        is_set = pd.notna(values) & (values != default)
        if is_set.any():
            names = _named(source.name, frame.columns[is_set.any(axis=0)])
            return f"{names} has {attribute} = {values.T[is_set.T][0]}"
    return None


def _attributes(source: Any) -> Iterator[str]:
    inputs = source.defaults[source.defaults["status"] != "Output"]
    for attribute, default, varies in zip(
        inputs.index, inputs["default"], inputs["varying"], strict=True
    ):
        feature = feature_of(source.name, attribute)
        if feature is None:
            if found := _not_default(source, attribute, default):
                yield f"{found}, an attribute that gridfold does not know. Set it to {default!r}."
        elif feature.handling is Handling.REFUSED:
            if found := _not_default(source, attribute, default):
                yield f"{feature.name}: {found}. {feature.advice}."
        elif not varies and (frame := source.dynamic.get(attribute)) is not None and frame.size:
            names = _named(source.name, frame.columns)
            yield f"{names} has a time series for {attribute}, which takes one value."
    for attribute, curves in source.piecewise.items():
        if not curves.empty:
            names = _named(source.name, curves.columns.get_level_values("name"))
            yield (
                f"Piecewise curves: {names} has one for {attribute}. "
                "Split the asset into steps with one value each."
            )
    pattern = FOREIGN_COLUMNS.get(source.name)
    for column in map(str, dict.fromkeys([*source.static, *source.dynamic])):
        if pattern and re.fullmatch(pattern, column):
            default = {"sign": 1, "committable": False, "maintainable": False}.get(column, np.nan)
            if found := _not_default(source, column, default):
                instead = ", and use a tech_capacity_expansion_limit" * (source.name == "Bus")
                yield f"{found}, which is no attribute of a {source.name}. Remove it{instead}."


def _buses(network: "pypsa.Network", source: Any) -> Iterator[str]:
    known = network.components["Bus"].static.index.unique("name")
    for column in source.static.filter(regex=r"^bus\d*$"):
        buses = source.static[column]
        may_be_empty = column not in ("bus", "bus0", "bus1") or source.name == "GlobalConstraint"
        unknown = buses[~(buses.isin(known) | ((buses == "") & may_be_empty))]
        if len(unknown):
            names = _named(source.name, unknown.index)
            yield f"{names} has {column} = {unknown.iloc[0]!r}. Name one of the network's buses."


def _scenarios(source: Any) -> Iterator[str]:
    static = source.static
    columns = [column for column in static if _SAME_IN_ALL_SCENARIOS.fullmatch(str(column))]
    varies = static[columns].groupby(level="name", sort=False).nunique(dropna=False) > 1
    for column in varies.columns[varies.any()]:
        if source.name in PASSIVE or not column.endswith("_pu_eff"):
            names = _named(source.name, varies.index[varies[column]])
            yield f"{names} differs by scenario in {column}. PyPSA needs the same in all."


def _components(network: "pypsa.Network") -> Iterator[str]:
    known = {component for feature in FEATURES for component in feature.components}
    for source in network.components:
        if source.static.empty or source.name in CATALOGUES:
            continue
        if source.name not in known:
            names = _named(source.name, source.static.index)
            yield f"{names} is a component that gridfold does not know. Remove it."
            continue
        yield from _attributes(source)
        yield from _buses(network, source)
        if network.has_scenarios:
            yield from _scenarios(source)


def _weightings(network: "pypsa.Network") -> Iterator[str]:
    frames = {"snapshot_weightings": network.snapshot_weightings}
    if network.has_scenarios:
        frames["scenario_weightings"] = network.scenario_weightings
    if network.has_investment_periods:
        frames["investment_period_weightings"] = network.investment_period_weightings
        if not network.snapshots.get_level_values(0).is_monotonic_increasing:
            yield "The snapshots are not in the order of their investment periods. Sort them."
    for name, frame in frames.items():
        for column in frame.columns.intersection(
            ["objective", "generators", "stores", "years", "weight"]
        ):
            values = frame[column].astype(float)
            if len(bad := values[~(np.isfinite(values) & (values >= 0))]):
                yield f"{name}.{column} is {bad.iloc[0]} at {bad.index[0]}. It must be 0 or more."


def _global_constraint(tables: Tables, constraint: Asset) -> Iterator[str]:
    kind, year = constraint["type"], constraint["investment_period"]
    said = f"GlobalConstraint {constraint.name!r} has"
    if kind not in CONSTRAINT_TYPES:
        yield f"{said} type = {kind!r}. Remove it, or use one of {', '.join(CONSTRAINT_TYPES)}."
    if constraint["sense"] not in ("<=", ">=", "==", "="):
        yield f"{said} sense = {constraint['sense']!r}. Use <=, >= or ==."
    if not np.isnan(year) and year not in [period.year for period in tables.periods]:
        yield f"{said} investment_period = {year:g}, which is none of the network's periods."
    attribute = constraint["carrier_attribute"]
    numeric = tables["Carrier"].source.static.select_dtypes(["number", "bool"])
    if kind == "primary_energy" and attribute not in numeric:
        yield f"{said} carrier_attribute = {attribute!r}. Name a numeric column of the carriers."
    if kind == "tech_capacity_expansion_limit" and tables.network.has_scenarios:
        yield f"{said} type = {kind!r}, which PyPSA lacks beside scenarios. Use p_nom_max."


def _assets(tables: Tables) -> Iterator[str]:
    for scenario in tables.probability:
        for constraint in tables.assets("GlobalConstraint", scenario):
            yield from _global_constraint(tables, constraint)
    for component, nominal in NOMINAL.items():
        for asset in tables.assets(component):
            said = f"{component} {asset.name!r} has"
            if not asset.extendable and not np.isnan(size := asset[f"{nominal}_set"]):
                yield f"{said} {nominal}_set = {size:g}, but is not extendable. Use {nominal}."
            given = [row.get("p_init", np.nan) for row in tables.in_each_scenario(asset)]
            if not np.isnan(given).all() and not asset.stands_in(tables.periods[0]):
                yield f"{said} a p_init, but is absent from the first period. Leave p_init unset."


def _extras(tables: Tables) -> Iterator[str]:
    extras, network = read_extras(tables.network), tables.network
    hourly = (network.snapshot_weightings[["objective", "generators", "stores"]] == 1).all(
        axis=None
    )
    if (extras.fleets or extras.ramps or extras.budgets) and not hourly:
        yield "The fleets, ramps and budgets of meta['extras'] need snapshot weightings of 1."
    for tie in extras.ties:
        links = [tables.asset("Link", name) for name in (tie.leader, tie.follower)]
        if len({(link.extendable, link["active"]) for link in links}) > 1:
            yield (
                f"Links {tie.leader!r} and {tie.follower!r} are tied in meta['extras']. "
                "Make both extendable and active, or neither."
            )


def _refuse(faults: Iterator[str]) -> None:
    if found := list(dict.fromkeys(faults)):
        hidden = [f"... and {len(found) - _MOST_SHOWN} more."] * (len(found) > _MOST_SHOWN)
        lines = "".join(f"\n- {fault}" for fault in [*found[:_MOST_SHOWN], *hidden])
        raise GridfoldError(f"gridfold cannot plan this network as it is:{lines}")


def _structure(network: "pypsa.Network") -> Iterator[str]:
    try:
        network.calculate_dependent_values()
    except ValueError as error:
        yield f"{error}."
    yield from _weightings(network)
    yield from _components(network)
    yield from carbon_faults(network)


def require_translated_pypsa() -> None:
    if not (installed := version("pypsa")).startswith(f"{PYPSA_RELEASE}."):
        raise GridfoldError(
            f"This needs PyPSA {PYPSA_RELEASE}, whose equations gridfold writes out for itself, "
            f"and {installed} is installed. Run it in an environment of its own, or solve "
            'PyPSA\'s own model with gridfold.optimize(n) or solver_name="gridfold".'
        )


def screen(network: "pypsa.Network") -> None:
    """Raise a `GridfoldError` that lists each feature of the network that is not handled."""
    require_translated_pypsa()
    _refuse(_structure(network))
    tables = Tables(network)
    _refuse(fault for faults in (_assets(tables), _extras(tables)) for fault in faults)
