"""A problem in the making. Callers speak in MW, MWh and EUR, and the builders convert."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from gridfold._base.errors import GridfoldError
from gridfold._lp.problem import (
    Budget,
    Column,
    FirstStage,
    FirstStageRow,
    Key,
    Limit,
    Row,
    RowKind,
    Series,
    Subproblem,
    Term,
    Units,
    compact,
)
from gridfold._system.translate.tables import Asset, Period, Tables

UNLIMITED_BELOW, ZERO, UNLIMITED = Limit(-np.inf), Limit(0.0), Limit(np.inf)


class FirstStageBuilder:
    """The variables that the subproblems share, and the rows on them alone."""

    def __init__(self, units: Units) -> None:
        self.units = units
        self.number: dict[Key, int] = {}
        """Both capacities of a tie have the same number."""
        self.steps: dict[Key, float] = {}
        self._keys: list[Key] = []
        self._columns: list[tuple[float, float, float]] = []
        self._rows: list[FirstStageRow] = []

    def variable(
        self, key: Key, cost: float = 0.0, lower: float = -np.inf, upper: float = np.inf
    ) -> int:
        """The number of a variable, which is added unless it is there."""
        if key not in self.number:
            self.number[key] = len(self._keys)
            self._keys.append(key)
            self._columns.append((cost, lower, upper))
        return self.number[key]

    def capacity(self, asset: Asset, factor: Series = 1.0) -> Limit:
        """`factor` times an asset's capacity, still in MW or MWh."""
        factor = compact(factor)
        if asset.extendable:
            variable = self.number[asset.key(asset.nominal)]
            return Limit(0.0, {variable: factor} if np.any(factor) else {})
        size = asset.number(asset.nominal, infinite=True)
        # None of an unlimited capacity is 0, as in PyPSA.
        return Limit(compact(factor * np.where(factor == 0, 0.0, size)))

    def row(self, key: Key, terms: dict[int, float], lower: float, upper: float) -> None:
        terms = {k: float(value) for k, value in terms.items() if value}
        row = FirstStageRow(key, terms, lower / self.units.energy, upper / self.units.energy)
        if (np.isfinite(lower) or np.isfinite(upper)) and row not in self._rows:
            self._rows.append(row)

    def finish(self) -> FirstStage:
        cost, lower, upper = np.array(self._columns, float).reshape(-1, 3).T
        energy, money = self.units.energy, self.units.money
        return FirstStage(
            tuple(self._keys),
            cost * (energy / money),
            lower / energy,
            upper / energy,
            tuple(self._rows),
            steps=self.steps,
            own=frozenset(key for key in self._keys if not key.attribute.endswith("_nom")),
        )


def total(limits: Iterable[Limit]) -> Limit:
    constant: Series = 0.0
    first_stage: dict[int, Series] = {}
    for limit in limits:
        constant = constant + limit.constant
        for k, series in limit.first_stage.items():
            first_stage[k] = first_stage.get(k, 0.0) + series
    return Limit(constant, first_stage)


class SubproblemBuilder:
    """One scenario in one period."""

    def __init__(
        self, tables: Tables, first_stage: FirstStageBuilder, scenario: str, period: Period
    ) -> None:
        self.tables, self.first_stage, self.scenario, self.period = (
            tables,
            first_stage,
            scenario,
            period,
        )
        self.duration = compact(period.duration)
        self.number: dict[Key, int] = {}
        self._energy = first_stage.units.energy
        self._columns: list[Column] = []
        self._rows: list[Row] = []
        self._budgets: list[Budget] = []
        self._supply: dict[str, list[Term]] = defaultdict(list)
        self._demand: dict[str, Series] = defaultdict(float)

    def assets(self, component: str) -> list[Asset]:
        return self.tables.assets(component, self.scenario, self.period)

    def asset(self, component: str, name: str) -> Asset:
        return self.tables.asset(component, name, self.scenario).during(self.period)

    def power_limit(self, asset: Asset, attribute: str, sign: float = 1.0) -> Limit:
        """The energy that a per-unit attribute allows in each snapshot."""
        share = asset.series(attribute, infinite=not asset.extendable)
        return self.first_stage.capacity(asset, sign * share * self.duration)

    def column(self, key: Key, lower: Limit, upper: Limit) -> int:
        self.number[key] = len(self._columns)
        lower, upper = (
            Limit(compact(limit.constant / self._energy), limit.first_stage)
            for limit in (lower, upper)
        )
        self._columns.append(Column(key, lower, upper))
        return self.number[key]

    def charge(self, column: int, cost: Series, *, level: bool = False) -> None:
        """Add a cost per MWh that flows, or per MWh and hour that is held."""
        weighting = self.period.objective if level else self.period.per_energy("objective")
        added = cost * compact(weighting) * (self._energy / self.first_stage.units.money)
        before = self._columns[column]
        self._columns[column] = replace(before, cost=compact(before.cost + added))

    def supply(self, bus: str, column: int, coefficient: Series) -> None:
        self._supply[bus].append(Term(column, coefficient))

    def demand(self, bus: str, power: Series) -> None:
        self._demand[bus] = self._demand[bus] + power * self.duration

    def row(
        self,
        key: Key,
        terms: Iterable[Term],
        lower: Series = -np.inf,
        upper: Series = np.inf,
        first_stage: dict[int, Series] | None = None,
        kind: RowKind = RowKind.OTHER,
    ) -> None:
        """Add a row, unless it has no bound in any hour."""
        if np.all(np.isneginf(lower) & np.isposinf(upper)):
            return
        merged: dict[tuple[int, int], Series] = {}
        for column, coefficient, lag in terms:
            merged[column, lag] = merged.get((column, lag), 0.0) + coefficient
        kept = tuple(
            Term(column, compact(coefficient), lag)
            for (column, lag), coefficient in merged.items()
            if np.any(coefficient) or (lag and kind is RowKind.STORAGE)
        )
        bounds = compact(lower / self._energy), compact(upper / self._energy)
        tied = {k: compact(series) for k, series in (first_stage or {}).items() if np.any(series)}
        self._rows.append(Row(key, kind, kept, *bounds, tied))

    def at_most(self, key: Key, terms: Iterable[Term], limit: Limit) -> None:
        """Add the row `terms <= limit`."""
        first_stage = {k: -series for k, series in limit.first_stage.items()}
        self.row(key, terms, upper=limit.constant, first_stage=first_stage)

    def budget(
        self,
        key: Key,
        columns: dict[int, Series],
        lower: float,
        upper: float,
        first_stage: dict[int, float] | None = None,
    ) -> None:
        kept = {j: compact(series) for j, series in columns.items() if np.any(series)}
        bounds = lower / self._energy, upper / self._energy
        self._budgets.append(Budget(key, kept, *bounds, first_stage or {}))

    def balance_buses(self) -> None:
        for bus in self.tables["Bus"].names:
            demand = self._demand[bus]
            terms = [term for term in self._supply[bus] if np.any(term.coefficient)]
            if terms:
                self.row(Key("Bus", "balance", bus), terms, demand, demand, kind=RowKind.BALANCE)
            elif np.any(demand):
                when = f" in {self.period.year}" if self.period.year is not None else ""
                raise GridfoldError(
                    f"{self.asset('Bus', bus)} has a load of up to "
                    f"{np.max(np.abs(demand) / self.duration):g} MW{when}, but nothing that could "
                    "serve it. Add a generator there, or a line or link to another bus."
                )

    def finish(self) -> Subproblem:
        return Subproblem(
            "",
            self.period.year,
            self.period.weight,
            self.period.duration,
            tuple(self._columns),
            tuple(self._rows),
            tuple(self._budgets),
            self.period.weight,
        )
