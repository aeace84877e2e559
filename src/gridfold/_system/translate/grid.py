"""Lines and transformers, under Kirchhoff's voltage law."""

import networkx as nx
import numpy as np

from gridfold._base.errors import GridfoldError
from gridfold._lp.problem import Floats, Key, Series, Term
from gridfold._system.translate.builders import SubproblemBuilder
from gridfold._system.translate.flows import connect
from gridfold._system.translate.tables import Asset, Period, Tables

PASSIVE = ("Line", "Transformer")

Loop = list[tuple[str, str, float, float]]
"""The branches around one loop: component, name, direction, and impedance times direction."""


def _pypsa_loops(tables: Tables, period: Period) -> list[Loop]:
    if sum(len(tables.assets(component, period=period)) for component in PASSIVE) < 2:
        return []
    network = tables.network
    if network.has_scenarios:
        # PyPSA takes the first scenario's grid for all, and can fail while it looks at the others.
        network = network.get_scenario(network.scenarios[0])
    directions = network.cycle_matrix(period.year)
    impedances = network.cycle_matrix(period.year, apply_weights=True)
    return [
        sorted(
            (component, name, direction, impedances.at[(component, name), loop])
            for (component, name), direction in directions[loop].items()
            if direction
        )
        for loop in directions
    ]


def find_loops(tables: Tables, period: Period) -> list[Loop]:
    """A basis of the loops of the period's lines and transformers, each along its first branch.

    Which way PyPSA goes round a loop differs from process to process, and stored prices must fit.
    """
    return [
        [(kind, name, way * loop[0][2], z * loop[0][2]) for kind, name, way, z in loop]
        for loop in _pypsa_loops(tables, period)
    ]


def pypsa_directions(tables: Tables, period: Period) -> list[float]:
    """For each loop with an impedance, 1 if this process's PyPSA goes the same way, or else -1."""
    return [loop[0][2] for loop in _pypsa_loops(tables, period) if any(b[3] for b in loop)]


def _phase_shift(branch: Asset) -> Series:
    """In radians."""
    return np.radians(branch.series("phase_shift")) if branch.component == "Transformer" else 0.0


def _add_angle_limit(subproblem: SubproblemBuilder, branch: Asset, column: int) -> None:
    angle, reactance = np.radians(branch["v_ang_max"]), branch["x_pu_eff"]
    if np.isfinite(angle) and reactance and branch.get("carrier", "AC") == "AC":
        shift = _phase_shift(branch)
        bounds = ((side - shift) / reactance * subproblem.duration for side in (-angle, angle))
        subproblem.row(branch.key("v_ang_max"), [Term(column, 1.0)], *bounds)


def _add_loop(subproblem: SubproblemBuilder, loop: Loop) -> None:
    names = ", ".join(name for _, name, _, _ in loop)
    impedances = np.array([impedance for *_, impedance in loop])
    if not np.isfinite(impedances).all():
        raise GridfoldError(
            f"The loop of {names} has an impedance that is not finite. Check each branch's x and "
            "r, each bus's v_nom, and that each transformer's s_nom is above 0."
        )
    largest = np.abs(impedances).max() or 1.0
    terms = []
    shift: Series = 0.0
    for component, name, direction, impedance in loop:
        terms.append(Term(subproblem.number[Key(component, "s", name)], impedance / largest))
        shift = shift + direction * _phase_shift(subproblem.asset(component, name))
    if impedances.any():
        bound = -shift / largest * subproblem.duration
        subproblem.row(Key("Loop", "voltage_law", names), terms, bound, bound)


def add_grid(subproblem: SubproblemBuilder, loops: list[Loop]) -> None:
    for component in PASSIVE:
        for branch in subproblem.assets(component):
            limits = (subproblem.power_limit(branch, "s_max_pu", sign) for sign in (-1.0, 1.0))
            column = subproblem.column(branch.key("s"), *limits)
            connect(subproblem, branch, column)
            _add_angle_limit(subproblem, branch, column)
    for loop in loops:
        _add_loop(subproblem, loop)


def voltage_angles(
    tables: Tables, scenario: str, period: Period, flows: dict[Key, Floats]
) -> dict[str, Series]:
    """Each bus's angle in radians, from the flows in MW. As in PyPSA, a grid's mean angle is 0."""
    grid = nx.Graph()
    grid.add_nodes_from(tables["Bus"].names)
    for key in flows:
        branch = tables.asset(key.component, key.name, scenario).during(period)
        if not np.isinf(branch["x_pu_eff"]):
            grid.add_edge(branch["bus0"], branch["bus1"], branch=branch)
    found: dict[str, Series] = {}
    for first in (bus for bus in grid if bus not in found):
        angles: dict[str, Series] = {first: 0.0}
        is_direct = tables.asset("Bus", first, scenario)["carrier"] == "DC"
        for near, far in nx.bfs_edges(grid, first):
            branch = grid.edges[near, far]["branch"]
            impedance = branch["r_pu_eff" if is_direct else "x_pu_eff"]
            drop = impedance * flows[branch.key("s")] + _phase_shift(branch)
            angles[far] = angles[near] + (-drop if branch["bus0"] == near else drop)
        mean = sum(angles.values()) / len(angles)
        found |= {bus: angle - mean for bus, angle in angles.items()}
    return found
