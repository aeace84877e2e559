"""One scenario of a solved network as arrays over (asset, snapshot), and what is wrong with it."""

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from gridfold._plan.check.noise import Noise
from gridfold._plan.check.report import Array as Array
from gridfold._plan.check.report import Violation, tolerance

if TYPE_CHECKING:
    import pypsa

SIZED = {
    **dict.fromkeys(("Generator", "StorageUnit", "Link", "Process"), "p_nom"),
    **dict.fromkeys(("Line", "Transformer"), "s_nom"),
    "Store": "e_nom",
}
MOST_LENIENCE = 1e3
"""The factor beyond which `Audit.lenience` widens no tolerance."""


class Audit:
    """What all scenarios have in common, and the violations found so far."""

    def __init__(self, network: "pypsa.Network", lenience: float = 0.0) -> None:
        self.network, self.lenience = network, lenience
        self.strain = 0.0
        self.snapshots = network.snapshots
        self.violations: list[Violation] = []
        self.weighting = {
            name: network.snapshot_weightings[name].to_numpy(float)
            for name in ("objective", "generators", "stores")
        }
        self.periods: dict[int | None, Array] = {None: np.arange(len(self.snapshots))}
        """The places of each period's snapshots. Without periods, all are under None."""
        self.discount = np.ones(len(self.snapshots))
        self.years = np.ones(len(self.snapshots))
        if network.has_investment_periods:
            labels = self.snapshots.get_level_values(0)
            self.periods = {int(year): np.flatnonzero(labels == year) for year in labels.unique()}
            weightings = network.investment_period_weightings.loc[labels]
            self.discount = weightings["objective"].to_numpy(float)
            self.years = weightings["years"].to_numpy(float)
        self.starts = np.array([hours[0] for hours in self.periods.values()])
        self.probability: dict[str, float] = {"": 1.0}
        if network.has_scenarios:
            self.probability = dict(network.scenario_weightings["weight"].items())
        self._kept: dict[tuple[str, str], tuple[Array, Array]] = {}

    def dynamic(self, component: str, attribute: str) -> tuple[Array, Array]:
        """An attribute's series, and for each static row its place among them, or -1."""
        if (component, attribute) not in self._kept:
            source = self.network.components[component]
            frame = source.dynamic.get(attribute)
            found = np.empty((0, len(self.snapshots))), np.full(len(source.static), -1)
            if frame is not None and frame.shape[1]:
                aligned = frame if frame.index is self.snapshots else frame.reindex(self.snapshots)
                found = aligned.to_numpy(float).T, frame.columns.get_indexer(source.static.index)
            self._kept[component, attribute] = found
        return self._kept[component, attribute]

    def breaks(self, excess: Array, allowed: Array | float) -> Array:
        """Where `excess` is more than is allowed, or is NaN or infinite."""
        if self.lenience:
            allowed = np.clip(self.lenience, allowed, MOST_LENIENCE * allowed)
        broken = ~(excess <= allowed) | (excess == np.inf)
        if (missed := (excess > 0) & ~broken).any():
            shares = excess[missed] / np.broadcast_to(allowed, excess.shape)[missed]
            self.strain = max(self.strain, float(shares.max()))
        return broken


class Scenario:
    def __init__(self, audit: Audit, name: str) -> None:
        self.audit, self.name = audit, name
        self._arrays: dict[str, ComponentArrays] = {}

    def __getitem__(self, component: str) -> "ComponentArrays":
        if component not in self._arrays:
            self._arrays[component] = ComponentArrays(self, component)
        return self._arrays[component]

    @cached_property
    def noise(self) -> Noise:
        return Noise(self)

    def present(self, *components: str) -> list["ComponentArrays"]:
        """The arrays of those components that have assets."""
        network = self.audit.network
        return [self[name] for name in components if len(network.components[name].static)]

    def at_buses(self, arrays: "ComponentArrays", port: str, power: Array) -> Array:
        """Power summed over (bus, snapshot)."""
        buses = self["Bus"].names
        total = np.zeros((len(buses), power.shape[1]))
        for place, series in zip(buses.get_indexer(arrays.static(port)), power, strict=True):
            if place >= 0:
                total[place] += series
        return total

    def hourly(
        self,
        rule: str,
        component: str,
        names: Sequence[str],
        excess: Array,
        allowed: Array | float,
        unit: str = "MW",
    ) -> None:
        """Require `excess <= allowed` over (name, snapshot). NaN fails."""
        audit = self.audit
        broken = audit.breaks(excess, allowed)
        for row in np.flatnonzero(broken.any(axis=1)).tolist():
            hours = np.flatnonzero(broken[row])
            hour = int(hours[np.argmax(excess[row, hours])])
            when = audit.snapshots[hour]
            label = " ".join(map(str, when)) if isinstance(when, tuple) else str(when)
            found = names[row], self.name, float(excess[row, hour]), unit, hour, label, len(hours)
            audit.violations.append(Violation(rule, component, *found))

    def overall(
        self, rule: str, component: str, name: str, excess: float, allowed: float, unit: str = ""
    ) -> None:
        """Require `excess <= allowed` of one number. NaN fails."""
        if self.audit.breaks(np.array([excess]), allowed).any():
            violation = Violation(rule, component, name, self.name, float(excess), unit)
            self.audit.violations.append(violation)


class ComponentArrays:
    """One component in one scenario."""

    def __init__(self, scenario: Scenario, component: str) -> None:
        self.scenario, self.audit, self.component = scenario, scenario.audit, component
        self.source = self.audit.network.components[component]
        index = self.source.static.index
        self._rows = np.arange(len(index))
        if isinstance(index, pd.MultiIndex):
            self._rows = np.flatnonzero(index.get_level_values(0) == scenario.name)
        self.names = index.get_level_values(-1)[self._rows]
        self.shape = len(self.names), len(self.audit.snapshots)
        self._results: dict[str, Array] = {}

    def static(self, attribute: str, missing: Any = np.nan) -> Array:
        if attribute not in self.source.static:
            return np.full(len(self.names), missing)
        return self.source.static[attribute].to_numpy()[self._rows]

    def column(self, attribute: str, missing: float = np.nan) -> Array:
        """A static number, shaped to go with arrays over (asset, snapshot)."""
        return self.static(attribute, missing).astype(float)[:, None]

    def series(self, attribute: str, missing: float = np.nan) -> Array:
        """Over (asset, snapshot), or (asset, 1) if no asset varies it."""
        values, places = self.audit.dynamic(self.component, attribute)
        places = places[self._rows]
        constant = self.column(attribute, missing)
        if not (places >= 0).any():
            return constant
        series = values[places]
        series[places < 0] = constant[places < 0]
        return series

    @cached_property
    def active(self) -> Array:
        active = np.repeat(self.static("active", True).astype(bool)[:, None], self.shape[1], axis=1)
        if self.component in SIZED:
            built, life = self.column("build_year"), self.column("lifetime")
            for year, hours in self.audit.periods.items():
                if year is not None:
                    active[:, hours] &= (built <= year) & (year < built + life)
        return active

    @cached_property
    def capacity(self) -> Array:
        """Over (asset, 1). A fixed capacity is the given one, whatever the results say."""
        nominal = SIZED[self.component]
        return np.where(self.extendable[:, None], *map(self.column, (f"{nominal}_opt", nominal)))

    @cached_property
    def extendable(self) -> Array:
        return self.static(f"{SIZED[self.component]}_extendable").astype(bool)

    def floor(self, unit: str = "MW") -> Array:
        """Over (asset, 1), the flow, or in MWh the level, that is no more than noise."""
        hours = self.audit.weighting["stores"].max() if unit == "MWh" else 1.0
        return self.scenario.noise.of_assets(self.component)[:, None] * hours

    @property
    def capacity_floor(self) -> Array:
        """By asset."""
        return self.floor("MWh" if self.component == "Store" else "MW")[:, 0]

    def share(self, per_unit: Array) -> Array:
        """A share of the capacity. None of an unlimited capacity is 0."""
        return per_unit * (
            self.capacity
            if np.isfinite(self.capacity).all()
            else np.where(per_unit == 0, 0.0, self.capacity)
        )

    def result(self, attribute: str, unit: str = "MW") -> Array:
        """A stored result, with 0 for what is missing, which is a violation if the asset is active.

        Files leave out a series that is at its default throughout. Only a level's default is NaN.
        """
        if attribute not in self._results:
            missing = np.nan if attribute == "state_of_charge" else 0.0
            values = np.broadcast_to(self.series(attribute, missing), self.shape)
            if not (finite := np.isfinite(values)).all():
                gaps = np.where(self.active & ~finite, np.nan, 0.0)
                self.require(f"the need for a finite {attribute}", gaps, 0.0)
                values = np.where(finite, values, 0.0)
            if not self.active.all() and self.component != "Load":
                stray = np.where(self.active, 0.0, np.abs(values))
                rule = f"{attribute} = 0 while not active"
                self.scenario.hourly(
                    rule, self.component, self.names, stray, self.floor(unit), unit
                )
            self._results[attribute] = values
        return self._results[attribute]

    def require(self, rule: str, excess: Array, allowed: Array | float, unit: str = "MW") -> None:
        """Require `excess <= allowed` wherever an asset is active."""
        excess = excess if self.active.all() else np.where(self.active, excess, 0.0)
        excess = np.broadcast_to(excess, self.shape)
        self.scenario.hourly(rule, self.component, self.names, excess, allowed, unit)

    def between(
        self, attribute: str, lower: Array | float, upper: Array | float, unit: str = "MW"
    ) -> None:
        values = self.result(attribute, unit)
        # A limit that is reached is as large as the values. One that is not must not count.
        allowed = tolerance(self.floor(unit), values)
        self.require(f"the lower limit of {attribute}", lower - values, allowed, unit)
        self.require(f"the upper limit of {attribute}", values - upper, allowed, unit)

    def set_point(self, attribute: str, values: Array, unit: str = "MW") -> None:
        wanted = self.series(attribute)
        if not (free := np.isnan(wanted)).all():
            miss = np.where(free, 0.0, np.abs(values - wanted))
            self.require(attribute, miss, tolerance(self.floor(unit), values), unit)
