"""The equations of `extras`, added to PyPSA's linopy model."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import linopy
import numpy as np
import pandas as pd
import pypsa
import xarray as xr
from numpy.typing import NDArray

from gridfold._lp.problem import Floats, Key
from gridfold._system.extras import HOT, STARTED, AssetName, EnergyBudget, Fleet, Ramp, read_extras

Term = tuple[float, NDArray[Any]]
"""A coefficient, and linopy's labels of the variables that it multiplies."""
Family = tuple[Key, int | None]
"""The key that the same rows have in the problem, and their period."""


class _Rows(NamedTuple):
    coefficients: Floats
    labels: NDArray[Any]
    bounds: Floats
    shape: tuple[int, ...]
    """Of the rows, before they were put in one line."""
    family: Family | None


def _times(factor: float, terms: Sequence[Term]) -> list[Term]:
    return [(factor * coefficient, labels) for coefficient, labels in terms]


class ExtraRows:
    """Adds the extras to `network.model`. Arrays of labels are over (scenario, hour)."""

    def __init__(self, network: pypsa.Network) -> None:
        self.network, self.model = network, network.model
        self.extras = read_extras(network)
        self.scenarios = list(network.scenarios) if network.has_scenarios else [""]
        self._cycling: dict[tuple[str, str, int | None], linopy.Variable] = {}
        self._count = 0
        # Each call to linopy is slow, so rows of one sign and width are added together.
        self._waiting: dict[tuple[str, int], list[_Rows]] = defaultdict(list)
        self._families: dict[Family, tuple[str, NDArray[np.int64]]] = {}
        """The name of the constraint that holds a family's rows, and their places in it."""

    def add(self) -> None:
        for tie in self.extras.ties:
            leader, _ = self._capacity([AssetName("Link", tie.leader)])
            follower, _ = self._capacity([AssetName("Link", tie.follower)])
            self._rows([*leader, *_times(-1, follower)], "=", 0)
        for limit in self.extras.capacity_limits:
            new, fixed = self._capacity(limit.assets)
            self._rows(
                new, "<=", limit.upper - fixed, (Key("CapacityLimit", "upper", limit.name), None)
            )
        self._add_running_cost([term for one in self.extras.fleets for term in self._fleet(one)])
        for ramp in self.extras.ramps:
            self._ramp(ramp)
        for budget in self.extras.budgets:
            self._budget(budget)
        for (sign, _), rows in self._waiting.items():
            coefficients = np.concatenate([own.coefficients for own in rows])
            labels = np.concatenate([own.labels for own in rows])
            bounds = np.concatenate([own.bounds for own in rows])
            name, start = self._constrain(self._expression(coefficients, labels), sign, bounds), 0
            for own in rows:
                places = start + np.arange(len(own.bounds))
                start += len(places)
                if own.family:
                    self._families[own.family] = name, places.reshape(own.shape)

    def duals(self) -> dict[Family, Floats]:
        """Of the solved model, over (scenario, hour), or as many of these axes as the rows have."""
        return {
            family: np.nan_to_num(self.model.constraints[name].dual.values[places])
            for family, (name, places) in self._families.items()
        }

    def store_cycling(self) -> None:
        """Write the solved hot and started capacity to the network."""
        if not self.extras.fleets:
            return
        network = self.network
        leaders = pd.Index([fleet.generators[0] for fleet in self.extras.fleets], name="name")
        leaders = columns = leaders.unique()
        if network.has_scenarios:
            columns = pd.MultiIndex.from_product([network.scenarios, leaders])
        for attribute in (HOT, STARTED):
            values = np.zeros((len(network.snapshots), len(self.scenarios), len(leaders)))
            for (kind, leader, period), variable in self._cycling.items():
                if kind == attribute:
                    values[self._hours(period), :, leaders.get_loc(leader)] = variable.solution.T
            network.components["Generator"].dynamic[attribute] = pd.DataFrame(
                values.reshape(len(values), -1), index=network.snapshots, columns=columns
            )

    def _hours(self, period: int | None) -> NDArray[np.int64]:
        snapshots = self.network.snapshots
        if period is None:
            return np.arange(len(snapshots))
        return np.flatnonzero(snapshots.get_level_values("period") == period)

    def _over_time(self, values: xr.DataArray, period: int | None) -> NDArray[Any]:
        table = values.transpose(..., "snapshot").values
        table = np.broadcast_to(table, (len(self.scenarios), len(self.network.snapshots)))
        return table[:, self._hours(period)]

    def _labels(
        self, component: str, attribute: str, name: str, period: int | None
    ) -> NDArray[Any]:
        if attribute in (HOT, STARTED):
            return self._cycling[attribute, name, period].labels.values
        return self._over_time(self.model[f"{component}-{attribute}"].labels.sel(name=name), period)

    def _capacity(self, assets: Sequence[AssetName]) -> tuple[list[Term], float]:
        """The assets' capacities: the variables, and the sum of those that are fixed."""
        terms, fixed = [], 0.0
        for component, name in assets:
            nominal = "e_nom" if component == "Store" else "p_nom"
            key = (self.scenarios[0], name) if self.network.has_scenarios else name
            static = self.network.components[component].static
            if static.at[key, f"{nominal}_extendable"]:
                labels = self.model[f"{component}-{nominal}"].labels
                terms.append((1.0, labels.sel(name=name).values))
            else:
                fixed += static.at[key, nominal]
        return terms, fixed

    def _expression(self, coefficients: NDArray[Any], labels: NDArray[Any]) -> Any:
        """From arrays over (row, term)."""
        self._count += 1
        dims = (f"extra_row_{self._count}", "_term")
        data = {"coeffs": (dims, np.array(coefficients)), "vars": (dims, np.array(labels))}
        coords = {dims[0]: np.arange(len(labels))}
        return linopy.LinearExpression(xr.Dataset(data, coords), self.model)

    def _constrain(self, expression: Any, sign: str, bounds: NDArray[Any]) -> str:
        name = f"extra_{self._count}"
        self.model.add_constraints(expression, sign, expression.const + bounds, name=name)
        return name

    def _rows(
        self, terms: Sequence[Term], sign: str, bound: float, family: Family | None = None
    ) -> None:
        """One row for each entry of the terms' labels, broadcast together."""
        if terms:
            labels = np.stack(np.broadcast_arrays(*(labels for _, labels in terms)), axis=-1)
            shape, labels = labels.shape[:-1], labels.reshape(-1, len(terms))
            coefficients = np.broadcast_to([float(factor) for factor, _ in terms], labels.shape)
            bounds = np.full(len(labels), float(bound))
            self._waiting[sign, len(terms)].append(
                _Rows(coefficients, labels, bounds, shape, family)
            )

    def _totals(self, terms: Sequence[Term]) -> Any:
        """For each scenario, the terms summed over their hours."""
        coefficients = [np.full(labels.shape, float(factor)) for factor, labels in terms]
        return self._expression(np.hstack(coefficients), np.hstack([labels for _, labels in terms]))

    def _fleet(self, fleet: Fleet) -> list[Term]:
        """Add a fleet's rows, and return its cost."""
        period, leader = fleet.period, fleet.generators[0]
        hours = len(self._hours(period))
        coords = [
            pd.RangeIndex(len(self.scenarios), name="fleet_scenario"),
            pd.RangeIndex(hours, name="fleet_hour"),
        ]
        for attribute in (HOT, STARTED):
            self._cycling[attribute, leader, period] = self.model.add_variables(
                lower=0, coords=coords, name=f"{attribute}_{len(self._cycling)}"
            )
        hot, started = (self._labels("Generator", kind, leader, period) for kind in (HOT, STARTED))
        output = [(1.0, self._labels("Generator", "p", name, period)) for name in fleet.generators]
        new, fixed = self._capacity([AssetName("Generator", name) for name in fleet.generators])

        def family(attribute: str) -> Family:
            return Key("Fleet", attribute, fleet.name), period

        self._rows([*output, (-1, hot)], "<=", 0, family("hot"))
        if fleet.min_load:
            self._rows([*output, (-fleet.min_load, hot)], ">=", 0, family("min_load"))
        self._rows([(1, hot), *_times(-1, new)], "<=", fixed)
        warming = [(1, started), (-1, hot), (1, np.roll(hot, 1, axis=1))]
        self._rows(warming, ">=", 0, family("started"))
        for lag in fleet.lags(hours):
            terms = [(1, started), (1, np.roll(hot, lag, axis=1)), *_times(-1, new)]
            self._rows(terms, "<=", fixed, family(f"start_hours {lag}"))

        weight = (
            1.0 if period is None else self.network.investment_period_weightings.objective[period]
        )
        idle = _times(fleet.part_load_cost, [(1, hot), *_times(-1, output)])
        return _times(weight, [*idle, (fleet.start_cost, started)])

    def _add_running_cost(self, terms: Sequence[Term]) -> None:
        terms = [term for term in terms if term[0]]
        if not terms:
            return
        network, model = self.network, self.model
        by_scenario = self._totals(terms)
        (row,) = by_scenario.coord_dims
        weights = network.scenario_weightings["weight"] if network.has_scenarios else [1.0]
        risk = network.risk_preference
        for index, (scenario, weight) in enumerate(zip(self.scenarios, weights, strict=True)):
            cost = by_scenario.isel({row: index}, drop=True)
            share = weight * (1 - risk["omega"] if risk else 1.0)
            model.add_objective(model.objective.expression + share * cost, overwrite=True)
            if risk:
                name = f"CVaR-excess-{scenario}"
                excess = model.constraints[name].lhs - cost
                model.remove_constraints(name)
                model.add_constraints(excess, ">=", 0, name=name)

    def _ramp(self, ramp: Ramp) -> None:
        for period in self.network.periods if self.network.has_periods else [None]:
            output = self._labels(ramp.component, ramp.attribute, ramp.name, period)
            # linopy gives the label -1 to an asset that does not stand.
            if (output < 0).all():
                continue
            before = np.roll(output, 1, axis=1)
            for direction, sign, share in (("up", 1, ramp.up), ("down", -1, ramp.down)):
                if share is not None:
                    key = Key(ramp.component, f"ramp_{direction}", ramp.name)
                    self._rows([(sign, output), (-sign - share, before)], "<=", 0, (key, period))

    def _budget(self, budget: EnergyBudget) -> None:
        terms, room = [], np.full(len(self.scenarios), budget.upper)
        for component, attribute, name, coefficient in budget.terms:
            if component == "Load":
                demand = self.network.components["Load"].da[attribute].sel(name=name)
                room -= coefficient * self._over_time(demand, budget.period).sum(axis=1)
            else:
                terms.append((coefficient, self._labels(component, attribute, name, budget.period)))
        family = Key("Budget", budget.unit, budget.name), budget.period
        constraint = self._constrain(self._totals(terms), "<=", room)
        self._families[family] = constraint, np.arange(len(room))
