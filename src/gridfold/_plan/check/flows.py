"""Hourly flows: their limits and ramps, the balance at each bus, and Kirchhoff's voltage law."""

from itertools import pairwise

import networkx as nx
import numpy as np

from gridfold._plan.check.arrays import Array, ComponentArrays, Scenario
from gridfold._plan.check.noise import gain
from gridfold._plan.check.report import TOLERANCE, largest, tolerance


def flow(arrays: ComponentArrays) -> Array:
    """The series to which the limits and the cost of a generator, link or process apply."""
    return arrays.result("p0" if arrays.component == "Link" else "p")


def _check_ramps(arrays: ComponentArrays) -> None:
    for name, switch, sign in (("up", "start_up", 1), ("down", "shut_down", -1)):
        limit = arrays.series(f"ramp_limit_{name}")
        with_switch = ~np.isnan(arrays.column(f"ramp_limit_{switch}"))
        limit = np.where(np.isnan(limit) & with_switch, 1.0, limit)
        if np.isnan(limit).all():
            continue
        before = np.roll(flow(arrays), 1, axis=1)
        before[:, arrays.audit.starts] = np.nan
        before[:, :1] = arrays.column("p_init")
        excess = sign * (flow(arrays) - before) - arrays.share(limit)
        free = ~np.isfinite(limit) | np.isnan(before)
        allowed = tolerance(arrays.floor(), flow(arrays), before)
        arrays.require(f"ramp_limit_{name}", np.where(free, 0.0, excess), allowed)


def _check_ports(arrays: ComponentArrays) -> None:
    for port in arrays.source.ports:
        if arrays.component == "Process" or port != "0":
            factor, drawn = gain(arrays, port), arrays.result(f"p{port}")
            miss = np.abs(drawn + factor * flow(arrays))
            allowed = tolerance(largest(factor) * arrays.floor(), drawn)
            arrays.require(f"the conversion at bus{port}", miss, allowed)


def check_flows(scenario: Scenario) -> None:
    for arrays in scenario.present("Generator", "Link", "Process"):
        limits = arrays.share(arrays.series("p_min_pu")), arrays.share(arrays.series("p_max_pu"))
        arrays.between("p0" if arrays.component == "Link" else "p", *limits)
        arrays.set_point("p_set", flow(arrays))
        _check_ramps(arrays)
        if arrays.component != "Generator":
            _check_ports(arrays)
    for arrays in scenario.present("Line", "Transformer"):
        rating = arrays.share(arrays.series("s_max_pu"))
        arrays.between("p0", -rating, rating)
        sent = arrays.result("p0")
        arrays.require(
            "p1 = -p0", np.abs(sent + arrays.result("p1")), tolerance(arrays.floor(), sent)
        )
    for arrays in scenario.present("Load"):
        wanted = arrays.series("p_set")
        arrays.require("p_set", np.abs(arrays.result("p") - wanted), tolerance(0.0, wanted))


def check_balances(scenario: Scenario) -> None:
    buses = scenario["Bus"]
    surplus = np.zeros(buses.shape)
    for arrays in scenario.present("Generator", "Store", "StorageUnit"):
        surplus += scenario.at_buses(arrays, "bus", arrays.column("sign") * arrays.result("p"))
    for arrays in scenario.present("Load"):
        drawn = np.where(arrays.active, arrays.column("sign") * arrays.series("p_set"), 0.0)
        surplus += scenario.at_buses(arrays, "bus", drawn)
    for arrays in scenario.present("Link", "Process", "Line", "Transformer"):
        for port in arrays.source.ports:
            surplus -= scenario.at_buses(arrays, f"bus{port}", arrays.result(f"p{port}"))
    allowed = tolerance(scenario.noise.of_buses[:, None], scenario.noise.terms[:, None])
    buses.require("the balance", np.abs(surplus), allowed)


def _angle(arrays: ComponentArrays, impedance: str) -> Array:
    """The angle across each branch in radians, or the drop in voltage along it in a DC grid."""
    shift = np.radians(arrays.series("phase_shift")) if arrays.component == "Transformer" else 0.0
    return arrays.column(impedance) * arrays.result("p0") + shift


def _check_loops(scenario: Scenario, components: list[ComponentArrays], hours: Array) -> None:
    """Each branch outside a spanning tree closes one loop, around which the angles add to 0."""
    grid = nx.MultiGraph()
    for arrays in components:
        ends = zip(arrays.static("bus0"), arrays.static("bus1"), strict=True)
        for row, (start, end) in enumerate(ends):
            # In PyPSA, a branch of infinite reactance is part of no loop.
            if arrays.active[row, hours[0]] and not np.isinf(arrays.static("x_pu")[row]):
                grid.add_edge(start, end, (arrays, row), start=start)
    tree = nx.minimum_spanning_tree(grid)
    buses = scenario["Bus"]
    angles = {(s, name): _angle(s, name) for s in components for name in ("x_pu_eff", "r_pu_eff")}
    for one, other, closing in grid.edges(keys=True):
        if tree.has_edge(one, other, closing):
            continue
        # PyPSA takes the kind of a grid from its first bus.
        first = buses.names.get_indexer(list(nx.node_connected_component(grid, one))).min()
        impedance = "x_pu_eff" if buses.static("carrier")[first] == "AC" else "r_pu_eff"
        back = pairwise(nx.shortest_path(tree, other, one))
        steps = [(one, other, closing), *((a, b, next(iter(tree[a][b]))) for a, b in back)]
        around, resistance, term, floor = np.zeros(buses.shape[1]), 0.0, 0.0, 0.0
        for a, b, (arrays, row) in steps:
            forward = grid[a][b][arrays, row]["start"] == a
            around[hours] += (1 if forward else -1) * angles[arrays, impedance][row, hours]
            own = abs(arrays.static(impedance)[row])
            resistance += own
            term = max(term, largest(angles[arrays, impedance][row]).item())
            floor += own * arrays.floor()[row, 0]
        arrays, row = closing
        # The flow that would have to circle the loop to set it right.
        circling = np.abs(around)[None] / (resistance or 1.0)
        allowed = max(floor, TOLERANCE * term) / (resistance or 1.0)
        rule = "Kirchhoff's voltage law"
        scenario.hourly(rule, arrays.component, [arrays.names[row]], circling, allowed)


def check_grid(scenario: Scenario) -> None:
    components = scenario.present("Line", "Transformer")
    if not components:
        return
    for hours in scenario.audit.periods.values():
        _check_loops(scenario, components, hours)
    for arrays in components:
        limit, reactance = np.radians(arrays.column("v_ang_max")), np.abs(arrays.column("x_pu_eff"))
        applies = (arrays.static("carrier", "AC") == "AC")[:, None] & (reactance > 0)
        applies &= np.isfinite(limit)
        angle, reactance = np.abs(_angle(arrays, "x_pu_eff")), np.where(applies, reactance, 1.0)
        excess = np.where(applies, (angle - limit) / reactance, 0.0)
        arrays.require("v_ang_max", excess, tolerance(arrays.floor(), angle / reactance))
