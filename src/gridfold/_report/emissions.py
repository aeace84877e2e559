"""What the assets of one scenario emit, and how that stands to the caps on CO2."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from gridfold._plan.check.arrays import Array, ComponentArrays, Scenario
from gridfold._system.extras import read_extras
from gridfold._system.pypsa_eur import CARBON_TYPES
from gridfold._system.sites import TONNES

LEVELS = {"Store": "e", "StorageUnit": "state_of_charge"}
CAP_COLUMNS = ["name", "period", "allowed", "counted", "price"]


def _carrier_rates(arrays: ComponentArrays) -> Array:
    carriers = arrays.scenario["Carrier"]
    rates = pd.Series(carriers.static("co2_emissions", 0.0), carriers.names, dtype=float)
    return rates.reindex(arrays.static("carrier")).fillna(0.0).to_numpy()


def of_generators(arrays: ComponentArrays, labels: Array, hours: Array) -> Array:
    """Return the tonnes of each generator. `labels` has the tonnes per MWh of a study's own."""
    efficiency = arrays.series("efficiency")
    of_fuel = _carrier_rates(arrays)[:, None] / np.where(efficiency > 0, efficiency, np.inf)
    tonnes = (labels[:, None] + of_fuel) * arrays.result("p")
    return tonnes[:, hours] @ arrays.audit.weighting["generators"][hours]


def of_stores(arrays: ComponentArrays, hours: Array) -> Array:
    """Return the tonnes that PyPSA counts for the fall in each store's level."""
    name = LEVELS[arrays.component]
    levels, before = arrays.result(name), arrays.static(f"{name}_initial").astype(float)
    if hours[0]:
        anew = arrays.static(f"{name}_initial_per_period") | ~arrays.active[:, hours[0] - 1]
        before = np.where(anew, before, levels[:, hours[0] - 1])
    cyclic = "e_cyclic" if arrays.component == "Store" else "cyclic_state_of_charge"
    counts = ~arrays.static(cyclic).astype(bool) & arrays.active[:, hours[0]]
    return _carrier_rates(arrays) * np.where(counts, before - levels[:, hours[-1]], 0.0)


def caps(scenario: Scenario, assets: pd.DataFrame) -> Iterator[dict[str, Any]]:
    """Yield each cap with the tonnes that it allows and counts, and its price in EUR per tonne.

    `assets` has each asset's `period`, the tonnes `primary` that a cap on primary energy counts,
    and the rise `stored` in the atmosphere. A cap of one period is given for one of its years.
    """
    audit = scenario.audit
    starts = dict(zip(audit.periods, audit.starts, strict=True))
    totals = {
        period: assets.loc[assets["period"].isin([period]), ["primary", "stored"]].sum()
        for period in audit.periods
    }
    for budget in read_extras(audit.network).budgets:
        if budget.unit == TONNES:
            counted = totals[budget.period]["primary"]
            row = budget.name, budget.period, budget.upper, counted, np.nan
            yield dict(zip(CAP_COLUMNS, row, strict=True))
    limits = scenario["GlobalConstraint"]
    columns = "type", "carrier_attribute", "sense", "constant", "mu", "investment_period"
    for name, kind, attribute, sense, constant, mu, year in zip(
        limits.names, *map(limits.static, columns), strict=True
    ):
        period = int(year) if None not in starts and not pd.isna(year) else None
        is_cap = attribute == "co2_emissions" and kind in ("primary_energy", *CARBON_TYPES)
        if not is_cap or sense == ">=" or period not in (None, *starts):
            continue
        years = {own: audit.years[start] for own, start in starts.items()}
        if kind == "co2_atmosphere":
            counted, scale = totals[period]["stored"], 1.0
        elif kind == "Co2Budget":
            earlier = (own for own in totals if period is None or (own or 0) <= period)
            counted, scale = sum(totals[own]["stored"] for own in earlier), years.get(period, 1.0)
        elif period is None:
            counted, scale = sum(years[own] * totals[own]["primary"] for own in totals), 1.0
        else:
            counted, scale = totals[period]["primary"], years[period]
        discount = 1.0 if period is None else audit.discount[starts[period]]
        price = -mu * scale / (discount or 1.0) / (audit.probability[scenario.name] or 1.0)
        yield dict(zip(CAP_COLUMNS, (name, period, constant / scale, counted, price), strict=True))
