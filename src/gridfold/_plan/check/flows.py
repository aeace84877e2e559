"""Hourly flows: their limits and ramps, the balance at each bus, and Kirchhoff's voltage law."""

from itertools import pairwise

import networkx as nx
import numpy as np

from gridfold._plan.check.noise import gain
from gridfold._plan.check.report import TOLERANCE, largest, tolerance
from gridfold._plan.check.sheets import Array, Scenario, Sheet


def flow(sheet: Sheet) -> Array:
    """The series to which the limits and the cost of a generator, link or process apply."""
    return sheet.result("p0" if sheet.component == "Link" else "p")


def _check_ramps(sheet: Sheet) -> None:
    for name, switch, sign in (("up", "start_up", 1), ("down", "shut_down", -1)):
        limit = sheet.series(f"ramp_limit_{name}")
        with_switch = ~np.isnan(sheet.column(f"ramp_limit_{switch}"))
        limit = np.where(np.isnan(limit) & with_switch, 1.0, limit)
        if np.isnan(limit).all():
            continue
        before = np.roll(flow(sheet), 1, axis=1)
        before[:, sheet.audit.starts] = np.nan
        before[:, :1] = sheet.column("p_init")
        excess = sign * (flow(sheet) - before) - sheet.share(limit)
        free = ~np.isfinite(limit) | np.isnan(before)
        allowed = tolerance(sheet.floor(), flow(sheet), before)
        sheet.require(f"ramp_limit_{name}", np.where(free, 0.0, excess), allowed)


def _check_ports(sheet: Sheet) -> None:
    for port in sheet.source.ports:
        if sheet.component == "Process" or port != "0":
            factor, drawn = gain(sheet, port), sheet.result(f"p{port}")
            miss = np.abs(drawn + factor * flow(sheet))
            allowed = tolerance(largest(factor) * sheet.floor(), drawn)
            sheet.require(f"the conversion at bus{port}", miss, allowed)


def check_flows(scenario: Scenario) -> None:
    for sheet in scenario.present("Generator", "Link", "Process"):
        limits = sheet.share(sheet.series("p_min_pu")), sheet.share(sheet.series("p_max_pu"))
        sheet.between("p0" if sheet.component == "Link" else "p", *limits)
        sheet.set_point("p_set", flow(sheet))
        _check_ramps(sheet)
        if sheet.component != "Generator":
            _check_ports(sheet)
    for sheet in scenario.present("Line", "Transformer"):
        rating = sheet.share(sheet.series("s_max_pu"))
        sheet.between("p0", -rating, rating)
        sent = sheet.result("p0")
        sheet.require("p1 = -p0", np.abs(sent + sheet.result("p1")), tolerance(sheet.floor(), sent))
    for sheet in scenario.present("Load"):
        wanted = sheet.series("p_set")
        sheet.require("p_set", np.abs(sheet.result("p") - wanted), tolerance(0.0, wanted))


def check_balances(scenario: Scenario) -> None:
    buses = scenario["Bus"]
    surplus = np.zeros(buses.shape)
    for sheet in scenario.present("Generator", "Store", "StorageUnit"):
        surplus += scenario.at_buses(sheet, "bus", sheet.column("sign") * sheet.result("p"))
    for sheet in scenario.present("Load"):
        drawn = np.where(sheet.active, sheet.column("sign") * sheet.series("p_set"), 0.0)
        surplus += scenario.at_buses(sheet, "bus", drawn)
    for sheet in scenario.present("Link", "Process", "Line", "Transformer"):
        for port in sheet.source.ports:
            surplus -= scenario.at_buses(sheet, f"bus{port}", sheet.result(f"p{port}"))
    allowed = tolerance(scenario.noise.of_buses[:, None], scenario.noise.terms[:, None])
    buses.require("the balance", np.abs(surplus), allowed)


def _angle(sheet: Sheet, impedance: str) -> Array:
    """The angle across each branch in radians, or the drop in voltage along it in a DC grid."""
    shift = np.radians(sheet.series("phase_shift")) if sheet.component == "Transformer" else 0.0
    return sheet.column(impedance) * sheet.result("p0") + shift


def _check_loops(scenario: Scenario, sheets: list[Sheet], hours: Array) -> None:
    """Each branch outside a spanning tree closes one loop, around which the angles add to 0."""
    grid = nx.MultiGraph()
    for sheet in sheets:
        ends = zip(sheet.static("bus0"), sheet.static("bus1"), strict=True)
        for row, (start, end) in enumerate(ends):
            # In PyPSA, a branch of infinite reactance is part of no loop.
            if sheet.active[row, hours[0]] and not np.isinf(sheet.static("x_pu")[row]):
                grid.add_edge(start, end, (sheet, row), start=start)
    tree = nx.minimum_spanning_tree(grid)
    buses = scenario["Bus"]
    angles = {(s, name): _angle(s, name) for s in sheets for name in ("x_pu_eff", "r_pu_eff")}
    for one, other, closing in grid.edges(keys=True):
        if tree.has_edge(one, other, closing):
            continue
        # PyPSA takes the kind of a grid from its first bus.
        first = buses.names.get_indexer(list(nx.node_connected_component(grid, one))).min()
        impedance = "x_pu_eff" if buses.static("carrier")[first] == "AC" else "r_pu_eff"
        back = pairwise(nx.shortest_path(tree, other, one))
        steps = [(one, other, closing), *((a, b, next(iter(tree[a][b]))) for a, b in back)]
        around, resistance, term, floor = np.zeros(buses.shape[1]), 0.0, 0.0, 0.0
        for a, b, (sheet, row) in steps:
            forward = grid[a][b][sheet, row]["start"] == a
            around[hours] += (1 if forward else -1) * angles[sheet, impedance][row, hours]
            own = abs(sheet.static(impedance)[row])
            resistance += own
            term = max(term, largest(angles[sheet, impedance][row]).item())
            floor += own * sheet.floor()[row, 0]
        sheet, row = closing
        # The flow that would have to circle the loop to set it right.
        circling = np.abs(around)[None] / (resistance or 1.0)
        allowed = max(floor, TOLERANCE * term) / (resistance or 1.0)
        rule = "Kirchhoff's voltage law"
        scenario.hourly(rule, sheet.component, [sheet.names[row]], circling, allowed)


def check_grid(scenario: Scenario) -> None:
    sheets = scenario.present("Line", "Transformer")
    if not sheets:
        return
    for hours in scenario.audit.periods.values():
        _check_loops(scenario, sheets, hours)
    for sheet in sheets:
        limit, reactance = np.radians(sheet.column("v_ang_max")), np.abs(sheet.column("x_pu_eff"))
        applies = (sheet.static("carrier", "AC") == "AC")[:, None] & (reactance > 0)
        applies &= np.isfinite(limit)
        angle, reactance = np.abs(_angle(sheet, "x_pu_eff")), np.where(applies, reactance, 1.0)
        excess = np.where(applies, (angle - limit) / reactance, 0.0)
        sheet.require("v_ang_max", excess, tolerance(sheet.floor(), angle / reactance))
