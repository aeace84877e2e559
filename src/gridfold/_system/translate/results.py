"""A solution written into its network, as `n.optimize()` would, and read from a solved one."""

from collections import defaultdict
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from gridfold._errors import GridfoldError
from gridfold._lp.operation import total_cost
from gridfold._lp.program import Block, Floats, Key, Prices, Program, Series, Solution
from gridfold._system.extras import HOT, STARTED, read_extras
from gridfold._system.translate.flows import ports
from gridfold._system.translate.grid import PASSIVE, voltage_angles
from gridfold._system.translate.storage import HANDOVER, LEVEL_NAMES
from gridfold._system.translate.tables import NOMINAL, Asset, Period, Tables

if TYPE_CHECKING:
    import pypsa


def _with_periods(tables: Tables, program: Program) -> Iterator[tuple[Block, Period]]:
    periods = {period.year: period for period in tables.periods}
    return ((block, periods[block.period]) for block in program.blocks)


def _scale(key: Key, program: Program, block: Block) -> Series:
    """The MW, or for a level the MWh, in one unit of a column."""
    is_level = key.component in LEVEL_NAMES and key.attribute == LEVEL_NAMES[key.component].level
    return program.units.energy / (1.0 if is_level else block.duration)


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
        for (component, attribute), values in self._series.items():
            source = network.components[component]
            source.dynamic[attribute] = pd.DataFrame(
                values.T, network.snapshots, source.static.index, copy=False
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


def _forget_results(network: "pypsa.Network") -> None:
    """Drop what an earlier solve left, so that none of it passes for part of this one."""
    for source in network.components:
        is_output = source.defaults["status"] == "Output"
        for attribute in {*source.defaults.index[is_output], HOT, STARTED} & set(source.dynamic):
            source.dynamic[attribute] = source.dynamic[attribute].iloc[:, :0]
    network.components["GlobalConstraint"].static["mu"] = np.nan


def _fill_capacities(tables: Tables, program: Program, shared: Floats) -> None:
    built = dict(zip(program.shared.keys, shared * program.units.energy + 0.0, strict=True))
    for tie in read_extras(tables.network).ties:
        if (leader := Key("Link", "p_nom", tie.leader)) in built:
            built[leader._replace(name=tie.follower)] = built[leader]
    for component, nominal in NOMINAL.items():
        table = tables[component]
        sizes = [
            built.get(Key(component, nominal, name), 0.0)
            if row[f"{nominal}_extendable"]
            else row[nominal]
            for (_, name), row in table.rows.items()
        ]
        table.source.static[f"{nominal}_opt"] = np.array(sizes, float)


def _add_prices(outputs: _Outputs, tables: Tables, program: Program, prices: Prices) -> None:
    """As in PyPSA, a scenario's marginal prices keep its weight in the objective."""
    unit = program.units.money / program.units.energy
    for (block, period), own in zip(_with_periods(tables, program), prices.rows, strict=True):
        weighting = period.weight * period.objective / period.duration
        weighting = np.where(weighting > 0, weighting, np.nan)
        for row, price in zip(block.rows, own, strict=True):
            if row.key.component == "Bus":
                bus = tables.asset("Bus", row.key.name, block.scenario).during(period)
                outputs.add(bus, "marginal_price", price * unit / weighting)


def _fill_shadow_prices(tables: Tables, program: Program, prices: Prices) -> None:
    """Each global constraint's `mu`: what one more unit of its constant adds to the cost."""
    in_budgets = {
        (block.scenario, budget.key): price
        for block, own in zip(program.blocks, prices.budgets, strict=True)
        for budget, price in zip(block.budgets, own, strict=False)
    }
    in_rows: dict[Key, float] = defaultdict(float)
    for row, price in zip(program.shared.rows, prices.shared_rows, strict=False):
        in_rows[row.key] += price
    table, found = tables["GlobalConstraint"], []
    for scenario, name in table.rows:
        constraint = tables.asset("GlobalConstraint", name, scenario)
        key = constraint.key(constraint["type"])
        # A limit on capacities holds for all scenarios at once, so they share its price.
        found.append(in_budgets.get((scenario, key), in_rows[key] * tables.probability[scenario]))
    table.source.static["mu"] = np.array(found) * (program.units.money / program.units.energy)


def _add_angles(outputs: _Outputs, tables: Tables, program: Program, solution: Solution) -> None:
    pairs = zip(_with_periods(tables, program), solution.dispatch, strict=True)
    for (block, period), dispatch in pairs:
        flows = {
            column.key: values * _scale(column.key, program, block)
            for column, values in zip(block.columns, dispatch, strict=True)
            if column.key.component in PASSIVE
        }
        for bus, angle in voltage_angles(tables, block.scenario, period, flows).items():
            outputs.add(tables.asset("Bus", bus, block.scenario).during(period), "v_ang", angle)


def fill_network(network: "pypsa.Network", program: Program, solution: Solution) -> None:
    """Write capacities, dispatch, levels, prices and the objective into the program's network."""
    network.calculate_dependent_values()
    _forget_results(network)
    tables = Tables(network)
    outputs = _Outputs(tables)
    running = []
    for (block, period), dispatch in zip(
        _with_periods(tables, program), solution.dispatch, strict=True
    ):
        columns = list(zip(block.columns, dispatch, strict=True))
        running.append(sum(float(np.sum(column.cost * values)) for column, values in columns))
        for column, values in columns:
            component, attribute, name = column.key
            asset = tables.asset(component, name, block.scenario).during(period)
            _add_column(outputs, asset, attribute, values * _scale(column.key, program, block))
        for load in tables.assets("Load", block.scenario, period):
            _add_column(outputs, load, "p", np.asarray(load.series("p_set")))
    if solution.prices:
        _add_prices(outputs, tables, program, solution.prices)
        _fill_shadow_prices(tables, program, solution.prices)
    _add_angles(outputs, tables, program, solution)
    outputs.write()
    _fill_capacities(tables, program, solution.shared)

    # PyPSA has no public way to set these, and exports them under these names.
    network._objective = total_cost(program, solution.shared, running) * program.units.money
    network._objective_constant = 0.0
    network._multi_invest = int(network.has_investment_periods)
    if risk := program.risk:
        preference = {"alpha": risk.alpha, "omega": risk.omega}
        network.meta = {**network.meta, "risk_preference": preference}


def _stored(asset: Asset, attribute: str) -> Series:
    """A result in MW or MWh. Files leave out a series that is 0 throughout."""
    if asset.component in ("Link", "Line", "Transformer"):
        attribute = "p0"
    return np.nan_to_num(asset.optional(attribute))


def read_solution(network: "pypsa.Network", program: Program) -> Solution:
    """The capacities and dispatch of a solved network, as a solution of its program.

    It has no prices, since a network keeps those of its buses only.
    """
    if not network.is_solved:
        raise GridfoldError("The network has no results yet. Solve it first.")
    tables = Tables(network)
    shared = np.zeros(len(program.shared.keys))
    for k, (component, attribute, name) in enumerate(program.shared.keys):
        if NOMINAL.get(component) == attribute:
            shared[k] = tables.asset(component, name)[f"{attribute}_opt"] / program.units.energy
    dispatches = []
    for block, period in _with_periods(tables, program):
        dispatch = np.empty((len(block.columns), block.hours))
        for j, column in enumerate(block.columns):
            component, attribute, name = column.key
            asset = tables.asset(component, name, block.scenario).during(period)
            dispatch[j] = _stored(asset, attribute) / _scale(column.key, program, block)
        for row in block.rows:
            if row.key.attribute == HANDOVER:
                shared[list(row.shared)] = dispatch[row.terms[0].column, -1]
        for budget in block.budgets:
            spent = sum(np.sum(series * dispatch[j]) for j, series in budget.columns.items())
            shared[list(budget.shared)] = spent
        dispatches.append(dispatch)
    return Solution(shared, tuple(dispatches))
