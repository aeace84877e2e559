"""Stores and storage units, with the levels that they hand from one period to the next."""

from typing import NamedTuple

import numpy as np

from gridfold._errors import GridfoldError
from gridfold._lp.program import Key, Limit, RowKind, Series, Term, compact
from gridfold._system.translate.drafts import UNLIMITED, UNLIMITED_BELOW, ZERO, BlockDraft
from gridfold._system.translate.flows import add_set_point
from gridfold._system.translate.tables import Asset, Period

HANDOVER = "handover"
"""The attribute of the row, and of the shared variable, that carry a level out of its period."""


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


def block_key(key: Key, scenario: str, period: Period) -> Key:
    """The key of a shared variable that belongs to one block."""
    where = f", scenario {scenario}" if scenario else ""
    return key._replace(name=f"{key.name} ({period.year}{where})")


def _predecessors(block: BlockDraft, asset: Asset) -> dict[Period, Period | None]:
    """For each period of a store's life, the one whose last level it starts from, if any."""
    names, life = LEVEL_NAMES[asset.component], block.tables.life(asset)
    if block.period.year is not None:
        if asset[f"{names.cyclic}_per_period"]:
            return {period: period for period in life}
        if asset[f"{names.initial}_per_period"]:
            return dict.fromkeys(life)
    return dict(zip(life, [life[-1] if asset[names.cyclic] else None, *life[:-1]], strict=True))


def _add_level(
    block: BlockDraft,
    asset: Asset,
    limits: tuple[Limit, Limit],
    flows: list[Term],
    inflow: Series = 0.0,
) -> None:
    """Add the level, and the row that steps it by `flows` and by an inflow in MWh."""
    names, period = LEVEL_NAMES[asset.component], block.period
    level = block.column(asset.key(names.level), *limits)
    block.charge(level, asset.series("marginal_cost_storage"), level=True)
    add_set_point(block, asset, f"{names.level}_set", [Term(level, 1.0)], level=True)

    def handed_over(by: Period) -> int:
        return block.shared.variable(block_key(asset.key(HANDOVER), block.scenario, by))

    loss = asset.series("standing_loss")
    if np.max(loss) > 1:
        raise GridfoldError(f"{asset} has standing_loss = {np.max(loss):g}. It can be 1 at most.")
    retention = (1 - loss) ** period.stores
    predecessors = _predecessors(block, asset)
    source = predecessors[period]
    shared: dict[int, Series] = {}
    if source is None:
        # PyPSA takes no standing loss off an initial level.
        inflow = inflow + period.at(0, asset.number(names.initial))
    elif source is not period:
        shared[handed_over(source)] = period.at(0, retention[0])
    if source is not period:
        retention[0] = 0.0
    terms = [*flows, Term(level, -1.0), Term(level, retention, 1)]
    block.row(asset.key("energy_balance"), terms, -inflow, -inflow, shared, RowKind.STORAGE)

    if any(source is period and heir is not period for heir, source in predecessors.items()):
        bounds = period.at(-1, 0.0, -np.inf), period.at(-1, 0.0, np.inf)
        passed: dict[int, Series] = {handed_over(period): period.at(-1, -1.0)}
        block.row(asset.key(HANDOVER), [Term(level, 1.0)], *bounds, passed)


def _add_store(block: BlockDraft, store: Asset) -> None:
    dispatch = block.column(store.key("p"), UNLIMITED_BELOW, UNLIMITED)
    block.charge(dispatch, store.series("marginal_cost"))
    block.supply(store["bus"], dispatch, store.number("sign"))
    add_set_point(block, store, "p_set", [Term(dispatch, 1.0)])
    lower, upper = (
        block.shared.capacity(store, store.series(name, infinite=not store.extendable))
        for name in ("e_min_pu", "e_max_pu")
    )
    _add_level(block, store, (lower, upper), [Term(dispatch, -block.period.per_energy("stores"))])


def _add_storage_unit(block: BlockDraft, unit: Asset) -> None:
    store = block.column(unit.key("p_store"), ZERO, block.power_limit(unit, "p_min_pu", -1.0))
    dispatch = block.column(unit.key("p_dispatch"), ZERO, block.power_limit(unit, "p_max_pu"))
    block.charge(dispatch, unit.series("marginal_cost"))
    block.supply(unit["bus"], dispatch, unit.number("sign"))
    block.supply(unit["bus"], store, -unit.number("sign"))
    add_set_point(block, unit, "p_set", [Term(dispatch, 1.0), Term(store, -1.0)])
    add_set_point(block, unit, "p_dispatch_set", [Term(dispatch, 1.0)])
    add_set_point(block, unit, "p_store_set", [Term(store, 1.0)])

    elapsed = block.period.per_energy("stores")
    flows = [
        Term(store, elapsed * unit.series("efficiency_store")),
        Term(dispatch, -elapsed / unit.divisor("efficiency_dispatch")),
    ]
    inflow = unit.series("inflow")
    if np.max(inflow) > 0:
        spill = block.column(unit.key("spill"), ZERO, Limit(np.maximum(inflow, 0) * block.duration))
        block.charge(spill, unit.series("spill_cost"))
        flows.append(Term(spill, -elapsed))
    size = block.shared.capacity(unit, unit.number("max_hours", infinite=not unit.extendable))
    _add_level(block, unit, (ZERO, size), flows, inflow * compact(block.period.stores))


def add_storage(block: BlockDraft) -> None:
    for store in block.assets("Store"):
        _add_store(block, store)
    for unit in block.assets("StorageUnit"):
        _add_storage_unit(block, unit)
