"""Changes to a user's network before it is planned: adjustments, a margin, and myopic storage."""

from typing import TYPE_CHECKING, Any

import pandas as pd

from gridfold._base.errors import GridfoldError
from gridfold._config.explain import suggestion
from gridfold._config.network import Adjustments
from gridfold._system.translate.storage import LEVEL_NAMES

if TYPE_CHECKING:
    import pypsa


def component_named(network: "pypsa.Network", name: str, where: str) -> Any:
    known = {source.name: source for source in network.components.values()}
    if name not in known:
        raise GridfoldError(f"{where}: PyPSA has no component {name!r}. {suggestion(name, known)}")
    return known[name]


def _chosen(source: Any, label: str, where: str) -> pd.Index:
    """Return the rows with this carrier, or else the one with this name."""
    static = source.static
    names, carriers = static.index.get_level_values(-1), static.get("carrier", [])
    for values in (pd.Index(carriers), names):
        if (values == label).any():
            return static.index[values == label]
    known = [one for one in dict.fromkeys([*carriers, *names]) if one]
    raise GridfoldError(
        f"{where}: no {source.name} has the carrier or the name {label!r}. "
        + suggestion(label, known)[:400]
    )


def _change(source: Any, rows: pd.Index, attribute: str, value: Any, kind: str, where: str) -> None:
    static, outputs = source.static, source.defaults.index[source.defaults["status"] == "Output"]
    inputs = [name for name in static.select_dtypes(["number", "bool"]) if name not in outputs]
    if attribute not in inputs:
        raise GridfoldError(
            f"{where}: a {source.name} has no numeric input {attribute!r}. "
            + suggestion(attribute, inputs)[:400]
        )
    is_switch = pd.api.types.is_bool_dtype(static[attribute])
    if is_switch != isinstance(value, bool):
        right = "true or false, under `absolute`" if is_switch else "a number"
        raise GridfoldError(f"{where}: {value!r} does not fit. Give {right}.")
    old = static.loc[rows, attribute]
    # None of what has no limit is 0, and not NaN.
    new = value if kind == "absolute" else old * value if value else old.where(old.isna(), 0)
    changed = (
        static[attribute].mask(static.index.isin(rows), new)
        if is_switch
        else static[attribute].astype(float).mask(static.index.isin(rows), new)
    )
    is_whole = pd.api.types.is_integer_dtype(static[attribute]) and (changed % 1 == 0).all()
    static[attribute] = (
        changed.astype(static[attribute].dtype) if is_switch or is_whole else changed
    )
    if attribute in source.dynamic:
        series = source.dynamic[attribute]
        own = series.columns.isin(rows)
        if kind == "absolute":
            source.dynamic[attribute] = series.loc[:, ~own]
        else:
            series.loc[:, own] *= value


def adjust(network: "pypsa.Network", adjustments: Adjustments) -> None:
    """Apply the factors, and then the absolute values. Both cover series as well."""
    for kind in ("factor", "absolute"):
        for component, by_label in getattr(adjustments, kind).items():
            source = component_named(network, component, f"network.adjustments.{kind}")
            for label, values in by_label.items():
                where = f"network.adjustments.{kind}.{component}"
                rows = _chosen(source, label, where)
                for attribute, value in values.items():
                    _change(source, rows, attribute, value, kind, f"{where}.{label}.{attribute}")


def add_margin(network: "pypsa.Network", margin: float) -> None:
    """Raise what the loads draw. What a load feeds in, such as a process's CO2, stays."""
    loads = network.components["Load"]
    static, series = loads.static, loads.dynamic["p_set"]
    static["p_set"] *= 1 + margin * (static["p_set"] * static["sign"] < 0)
    loads.dynamic["p_set"] = series * (1 + margin * (series * static["sign"][series.columns] < 0))


def cycle_in_each_period(network: "pypsa.Network") -> None:
    """A myopic plan cannot start its first period from the level that its last one will leave."""
    for component, names in LEVEL_NAMES.items() if network.has_periods else ():
        static = network.components[component].static
        is_refilled = static[f"{names.initial}_per_period"].astype(bool)
        static[f"{names.cyclic}_per_period"] |= static[names.cyclic].astype(bool) & ~is_refilled
