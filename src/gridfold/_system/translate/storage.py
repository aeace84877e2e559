"""Stores and storage units, with the levels that they hand from one period to the next."""

from typing import NamedTuple

import numpy as np

from gridfold._base.errors import GridfoldError
from gridfold._lp.problem import Key, Limit, RowKind, Series, Term, compact
from gridfold._system.translate.builders import UNLIMITED, UNLIMITED_BELOW, ZERO, SubproblemBuilder
from gridfold._system.translate.flows import add_set_point
from gridfold._system.translate.tables import Asset, Period

HANDOVER = "handover"
"""The attribute of the row and the first-stage variable that carry a level out of its period."""


class LevelNames(NamedTuple):
    level: str
    initial: str
    cyclic: str


LEVEL_NAMES = {
    "Store": LevelNames("e", "e_initial", "e_cyclic"),
    "StorageUnit": LevelNames(
        "state_of_charge", "state_of_charge_initial", "cyclic_state_of_charge"
    ),
}


def subproblem_key(key: Key, period: Period) -> Key:
    """The key of a first-stage variable that belongs to one subproblem."""
    return key._replace(name=f"{key.name} ({period.year})")


def _predecessors(subproblem: SubproblemBuilder, asset: Asset) -> dict[Period, Period | None]:
    """For each period of a store's life, the one whose last level it starts from, if any."""
    names, life = LEVEL_NAMES[asset.component], subproblem.tables.life(asset)
    if subproblem.period.year is not None:
        if asset[f"{names.cyclic}_per_period"]:
            return {period: period for period in life}
        if asset[f"{names.initial}_per_period"]:
            return dict.fromkeys(life)
    return dict(zip(life, [life[-1] if asset[names.cyclic] else None, *life[:-1]], strict=True))


def _add_level(
    subproblem: SubproblemBuilder,
    asset: Asset,
    limits: tuple[Limit, Limit],
    flows: list[Term],
    inflow: Series = 0.0,
) -> None:
    """Add the level, and the row that steps it by `flows` and by an inflow in MWh."""
    names, period = LEVEL_NAMES[asset.component], subproblem.period
    level = subproblem.column(asset.key(names.level), *limits)
    subproblem.charge(level, asset.series("marginal_cost_storage"), level=True)
    add_set_point(subproblem, asset, f"{names.level}_set", [Term(level, 1.0)], level=True)

    def handed_over(by: Period) -> int:
        return subproblem.first_stage.variable(subproblem_key(asset.key(HANDOVER), by))

    loss = asset.series("standing_loss")
    if np.max(loss) > 1:
        raise GridfoldError(f"{asset} has standing_loss = {np.max(loss):g}. It can be 1 at most.")
    retention = (1 - loss) ** period.stores
    predecessors = _predecessors(subproblem, asset)
    source = predecessors[period]
    first_stage: dict[int, Series] = {}
    if source is None:
        # PyPSA takes no standing loss off an initial level.
        inflow = inflow + period.at(0, asset.number(names.initial))
    elif source is not period:
        first_stage[handed_over(source)] = period.at(0, retention[0])
    if source is not period:
        retention[0] = 0.0
    terms = [*flows, Term(level, -1.0), Term(level, retention, 1)]
    subproblem.row(
        asset.key("energy_balance"), terms, -inflow, -inflow, first_stage, RowKind.STORAGE
    )

    if any(source is period and heir is not period for heir, source in predecessors.items()):
        bounds = period.at(-1, 0.0, -np.inf), period.at(-1, 0.0, np.inf)
        passed: dict[int, Series] = {handed_over(period): period.at(-1, -1.0)}
        subproblem.row(asset.key(HANDOVER), [Term(level, 1.0)], *bounds, passed)


def _add_store(subproblem: SubproblemBuilder, store: Asset) -> None:
    dispatch = subproblem.column(store.key("p"), UNLIMITED_BELOW, UNLIMITED)
    subproblem.charge(dispatch, store.series("marginal_cost"))
    subproblem.supply(store["bus"], dispatch, store.number("sign"))
    add_set_point(subproblem, store, "p_set", [Term(dispatch, 1.0)])
    lower, upper = (
        subproblem.first_stage.capacity(store, store.series(name, infinite=not store.extendable))
        for name in ("e_min_pu", "e_max_pu")
    )
    _add_level(
        subproblem, store, (lower, upper), [Term(dispatch, -subproblem.period.per_energy("stores"))]
    )


def _add_storage_unit(subproblem: SubproblemBuilder, unit: Asset) -> None:
    store = subproblem.column(
        unit.key("p_store"), ZERO, subproblem.power_limit(unit, "p_min_pu", -1.0)
    )
    dispatch = subproblem.column(
        unit.key("p_dispatch"), ZERO, subproblem.power_limit(unit, "p_max_pu")
    )
    subproblem.charge(dispatch, unit.series("marginal_cost"))
    subproblem.supply(unit["bus"], dispatch, unit.number("sign"))
    subproblem.supply(unit["bus"], store, -unit.number("sign"))
    add_set_point(subproblem, unit, "p_set", [Term(dispatch, 1.0), Term(store, -1.0)])
    add_set_point(subproblem, unit, "p_dispatch_set", [Term(dispatch, 1.0)])
    add_set_point(subproblem, unit, "p_store_set", [Term(store, 1.0)])

    elapsed = subproblem.period.per_energy("stores")
    flows = [
        Term(store, elapsed * unit.series("efficiency_store")),
        Term(dispatch, -elapsed / unit.divisor("efficiency_dispatch")),
    ]
    inflow = unit.series("inflow")
    if np.max(inflow) > 0:
        spill = subproblem.column(
            unit.key("spill"), ZERO, Limit(np.maximum(inflow, 0) * subproblem.duration)
        )
        subproblem.charge(spill, unit.series("spill_cost"))
        flows.append(Term(spill, -elapsed))
    size = subproblem.first_stage.capacity(
        unit, unit.number("max_hours", infinite=not unit.extendable)
    )
    _add_level(subproblem, unit, (ZERO, size), flows, inflow * compact(subproblem.period.stores))


def add_storage(subproblem: SubproblemBuilder) -> None:
    for store in subproblem.assets("Store"):
        _add_store(subproblem, store)
    for unit in subproblem.assets("StorageUnit"):
        _add_storage_unit(subproblem, unit)
