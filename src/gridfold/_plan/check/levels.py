"""Storage: the limits of each level, its step in each hour, and its cycle."""

import numpy as np

from gridfold._plan.check.arrays import Array, ComponentArrays, Scenario
from gridfold._plan.check.report import LAST_DIGITS, tolerance

LEVEL = {"Store": "e", "StorageUnit": "state_of_charge"}
CYCLIC = {"Store": "e_cyclic", "StorageUnit": "cyclic_state_of_charge"}


def _carried_in(arrays: ComponentArrays) -> Array:
    """The energy with which each snapshot begins, after its standing loss."""
    audit, name, cyclic = arrays.audit, LEVEL[arrays.component], CYCLIC[arrays.component]
    level = arrays.result(name, "MWh")
    kept = (1 - arrays.series("standing_loss")) ** audit.weighting["stores"]
    carried = kept * np.roll(level, 1, axis=1)
    closes, initial = arrays.static(cyclic), arrays.static(f"{name}_initial")
    closes_yearly = arrays.static(f"{cyclic}_per_period")
    yearly = closes_yearly | arrays.static(f"{name}_initial_per_period")
    for row, active in enumerate(arrays.active):
        runs = [(hours[0], hours[-1]) for hours in audit.periods.values() if active[hours[0]]]
        closed = closes[row]
        if yearly[row] and None not in audit.periods:
            closed = closes_yearly[row]
        elif runs:
            runs = [(runs[0][0], runs[-1][1])]
        for first, last in runs:
            carried[row, first] = kept[row, first] * level[row, last] if closed else initial[row]
    return carried


def _check_step(arrays: ComponentArrays, *inflows: Array) -> None:
    """The step is judged by its flows. The level may be far larger, and adds only its rounding."""
    name, hours = LEVEL[arrays.component], arrays.audit.weighting["stores"]
    level, carried = arrays.result(name, "MWh"), _carried_in(arrays)
    gains = [inflow * hours for inflow in inflows]
    lost = level * (1 - (1 - arrays.series("standing_loss")) ** hours)
    allowed = tolerance(arrays.floor("MWh"), lost, *gains) + LAST_DIGITS * np.abs(level)
    arrays.require("the storage step", np.abs(level - carried - sum(gains)), allowed, "MWh")
    arrays.set_point(f"{name}_set", level, "MWh")
    arrays.set_point("p_set", arrays.result("p"))


def check_storage(scenario: Scenario) -> None:
    for stores in scenario.present("Store"):
        limits = stores.share(stores.series("e_min_pu")), stores.share(stores.series("e_max_pu"))
        stores.between("e", *limits, "MWh")
        _check_step(stores, -stores.result("p"))
    for units in scenario.present("StorageUnit"):
        inflow = units.series("inflow")
        units.between("p_store", 0.0, units.share(-units.series("p_min_pu")))
        units.between("p_dispatch", 0.0, units.share(units.series("p_max_pu")))
        units.between("spill", 0.0, np.maximum(inflow, 0.0))
        units.between("state_of_charge", 0.0, units.share(units.column("max_hours")), "MWh")
        stored, given = units.result("p_store"), units.result("p_dispatch")
        miss = np.abs(units.result("p") - given + stored)
        units.require("p = p_dispatch - p_store", miss, tolerance(units.floor(), given, stored))
        units.set_point("p_store_set", stored)
        units.set_point("p_dispatch_set", given)
        gained = stored * units.series("efficiency_store")
        taken = given / units.series("efficiency_dispatch")
        _check_step(units, gained, -taken, inflow, -units.result("spill"))
