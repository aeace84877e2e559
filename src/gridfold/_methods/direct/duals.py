"""The duals of PyPSA's solved model, as the prices of the same network's `TwoStageLP`.

A mistake here can only weaken the bound, since any prices prove one.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import linopy
import numpy as np
import pypsa
import xarray as xr

from gridfold._lp.problem import Floats, Key, Prices, Series, Subproblem, TwoStageLP
from gridfold._lp.risk import linearised
from gridfold._system.extra_rows import ExtraRows
from gridfold._system.model.mended import GROWTH
from gridfold._system.translate.grid import pypsa_directions
from gridfold._system.translate.storage import HANDOVER
from gridfold._system.translate.tables import Period, Tables

VOLTAGE_LAW = "Kirchhoff-Voltage-Law"


class _Source(NamedTuple):
    suffixes: tuple[str, ...]
    """Of PyPSA's constraints, which are named "<component>-<suffix>". Their duals add up."""
    sign: float = 1.0
    is_power: bool = True
    """Whether PyPSA's row is in MW, where the problem's is in MWh."""


_SOURCES = {
    "balance": _Source(("nodal_balance",)),
    "energy_balance": _Source(("energy_balance",), is_power=False),
    "p_set": _Source(("p_set",)),
    "p_dispatch_set": _Source(("p_dispatch_set",)),
    "p_store_set": _Source(("p_store_set",)),
    "e_set": _Source(("e_set",), is_power=False),
    "state_of_charge_set": _Source(("state_of_charge_set",), is_power=False),
    "ramp_limit_up": _Source(("p-ramp_limit_up",)),
    "ramp_limit_down": _Source(("p-ramp_limit_down",), sign=-1.0),
    "v_ang_max": _Source(("v_ang-lower", "v_ang-upper")),
    "e_sum": _Source(("e_sum_min", "e_sum_max"), is_power=False),
}
"""By the attribute in the key of a row or budget."""


class _Duals:
    """In EUR per MWh of the problem's rows."""

    def __init__(self, network: pypsa.Network, extras: ExtraRows) -> None:
        self.network, self.scenarios, self.extras = network, extras.scenarios, extras.duals()
        self.constraints = network.model.constraints
        self.directions: dict[Period, list[float]] = {}
        self.by_asset: dict[Key, Floats] = {}
        """Over (scenario, snapshot) or (scenario,), with `_SOURCES`' signs."""
        for name, constraint in self.constraints.items():
            for attribute, source in _SOURCES.items():
                if name.endswith(source.suffixes) and "name" in constraint.dual.dims:
                    self._read(name.partition("-")[0], attribute, source.sign * constraint.dual)

    def _table(self, values: xr.DataArray, *axes: str) -> Floats:
        """Over the axes, the scenarios and, if there are any, all snapshots. 0 if masked."""
        if "scenario" in values.dims:
            values = values.reindex(scenario=self.scenarios)
        else:
            values = values.expand_dims(scenario=self.scenarios)
        table = np.nan_to_num(values.transpose(*axes, "scenario", ...).values)
        if "snapshot" not in values.dims:
            return table
        places = values.indexes["snapshot"].get_indexer(self.network.snapshots)
        return np.where(places >= 0, table[..., places], 0.0)

    def _read(self, component: str, attribute: str, dual: xr.DataArray) -> None:
        for name, own in zip(dual.indexes["name"], self._table(dual, "name"), strict=True):
            key = Key(component, attribute, name)
            self.by_asset[key] = own + self.by_asset.get(key, 0.0)

    def _loops(self, scenario: int, period: Period) -> Iterator[Floats]:
        """The problem has PyPSA's loops in PyPSA's order, each over its largest impedance."""
        law = self.constraints[VOLTAGE_LAW]
        largest = abs(law.coeffs).where(law.vars >= 0, 0.0).max(law.term_dim)
        sizes, duals = (
            self._table(x, "cycle")[:, scenario, period.span] for x in (largest, law.dual)
        )
        if period not in self.directions:
            self.directions[period] = pypsa_directions(Tables(self.network), period)
        prices = (duals * sizes / period.duration)[sizes.any(axis=1)]
        yield from (way * own for way, own in zip(self.directions[period], prices, strict=False))

    def rows(self, subproblem: Subproblem, period: Period) -> Floats:
        scenario = self.scenarios.index(subproblem.scenario)
        prices, loops = (
            np.zeros((len(subproblem.rows), subproblem.hours)),
            self._loops(scenario, period),
        )
        for price, row in zip(prices, subproblem.rows, strict=True):
            if row.key in self.by_asset:
                hours = subproblem.duration if _SOURCES[row.key.attribute].is_power else 1.0
                price[:] = self.by_asset[row.key][scenario, period.span] / hours
            elif row.key.component == "Loop":
                price[:] = next(loops, 0.0)
            elif (row.key, subproblem.period) in self.extras:
                price[:] = self.extras[row.key, subproblem.period][scenario]
        return prices

    def budget(self, key: Key, subproblem: Subproblem) -> float:
        scenario = self.scenarios.index(subproblem.scenario)
        if key in self.by_asset:
            return self.by_asset[key][scenario]
        if (key, subproblem.period) in self.extras:
            return self.extras[key, subproblem.period][scenario]
        name = f"GlobalConstraint-{key.name}"
        return self._table(self.constraints[name].dual)[scenario] if name in self.constraints else 0

    def capacity_rows(self) -> dict[tuple[str, str], list[float]]:
        """By component and name. A limit that differs by scenario has several rows."""
        found = {
            (key.component, key.name): [float(dual)]
            for (key, _), dual in self.extras.items()
            if key.component == "CapacityLimit"
        }
        for name, constraint in self.constraints.items():
            if name.startswith("GlobalConstraint-"):
                found["GlobalConstraint", name.partition("-")[2]] = self._distinct(constraint)
            elif name == GROWTH:
                duals = constraint.dual.transpose("Carrier", "periods").to_series().dropna()
                found |= {("Carrier", f"{c} in {year}"): [x] for (c, year), x in duals.items()}
        return found

    def _distinct(self, constraint: linopy.constraints.ConstraintBase) -> list[float]:
        """Scenarios with the same row share one in the problem, which gets all their duals."""
        summed: dict[tuple[bytes, float], float] = defaultdict(float)
        parts = map(self._table, (constraint.coeffs, constraint.rhs, constraint.dual))
        for coefficients, bound, dual in zip(*parts, strict=True):
            summed[coefficients.tobytes(), bound] += dual
        return list(summed.values())


def _price_handovers(problem: TwoStageLP, rows: tuple[Floats, ...]) -> None:
    """PyPSA has no such rows. A level that is handed over is worth what its heir pays for it."""
    priced = [
        pair
        for subproblem, own in zip(problem.subproblems, rows, strict=True)
        for pair in zip(subproblem.rows, own, strict=True)
    ]
    paid: dict[int, Series] = {
        k: np.sum(series * price)
        for row, price in priced
        if row.key.attribute == "energy_balance"
        for k, series in row.first_stage.items()
    }
    for row, price in priced:
        if row.key.attribute == HANDOVER:
            price[-1] = sum(paid.get(k, 0.0) for k in row.first_stage)


def read_prices(network: pypsa.Network, extras: ExtraRows, problem: TwoStageLP) -> Prices:
    """`problem` is `to_problem(network)`, and `network.model` is solved and has duals."""
    problem, duals = linearised(problem), _Duals(network, extras)
    unit = problem.units.energy / problem.units.money
    periods = {period.year: period for period in Tables(network).periods}
    rows = tuple(
        unit * duals.rows(subproblem, periods[subproblem.period])
        for subproblem in problem.subproblems
    )
    _price_handovers(problem, rows)

    def budget_price(key: Key, subproblem: Subproblem) -> float:
        if key.component == "Risk":
            return -float(duals.constraints[f"CVaR-excess-{subproblem.scenario}"].dual)
        return unit * duals.budget(key, subproblem)

    budgets = tuple(
        np.array([budget_price(budget.key, subproblem) for budget in subproblem.budgets], float)
        for subproblem in problem.subproblems
    )
    # A sum over several subproblems has the price of each of its parts.
    parts = {
        k: price
        for subproblem, own in zip(problem.subproblems, budgets, strict=True)
        for budget, price in zip(subproblem.budgets, own, strict=True)
        for k in budget.first_stage
    }
    limits, first_stage_rows = duals.capacity_rows(), []
    for row in problem.first_stage.rows:
        if own := row.terms.keys() & parts.keys():
            first_stage_rows.append(parts[min(own)])
        else:
            waiting = limits.get((row.key.component, row.key.name))
            first_stage_rows.append(unit * waiting.pop(0) if waiting else 0.0)
    return Prices(rows, budgets, np.array(first_stage_rows, float))
