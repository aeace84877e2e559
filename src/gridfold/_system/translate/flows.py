"""Loads, generators, links and processes, with their ramps and set points."""

import numpy as np

from gridfold._lp.problem import Limit, Series, Term
from gridfold._system.translate.builders import SubproblemBuilder
from gridfold._system.translate.tables import Asset


def ports(asset: Asset) -> dict[str, Series]:
    """For each port in use, such as "1", what its bus receives per unit of a branch's flow."""
    if asset.component in ("Line", "Transformer"):
        return {"0": -1.0, "1": 1.0}
    used = [port for port in asset.table.ports if asset[f"bus{port}"] != ""]
    if asset.component == "Process":
        return {port: asset.series(f"rate{port}") for port in used}
    attributes = {port: "efficiency" if port == "1" else f"efficiency{port}" for port in used}
    return {port: -1.0 if port == "0" else asset.series(attributes[port]) for port in used}


def connect(subproblem: SubproblemBuilder, branch: Asset, column: int) -> None:
    for port, coefficient in ports(branch).items():
        subproblem.supply(branch[f"bus{port}"], column, coefficient)


def add_set_point(
    subproblem: SubproblemBuilder,
    asset: Asset,
    attribute: str,
    terms: list[Term],
    *,
    level: bool = False,
) -> None:
    """Hold `terms` to the attribute in the snapshots in which it is set."""
    wanted = asset.optional(attribute) * (1.0 if level else subproblem.duration)
    free = np.isnan(wanted)
    bounds = np.where(free, -np.inf, wanted), np.where(free, np.inf, wanted)
    subproblem.row(asset.key(attribute), terms, *bounds)


def _add_ramp(subproblem: SubproblemBuilder, asset: Asset, column: int, direction: str) -> None:
    """`sign * (p[t] - p[t - 1]) <= limit * capacity`, times the snapshot's duration."""
    sign, switching = (1.0, "start_up") if direction == "up" else (-1.0, "shut_down")
    limit = asset.optional(f"ramp_limit_{direction}")
    # Beside a limit on starts or stops, PyPSA reads a missing ramp limit as 1.
    applies = ~(np.isnan(limit) & np.isnan(asset[f"ramp_limit_{switching}"])) & ~np.isinf(limit)
    if not applies.any():
        return
    period = subproblem.period
    applies = np.broadcast_to(applies, period.hours).copy()
    before = asset["p_init"] if period is subproblem.tables.periods[0] else np.nan
    applies[0] &= not np.isnan(before)
    share = np.where(applies, np.nan_to_num(limit, nan=1.0), 0.0)
    room = subproblem.first_stage.capacity(asset, share * period.duration)
    start = period.at(0, sign * np.nan_to_num(before) * period.duration[0])
    previous = period.duration / np.roll(period.duration, 1)
    previous[0] = 0.0
    subproblem.at_most(
        asset.key(f"ramp_limit_{direction}"),
        [Term(column, sign), Term(column, -sign * previous, 1)],
        Limit(np.where(applies, room.constant + start, np.inf), room.first_stage),
    )


def add_flows(subproblem: SubproblemBuilder) -> None:
    for load in subproblem.assets("Load"):
        subproblem.demand(load["bus"], -load.number("sign") * load.series("p_set"))
    for component in ("Generator", "Link", "Process"):
        for asset in subproblem.assets(component):
            limits = (
                subproblem.power_limit(asset, "p_min_pu"),
                subproblem.power_limit(asset, "p_max_pu"),
            )
            column = subproblem.column(asset.key("p"), *limits)
            subproblem.charge(column, asset.series("marginal_cost"))
            if component == "Generator":
                subproblem.supply(asset["bus"], column, asset.number("sign"))
            else:
                connect(subproblem, asset, column)
            add_set_point(subproblem, asset, "p_set", [Term(column, 1.0)])
            _add_ramp(subproblem, asset, column, "up")
            _add_ramp(subproblem, asset, column, "down")
