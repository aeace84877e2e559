"""A network's tables, read one asset, one scenario and one period at a time."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from gridfold._base.errors import GridfoldError
from gridfold._lp.problem import Floats, Key, Series, compact

if TYPE_CHECKING:
    import pypsa

NOMINAL = {
    "Generator": "p_nom",
    "Link": "p_nom",
    "Process": "p_nom",
    "Line": "s_nom",
    "Transformer": "s_nom",
    "Store": "e_nom",
    "StorageUnit": "p_nom",
}
"""The components that have a capacity, with its attribute."""


@dataclass(frozen=True, eq=False)
class Period:
    """One modelled year. A network without investment periods has one, whose year is None."""

    year: int | None
    span: slice
    """Its place among the network's snapshots."""
    weight: float
    """The factor on its costs."""
    years: float
    """The factor on its emissions and other yearly sums."""
    duration: Floats
    """The hours that turn a snapshot's power into a flow column's energy."""
    objective: Floats
    generators: Floats
    stores: Floats
    """PyPSA's three snapshot weightings."""

    @property
    def hours(self) -> int:
        return len(self.duration)

    def per_energy(self, weighting: str) -> Series:
        """What a weighting of power comes to as a weighting of a flow column."""
        return compact(getattr(self, weighting) / self.duration)

    def at(self, hour: int, value: float, elsewhere: float = 0.0) -> Floats:
        series = np.full(self.hours, elsewhere)
        series[hour] = value
        return series


class ComponentTable:
    """The static and time-varying data of one component. Rows are named (scenario, name)."""

    def __init__(self, network: "pypsa.Network", component: str) -> None:
        self.component = component
        self.source = network.components[component]
        self.snapshots = network.snapshots
        self._stochastic = network.has_scenarios
        static = self.source.static
        self.rows = dict(zip(self.labels(static.index), static.to_dict("records"), strict=True))
        self.names = list(dict.fromkeys(name for _, name in self.rows))
        self._varying: dict[str, dict[tuple[str, str], Floats]] = {}

    def labels(self, index: Any) -> list[tuple[str, str]]:
        return list(index) if self._stochastic else [("", name) for name in index]

    def varying(self, attribute: str) -> dict[tuple[str, str], Floats]:
        """The series of an attribute over all snapshots, for the rows that have one."""
        if attribute not in self._varying:
            frame = self.source.dynamic.get(attribute)
            self._varying[attribute] = {}
            if frame is not None and len(frame.columns):
                if not frame.index.equals(self.snapshots):
                    frame = frame.reindex(self.snapshots)
                values = frame.to_numpy(float).T
                self._varying[attribute].update(
                    zip(self.labels(frame.columns), values, strict=True)
                )
        return self._varying[attribute]

    @cached_property
    def ports(self) -> list[str]:
        """The suffixes of a branch's bus columns."""
        return list(self.source.ports)

    @cached_property
    def yearly_cost(self) -> dict[tuple[str, str], tuple[float, float]]:
        """EUR per MW and period: the capital cost, and the fixed upkeep that comes on top."""
        try:
            capital = self.source.capital_cost
        except ValueError as error:
            raise GridfoldError(f"The network's {self.source.list_name}: {error}") from None
        costs = zip(capital, self.source.static["fom_cost"].fillna(0.0), strict=True)
        return dict(zip(self.rows, costs, strict=True))


@dataclass(frozen=True)
class Asset:
    """One row of a table. Its series cover `span`."""

    table: ComponentTable
    scenario: str
    name: str
    span: slice

    def __str__(self) -> str:
        where = f" in scenario {self.scenario!r}" if self.scenario else ""
        return f"{self.component} {self.name!r}{where}"

    def __getitem__(self, attribute: str) -> Any:
        return self.table.rows[self.scenario, self.name][attribute]

    def get(self, attribute: str, default: Any = None) -> Any:
        return self.table.rows[self.scenario, self.name].get(attribute, default)

    @property
    def component(self) -> str:
        return self.table.component

    @property
    def nominal(self) -> str:
        return NOMINAL[self.component]

    @property
    def extendable(self) -> bool:
        return bool(self[f"{self.nominal}_extendable"])

    def key(self, attribute: str) -> Key:
        return Key(self.component, attribute, self.name)

    def stands_in(self, period: Period) -> bool:
        if not self.get("active", True):
            return False
        if period.year is None or self.component not in NOMINAL:
            return True
        end = self["build_year"] + self.number("lifetime", infinite=True)
        return bool(self["build_year"] <= period.year < end)

    def during(self, period: Period) -> "Asset":
        return replace(self, span=period.span)

    def optional(self, attribute: str) -> Series:
        """An attribute in which NaN means "not set"."""
        series = self.table.varying(attribute).get((self.scenario, self.name))
        if series is None:
            return float(self.get(attribute, np.nan))
        return compact(series[self.span].copy())

    def series(self, attribute: str, *, infinite: bool = False) -> Series:
        """An attribute that needs a value in each snapshot."""
        series = self.optional(attribute)
        bad = np.isnan(series) if infinite else ~np.isfinite(series)
        if bad.any():
            at = int(np.argmax(bad))
            when = f" at {self.table.snapshots[self.span][at]}" if np.ndim(series) else ""
            raise GridfoldError(
                f"{self} has {attribute} = {np.ravel(series)[at]}{when}. "
                f"Give it a {'' if infinite else 'finite '}number."
            )
        return series

    def divisor(self, attribute: str) -> Series:
        """An efficiency by which PyPSA divides."""
        series = self.series(attribute)
        if not np.all(series):
            raise GridfoldError(f"{self} has {attribute} = 0. PyPSA divides by it: make it larger.")
        return series

    def number(self, attribute: str, *, infinite: bool = False) -> float:
        """A static attribute that needs a value."""
        return float(self.series(attribute, infinite=infinite))

    def capital_cost(self, *, upkeep: bool = True) -> float:
        """EUR per unit of capacity and period."""
        capital, fixed = self.table.yearly_cost[self.scenario, self.name]
        if not np.isfinite(capital + fixed):
            raise GridfoldError(
                f"{self} has a cost of {capital + fixed} per unit of {self.nominal}. Give it a "
                "finite capital_cost, or an overnight_cost with discount_rate and lifetime."
            )
        return float(capital + fixed if upkeep else capital)


class Tables:
    """All of a network. Without scenarios it has one, named ""."""

    def __init__(self, network: "pypsa.Network") -> None:
        self.network = network
        self.probability: dict[str, float] = {"": 1.0}
        if network.has_scenarios:
            self.probability = network.scenario_weightings["weight"].astype(float).to_dict()
        self.first_scenario = next(iter(self.probability))
        self.periods = list(_periods(network))
        self._tables: dict[str, ComponentTable] = {}

    def __getitem__(self, component: str) -> ComponentTable:
        if component not in self._tables:
            self._tables[component] = ComponentTable(self.network, component)
        return self._tables[component]

    def asset(self, component: str, name: str, scenario: str | None = None) -> Asset:
        scenario = self.first_scenario if scenario is None else scenario
        if (scenario, name) not in self[component].rows:
            where = f" in scenario {scenario!r}" if scenario else ""
            raise GridfoldError(f"The network refers to {component} {name!r}, but lacks it{where}.")
        return Asset(self[component], scenario, name, slice(None))

    def assets(
        self, component: str, scenario: str | None = None, period: Period | None = None
    ) -> list[Asset]:
        """The active assets of a scenario, by default the first. With a period: those in it."""
        assets = [self.asset(component, name, scenario) for name in self[component].names]
        if period is None:
            return [asset for asset in assets if asset.get("active", True)]
        return [asset.during(period) for asset in assets if asset.stands_in(period)]

    def in_each_scenario(self, asset: Asset) -> list[Asset]:
        return [self.asset(asset.component, asset.name, name) for name in self.probability]

    def life(self, asset: Asset) -> list[Period]:
        return [period for period in self.periods if asset.stands_in(period)]


def _periods(network: "pypsa.Network") -> Iterator[Period]:
    weightings = {
        name: network.snapshot_weightings[name].to_numpy(float)
        for name in ("objective", "generators", "stores")
    }
    # The stores' weighting is the time that passes, and keeps storage rows the same in all hours.
    duration = np.where(weightings["stores"] > 0, weightings["stores"], 1.0)
    # The duration only scales a snapshot's flows. One of next to nothing would hide its demand.
    duration = np.maximum(duration, 1e-3 * np.quantile(duration, 0.9, method="higher"))
    if not network.has_investment_periods:
        yield Period(None, slice(None), 1.0, 1.0, duration, **weightings)
        return
    years = network.snapshots.get_level_values(0).to_numpy()
    for year in dict.fromkeys(years.tolist()):
        places = np.flatnonzero(years == year)
        span = slice(int(places[0]), int(places[-1]) + 1)
        weight, length = network.investment_period_weightings.loc[year, ["objective", "years"]]
        own = {name: values[span] for name, values in weightings.items()}
        yield Period(int(year), span, float(weight), float(length), duration[span], **own)
