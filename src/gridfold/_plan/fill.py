"""A solution written into its network, as `n.optimize()` would."""

import math
from collections import defaultdict
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from gridfold._lp.candidate import prices_of
from gridfold._lp.operation import total_cost
from gridfold._lp.problem import Floats, Key, Prices, Series, Solution, TwoStageLP
from gridfold._lp.scaling import Prepared
from gridfold._methods.rounds.state import State
from gridfold._plan.claim import Claim, claim_of
from gridfold._system.extras import HOT, STARTED, read_extras
from gridfold._system.pypsa_eur import CARBON_TYPES, left_out
from gridfold._system.translate.flows import ports
from gridfold._system.translate.grid import PASSIVE, voltage_angles
from gridfold._system.translate.solution import column_unit, with_periods
from gridfold._system.translate.tables import NOMINAL, Asset, Tables

if TYPE_CHECKING:
    import pypsa


class _Outputs:
    """Output series over (row of the table, snapshot), 0 until something is added."""

    def __init__(self, tables: Tables) -> None:
        self._tables = tables
        self._series: dict[tuple[str, str], Floats] = {}
        self._places: dict[str, dict[tuple[str, str], int]] = defaultdict(dict)

    def add(self, asset: Asset, attribute: str, values: Series) -> None:
        places = self._places[asset.component]
        if not places:
            places.update({label: place for place, label in enumerate(asset.table.rows)})
        if (asset.component, attribute) not in self._series:
            shape = len(places), len(asset.table.snapshots)
            self._series[asset.component, attribute] = np.zeros(shape)
        place = places[asset.scenario, asset.name]
        self._series[asset.component, attribute][place, asset.span] += values

    def inject(self, asset: Asset, bus: str, power: Series) -> None:
        self.add(Asset(self._tables["Bus"], asset.scenario, bus, asset.span), "p", power)

    def write(self) -> None:
        network = self._tables.network
        # PyPSA gives a MultiIndex of snapshots a name, on which pandas fails in a later solve.
        snapshots = network.snapshots.set_names(network.snapshots.names)
        for (component, attribute), values in self._series.items():
            source = network.components[component]
            source.dynamic[attribute] = pd.DataFrame(
                values.T, snapshots, source.static.index, copy=False
            )


def _add_column(outputs: _Outputs, asset: Asset, attribute: str, values: Floats) -> None:
    """Add a column's own series, and those that follow from it."""
    if attribute != "s":
        outputs.add(asset, attribute, values)
    if asset.get("bus0") is not None:
        for port, coefficient in ports(asset).items():
            outputs.add(asset, f"p{port}", -coefficient * values)
            if attribute != "s":
                outputs.inject(asset, asset[f"bus{port}"], coefficient * values)
        if asset.component == "Transformer":
            outputs.add(asset, "phase_shift_opt", asset.series("phase_shift"))
    elif direction := {"p": 1.0, "p_dispatch": 1.0, "p_store": -1.0}.get(attribute):
        if attribute != "p":
            outputs.add(asset, "p", direction * values)
        outputs.inject(asset, asset["bus"], direction * asset["sign"] * values)


def forget_results(network: "pypsa.Network") -> None:
    """Drop what an earlier solve left, so that none of it passes for part of this one."""
    for source in network.components:
        is_output = source.defaults["status"] == "Output"
        for attribute in {*source.defaults.index[is_output], HOT, STARTED} & set(source.dynamic):
            source.dynamic[attribute] = source.dynamic[attribute].iloc[:, :0]
    network.components["GlobalConstraint"].static["mu"] = np.nan
    network.meta = {key: value for key, value in network.meta.items() if key != "gridfold"}


def _exactly(size: float, *candidates: float) -> float:
    """Return the candidate, if a change of units has left the size a few digits beside it."""
    return next((one for one in candidates if math.isclose(size, one, rel_tol=1e-13)), size)


def _fill_capacities(tables: Tables, problem: TwoStageLP, first_stage: Floats) -> None:
    built = dict(
        zip(problem.first_stage.keys, first_stage * problem.units.energy + 0.0, strict=True)
    )
    for key, step in problem.first_stage.steps.items():
        built[key] = _exactly(built[key], step * round(built[key] / step))
    for tie in read_extras(tables.network).ties:
        if (leader := Key("Link", "p_nom", tie.leader)) in built:
            built[leader._replace(name=tie.follower)] = built[leader]
    for component, nominal in NOMINAL.items():
        table = tables[component]
        sizes = [
            _exactly(
                built.get(Key(component, nominal, name), 0.0),
                row[f"{nominal}_min"],
                row[f"{nominal}_max"],
            )
            if row[f"{nominal}_extendable"]
            else row[nominal]
            for (_, name), row in table.rows.items()
        ]
        table.source.static[f"{nominal}_opt"] = np.array(sizes, float)


def _add_prices(outputs: _Outputs, tables: Tables, problem: TwoStageLP, prices: Prices) -> None:
    """As in PyPSA, a scenario's marginal prices keep its weight in the objective."""
    unit = problem.units.money / problem.units.energy
    for (subproblem, period), own in zip(with_periods(tables, problem), prices.rows, strict=True):
        weighting = period.weight * period.objective / period.duration
        weighting = np.where(weighting > 0, weighting, np.nan)
        for row, price in zip(subproblem.rows, own, strict=True):
            if row.key.component == "Bus":
                bus = tables.asset("Bus", row.key.name, subproblem.scenario).during(period)
                outputs.add(bus, "marginal_price", price * unit / weighting)


def _fill_shadow_prices(tables: Tables, problem: TwoStageLP, prices: Prices) -> None:
    """Each global constraint's `mu`: what one more unit of its constant adds to the cost."""
    in_budgets = {
        (subproblem.scenario, budget.key): price
        for subproblem, own in zip(problem.subproblems, prices.budgets, strict=True)
        for budget, price in zip(subproblem.budgets, own, strict=False)
    }
    in_rows: dict[Key, float] = defaultdict(float)
    for row, price in zip(problem.first_stage.rows, prices.first_stage_rows, strict=False):
        in_rows[row.key] += price
    table, found = tables["GlobalConstraint"], []
    for scenario, name in table.rows:
        constraint = tables.asset("GlobalConstraint", name, scenario)
        key = constraint.key("carbon" if constraint["type"] in CARBON_TYPES else constraint["type"])
        # A limit on capacities holds for all scenarios at once, so they share its price.
        found.append(in_budgets.get((scenario, key), in_rows[key] * tables.probability[scenario]))
    table.source.static["mu"] = np.array(found) * (problem.units.money / problem.units.energy)


def _add_angles(outputs: _Outputs, tables: Tables, problem: TwoStageLP, solution: Solution) -> None:
    pairs = zip(with_periods(tables, problem), solution.dispatch, strict=True)
    for (subproblem, period), dispatch in pairs:
        flows = {
            column.key: values * column_unit(column.key, problem, subproblem)
            for column, values in zip(subproblem.columns, dispatch, strict=True)
            if column.key.component in PASSIVE
        }
        for bus, angle in voltage_angles(tables, subproblem.scenario, period, flows).items():
            outputs.add(
                tables.asset("Bus", bus, subproblem.scenario).during(period), "v_ang", angle
            )


def fill_network(network: "pypsa.Network", problem: TwoStageLP, solution: Solution) -> None:
    """Write capacities, dispatch, levels, prices and the objective into the problem's network."""
    network.calculate_dependent_values()
    forget_results(network)
    tables = Tables(network)
    outputs = _Outputs(tables)
    running = []
    for (subproblem, period), dispatch in zip(
        with_periods(tables, problem), solution.dispatch, strict=True
    ):
        columns = list(zip(subproblem.columns, dispatch, strict=True))
        running.append(sum(float(np.sum(column.cost * values)) for column, values in columns))
        for column, values in columns:
            component, attribute, name = column.key
            asset = tables.asset(component, name, subproblem.scenario).during(period)
            _add_column(
                outputs, asset, attribute, values * column_unit(column.key, problem, subproblem)
            )
        for load in tables.assets("Load", subproblem.scenario, period):
            _add_column(outputs, load, "p", np.asarray(load.series("p_set")))
    if solution.prices:
        _add_prices(outputs, tables, problem, solution.prices)
        _fill_shadow_prices(tables, problem, solution.prices)
    _add_angles(outputs, tables, problem, solution)
    outputs.write()
    _fill_capacities(tables, problem, solution.first_stage)

    # PyPSA has no public way to set these, and exports them under these names.
    network._objective = total_cost(problem, solution.first_stage, running) * problem.units.money
    network._objective_constant = 0.0 - problem.first_stage.constant * problem.units.money
    network._multi_invest = int(network.has_investment_periods)
    if risk := problem.risk:
        preference = {"alpha": risk.alpha, "omega": risk.omega}
        network.meta = {**network.meta, "risk_preference": preference}


def solution_of(prepared: Prepared, state: State) -> Solution:
    """Return the loop's best plan. Without one, the last candidate's capacities and no dispatch."""
    problem, latest = prepared.problem, state.latest
    if state.best:
        first_stage, dispatch = state.best.solution.first_stage, state.best.solution.dispatch
    else:
        least = np.clip(0.0, problem.first_stage.lower, problem.first_stage.upper)
        first_stage = latest.candidate.first_stage if latest else least
        shapes = zip(problem.subproblems, problem.held_hours, strict=True)
        dispatch = tuple(np.full((len(b.columns), hours), np.nan) for b, hours in shapes)
    prices = prices_of(problem, latest.candidate) if latest else None
    return prepared.restore(Solution(first_stage, dispatch, prices))


def fill_from_loop(network: "pypsa.Network", prepared: Prepared, state: State) -> Claim:
    """Write the plan of a loop that has ended into the network that it was run for."""
    claim = claim_of(prepared, state)
    fill_network(network, prepared.original, solution_of(prepared, state))
    return replace(claim, notes=(*claim.notes, *left_out(network)))
