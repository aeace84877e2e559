"""Where a network meant something else to the PyPSA that wrote it.

PyPSA leaves an attribute out of a file if all assets have its default, and otherwise writes the
default out for those that have it. Either way, a later change of the default changes the model.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pypsa

_LEVELS = {
    "Store": ("e", "e_cyclic", "e_initial"),
    "StorageUnit": ("state_of_charge", "cyclic_state_of_charge", "state_of_charge_initial"),
}
"""The attributes for the level, for whether it cycles, and for where it starts."""


@dataclass(frozen=True)
class Origin:
    """What a network's file says, and the opened network no longer does."""

    version: str
    """Of the PyPSA that wrote it."""
    storage_attributes: frozenset[str]
    """Those that it holds for stores and storage units."""

    def is_before(self, major: int, minor: int) -> bool:
        return tuple(map(int, re.findall(r"\d+", self.version)[:2])) < (major, minor)


def changed_defaults(network: pypsa.Network, origin: Origin | None = None) -> list[str]:
    """A warning for each change of a default that bears on the network."""
    changes: list[str] = []
    if origin is not None and origin.is_before(1, 0):
        changes += [*_levels_per_period(network, origin), *_static_set_points(network)]
    if origin is not None and origin.is_before(1, 1):
        changes += _start_up_limits(network)
    writer = f"PyPSA {origin.version} wrote this network, with other defaults." if origin else ""
    warnings = [f"{writer} {change}" for change in changes]
    if origin is None or not origin.is_before(1, 0):
        warnings += _levels_solved_per_period(network)
    return warnings


def _named(component: str, affected: pd.Series) -> str:
    names = affected.index[affected.to_numpy(bool)].unique("name")
    more = f" (and {len(names) - 1} more)" if len(names) > 1 else ""
    return f"{component} {names[0]!r}{more}"


def _level_advice(component: str) -> str:
    _, cyclic, initial = _LEVELS[component]
    return (
        f"It is planned as PyPSA {pypsa.__version__} reads it. For the old meaning, set "
        f"{cyclic}_per_period to {cyclic}, and {initial}_per_period to the opposite."
    )


def _levels_per_period(network: pypsa.Network, origin: Origin) -> Iterator[str]:
    """Before 1.0, `*cyclic*_per_period` was on, and only made each period stand alone."""
    if not network.has_investment_periods:
        return
    for component, (_, cyclic, initial) in _LEVELS.items():
        source = network.components[component]
        static = source.static
        cycles = static[f"{cyclic}_per_period"]
        is_apart = cycles | static[f"{initial}_per_period"]
        was_apart = is_apart | (f"{cyclic}_per_period" not in origin.storage_attributes)
        is_cyclic = cycles.where(is_apart, static[cyclic])
        periods = sum(source.get_active_assets(period).astype(int) for period in network.periods)
        affected = (is_cyclic != static[cyclic]) & (periods > 0)
        affected |= (was_apart != is_apart) & (periods > 1)
        if affected.any():
            yield (
                f"There, the level of {_named(component, affected)} began anew in each investment "
                f"period, in a cycle only if {cyclic} was set. {_level_advice(component)}"
            )


def _static_set_points(network: pypsa.Network) -> Iterator[str]:
    """Before 1.0, a static `p_set` was 0 by default, and served only the power flow."""
    for component in ("Generator", "Link", "StorageUnit", "Store"):
        source = network.components[component]
        static = source.static
        affected = static["p_set"].notna() & static["active"]
        affected &= ~static.index.isin(source.dynamic["p_set"].columns)
        if affected.any():
            yield (
                f"There, the static p_set of {_named(component, affected)} had no effect on the "
                "optimisation. Now it fixes the dispatch, even at 0. For the old meaning, set it "
                "to NaN."
            )


def _start_up_limits(network: pypsa.Network) -> Iterator[str]:
    """Before 1.1, these limits were 1 by default, and bound only committable assets."""
    for component in ("Generator", "Link"):
        source = network.components[component]
        static = source.static
        for direction, switching in (("up", "start_up"), ("down", "shut_down")):
            affected = static[f"ramp_limit_{switching}"].notna() & static["active"]
            if not affected.any():
                continue
            ramp, highest, lowest = (
                network.get_switchable_as_dense(component, attribute)
                for attribute in (f"ramp_limit_{direction}", "p_max_pu", "p_min_pu")
            )
            affected &= ramp.isna().any() & (highest.max() - lowest.min() > 1)
            if affected.any():
                yield (
                    f"There, the ramp_limit_{switching} of {_named(component, affected)} had no "
                    f"effect. Now it turns a missing ramp_limit_{direction} into 1. For the old "
                    "meaning, set it to NaN."
                )


def _levels_solved_per_period(network: pypsa.Network) -> Iterator[str]:
    """An opened network has lost its version, but the levels of an old solve give it away."""
    if not network.has_investment_periods or network.has_scenarios:
        return
    periods = network.snapshots.get_level_values("period").to_numpy()
    starts = np.flatnonzero(periods[1:] != periods[:-1]) + 1
    ends = np.append(starts[1:], len(periods))[: len(starts)] - 1
    hours = network.snapshot_weightings["stores"].to_numpy()[starts, None]
    for component, (level, cyclic, initial) in _LEVELS.items():
        source = network.components[component]
        static = source.static
        if source.dynamic[level].empty:
            continue
        levels = _series(network, component, level)
        kept = (1 - _series(network, component, "standing_loss")[starts]) ** hours
        before = levels[starts] - hours * _net_inflow(network, component)[starts]
        anew = np.where(static[cyclic], kept * levels[ends], static[initial])
        tolerance = 1e-6 * np.fmax.reduce(np.abs(levels), initial=1.0)
        began_anew = np.abs(before - anew) <= tolerance
        began_anew &= np.abs(before - kept * levels[starts - 1]) > tolerance
        stood = np.array([source.get_active_assets(one) for one in periods[[0, *starts]]], bool)
        affected = ~static[[f"{cyclic}_per_period", f"{initial}_per_period"]].any(axis=1)
        affected &= (began_anew & stood[1:] & stood[:-1]).any(axis=0)
        if affected.any():
            yield (
                f"In the results that this network holds, the level of "
                f"{_named(component, affected)} begins anew in each investment period, as it did "
                "by default in PyPSA 0.35 and earlier. Now it carries over. "
                + _level_advice(component)
            )


def _net_inflow(network: pypsa.Network, component: str) -> np.ndarray:
    """MW by which the stored dispatch raises the level, over (snapshot, asset)."""

    def series(attribute: str) -> np.ndarray:
        return _series(network, component, attribute)

    if component == "Store":
        return -series("p")
    with np.errstate(divide="ignore", invalid="ignore"):
        drawn = np.nan_to_num(series("p_dispatch") / series("efficiency_dispatch"))
    stored = series("p_store") * series("efficiency_store")
    return stored - drawn + series("inflow") - series("spill")


def _series(network: pypsa.Network, component: str, attribute: str) -> np.ndarray:
    """An input or a result over (snapshot, asset). A file leaves out results that are all 0."""
    source = network.components[component]
    given = source.dynamic[attribute].reindex(index=network.snapshots, columns=source.static.index)
    constant = source.static[attribute].to_numpy(float) if attribute in source.static else 0.0
    return np.where(given.isna(), constant, given.to_numpy(float))
