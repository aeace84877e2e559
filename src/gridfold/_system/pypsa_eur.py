"""What the workflows of PyPSA-Eur and PyPSA-Earth add to a network's model when they solve it.

The facts are from each workflow's `scripts/solve_network.py`.
"""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

if TYPE_CHECKING:
    import pypsa

CARBON_TYPES = "co2_atmosphere", "Co2Budget"
"""Of global constraints that PyPSA itself passes over. Both cap the level of a store of CO2."""

_OPTIONS = {
    "CCL": "limits on capacity by country and carrier",
    "EQ": "a share of demand that each region supplies itself",
    "BAU": "least capacities by carrier",
    "SAFE": "a margin of firm capacity",
}
_SWITCHES = {
    "electricity.operational_reserve.activate": "an operational reserve",
    "sector.imports.enable": "a limit on imports",
    "sector.hydrogen.network_limit": "a limit on hydrogen pipelines",
}
_PAIRS = {
    "equal sizes of battery chargers and dischargers": ("battery charger", "battery discharger"),
    "equal sizes of thermal stores' chargers and dischargers": (
        "water (?:tanks|pits) charger",
        "water (?:tanks|pits) discharger",
    ),
    "equal sizes of both directions of lossy links": ("-reversed$",),
    "the retrofit of gas pipelines": ("H2 pipeline retrofitted",),
    "the back pressure of CHP plants": ("CHP electric", "CHP heat"),
}
"""Each shows in the names of extendable links."""


class CarbonCap(NamedTuple):
    """`sum of coefficient * level <= constant`, for one store."""

    name: str
    store: str
    coefficients: dict[int, float]
    """By the place of a snapshot."""
    constant: float


def carbon_caps(network: "pypsa.Network", snapshots: pd.Index) -> Iterator[CarbonCap]:
    """With periods, `co2_atmosphere` caps one period's rise, and `Co2Budget` its last level."""
    limits, stores = (network.components[name].static for name in ("GlobalConstraint", "Store"))
    for name, limit in limits[limits["type"].isin(CARBON_TYPES)].iterrows():
        rates = network.components["Carrier"].static[limit["carrier_attribute"]]
        held = stores["bus"].map(network.components["Bus"].static["carrier"])
        counts = held.isin(rates.index[rates != 0]) & ~stores["e_cyclic"] & stores["active"]
        coefficients = {len(snapshots) - 1: 1.0}
        if isinstance(snapshots, pd.MultiIndex):
            period = limit["investment_period"]
            if not len(own := np.flatnonzero(snapshots.get_level_values(0) == period)):
                continue
            if limit["type"] == "Co2Budget":
                coefficients = {own[-1]: network.investment_period_weightings.at[period, "years"]}
            else:
                coefficients = {own[-1]: 1.0} | ({own[0] - 1: -1.0} if own[0] else {})
        for store in stores.index[counts]:
            title = name if counts.sum() == 1 else f"{name}: {store}"
            yield CarbonCap(str(title), store, coefficients, limit["constant"])


def carbon_faults(network: "pypsa.Network") -> Iterator[str]:
    """The caps that the workflows do not define."""
    limits, carriers = (network.components[name].static for name in ("GlobalConstraint", "Carrier"))
    for name, limit in limits[limits["type"].isin(CARBON_TYPES)].iterrows():
        said = f"GlobalConstraint {name!r} has type = {limit['type']!r}"
        if network.has_scenarios:
            yield f"{said}, which has no meaning beside scenarios. Use primary_energy."
        elif limit["carrier_attribute"] not in carriers.select_dtypes(["number", "bool"]):
            yield f"{said}. Name a numeric column of the carriers as its carrier_attribute."
        elif limit["sense"] != "<=":
            yield f"{said}, which is always a cap. Set its sense to <=."
        elif np.isnan(limit["investment_period"]) and (
            network.has_periods or limit["type"] == "Co2Budget"
        ):
            yield f"{said}, which needs an investment_period."


def missing_carbon_caps(network: "pypsa.Network", snapshots: pd.Index) -> list[CarbonCap]:
    """Those that `network.model` has under neither their own name nor their constraint's."""
    present = {name.removeprefix("GlobalConstraint-") for name in network.model.constraints}
    caps = carbon_caps(network, snapshots)
    return [
        cap for cap in caps if not {cap.name, cap.name.removesuffix(f": {cap.store}")} & present
    ]


def add_carbon_caps(network: "pypsa.Network", caps: list[CarbonCap]) -> None:
    for cap in caps:
        level = network.model["Store-e"].sel(name=cap.store, drop=True)
        terms = [(a, level.isel(snapshot=at, drop=True)) for at, a in cap.coefficients.items()]
        name = f"GlobalConstraint-{cap.name}"
        network.model.add_constraints(network.model.linexpr(*terms), "<=", cap.constant, name=name)


def _setting(meta: Any, path: str) -> Any:
    for key in path.split("."):
        meta = meta.get(key) if isinstance(meta, dict) else None
    return meta


def _added_rows(network: "pypsa.Network") -> Iterator[str]:
    meta, links = network.meta, network.components["Link"].static
    names = links.index.get_level_values(-1)[links["p_nom_extendable"].astype(bool)].astype(str)
    yield from (
        what for what, own in _PAIRS.items() if all(names.str.contains(p).any() for p in own)
    )
    words = str(_setting(meta, "wildcards.opts") or "").split("-")
    for option, what in _OPTIONS.items():
        if _setting(meta, f"solving.constraints.{option}") or any(
            w.startswith(option) for w in words
        ):
            yield f"{what} ({option})"
    carriers = {*network.components["Generator"].static["carrier"]}
    has_sectors = (
        "H2 pipeline" in {*links["carrier"]} or "co2" in network.components["Carrier"].names
    )
    for path, what in _SWITCHES.items():
        if _setting(meta, path) and (has_sectors or not path.startswith("sector")):
            yield what
    if {"solar", "solar-hsat"} <= carriers:
        yield "the land that fixed and tracking solar panels share"
    kinds = {*network.components["GlobalConstraint"].static["carrier_attribute"]}
    if "co2 sequestered" in {*network.components["Store"].static["carrier"]} - kinds:
        yield "the limit on sequestered CO2"


def left_out(
    network: "pypsa.Network",
    has_losses: bool = False,
    has_additions: bool = False,
) -> list[str]:
    """What the workflow that wrote this network would add, and this solve does not."""
    notes: list[str] = []
    if "extras" in network.meta:
        return notes
    if not has_additions and (rows := list(_added_rows(network))):
        notes.append(
            f"PyPSA-Eur and PyPSA-Earth would add constraints that this plan leaves out: "
            f"{'; '.join(rows)}. To bring them in, pass the workflow's extra_functionality to "
            "gridfold.optimize, or name a file with it in network.extra_functionality."
        )
    losses = _setting(network.meta, "solving.options.transmission_losses")
    if losses and not has_losses and len(network.components["Line"].static):
        notes.append(
            f"The network's own config asks for line losses, which this plan leaves out. "
            f"To bring them in, set transmission_losses to {losses!r}."
        )
    return notes
