"""Say in a planner's words why a study is infeasible."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np

from gridfold._base.errors import InfeasibleStudy, bulleted
from gridfold._lp.problem import Key
from gridfold._methods.rounds.infeasible import Binding, Shortage, Shortfall
from gridfold._system.labels import HYDROGEN_MWH_PER_KG
from gridfold._system.sites import bus_sites

if TYPE_CHECKING:
    import pypsa

MOST_SPANS = 3


def _labels(network: "pypsa.Network", key: Key) -> dict[str, Any]:
    if key.component not in ("Bus", "Generator", "Link", "Store", "StorageUnit", "Line"):
        return {}
    static = network.components[key.component].static
    rows = static[static.index.get_level_values(-1) == key.name]
    return rows.iloc[0].to_dict() if len(rows) else {}


def _amount(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def _when(network: "pypsa.Network", shortfall: Shortfall) -> str:
    hours = shortfall.hours
    snapshots = network.snapshots
    if shortfall.period is not None:
        snapshots = snapshots[snapshots.get_level_values(0) == shortfall.period]
    names = list(map(str, snapshots.get_level_values(-1)))
    # Scenarios share one set of snapshots, whatever their weather years.
    ours = network.meta if "extras" in network.meta else {}
    years = dict(zip(ours.get("scenarios", ()), ours.get("weather_years", ()), strict=False))
    if year := years.get(shortfall.scenario):
        names = [f"{year:04}{name[4:]}" for name in names]
    spans = np.split(hours, np.flatnonzero(np.diff(hours) > 1) + 1)
    shown = [
        f"{names[span[0]]}" + (f" to {names[span[-1]]}" if len(span) > 1 else "")
        for span in spans[:MOST_SPANS]
    ]
    more = f", and {len(spans) - MOST_SPANS:,} more spans" if len(spans) > MOST_SPANS else ""
    steps = "hours" if (network.snapshot_weightings["stores"] == 1).all() else "snapshots"
    return f" within {len(hours):,} of {len(names):,} {steps} ({', '.join(shown)}{more})"


def _shortfall(network: "pypsa.Network", shortfall: Shortfall) -> str:
    key, labels = shortfall.key, _labels(network, shortfall.key)
    where = f" in scenario {shortfall.scenario}" if shortfall.scenario else ""
    where += f" in {shortfall.period}" if shortfall.period is not None else ""
    size = abs(shortfall.amount)
    if not len(shortfall.hours):
        return f"the yearly limit {key.name!r} is missed by {_amount(size)}{where}"
    if key.component != "Bus":
        rule = f"the {key.attribute.replace('_', ' ')} of {key.component} {key.name!r}"
        return f"{rule} is missed by {_amount(size)} MWh{where},{_when(network, shortfall)}"
    sites = bus_sites(network)
    amount = f"{_amount(size)} {sites['unit'].get(key.name, 'MWh')}"
    if labels.get("carrier") == "hydrogen" and labels.get("node"):
        amount = f"{_amount(size / HYDROGEN_MWH_PER_KG)} kg"
    fault = "falls short" if shortfall.amount > 0 else "is in surplus, with nowhere to go,"
    subject = f"{labels.get('carrier') or 'energy'} at {sites['node'].get(key.name, key.name)}"
    return f"{subject} {fault} by {amount}{where},{_when(network, shortfall)}"


def _binding(network: "pypsa.Network", binding: Binding) -> str:
    key, labels = binding.key, _labels(network, binding.key)
    subject = f"{key.component} {key.name!r}"
    if labels.get("to_node"):
        subject = f"the {labels['kind']} from {labels['node']} to {labels['to_node']}"
    elif labels.get("technology"):
        subject = f"{labels['technology']} at {labels['node']}"
    if binding.value is None:
        return f"{subject}: its given capacity"
    if not labels:
        return f"the limit {key.name!r}: {_amount(binding.value)}"
    if labels.get("planner_unit") and np.isfinite(labels["max_capacity"]):
        return (
            f"{subject}: max_capacity of {_amount(labels['max_capacity'])} {labels['planner_unit']}"
        )
    limit = f"{key.attribute}_max" if key.attribute.endswith("_nom") else key.attribute
    return f"{subject}: {limit} of {_amount(binding.value + 0.0)}"


def explain(shortage: Shortage, network_of: Callable[[str], "pypsa.Network"]) -> str:
    text = "The study is infeasible: no plan within its limits meets demand in every hour."
    if shortage.crossed:
        lines = [f"the {k.attribute} of {k.component} {k.name!r}" for k in shortage.crossed]
        return (
            f"{text}\nThese have a minimum above their maximum:{bulleted(lines)}\n"
            "Look for a negative capacity, or for limits that are swapped."
        )
    if not shortage.shortfalls:
        return f"{text} Its limits contradict each other: look for a minimum above a maximum."
    text += "\nWith all built that helps, at least this much is missing:"
    text += bulleted([_shortfall(network_of(one.scenario), one) for one in shortage.shortfalls])
    limits = list(dict.fromkeys(_binding(network_of(""), binding) for binding in shortage.binding))
    if limits:
        text += f"\nThese limits bind:{bulleted(limits)}\nRaise one of them, or add"
    else:
        text += "\nNo limit binds: nothing in the study can supply it then. Add"
    return f"{text} a technology, a line or a value of lost load."


@contextmanager
def explained(
    networks: "Mapping[str, pypsa.Network | Callable[[], pypsa.Network]]",
) -> Iterator[None]:
    """Turn a proof of infeasibility into its message. A year's network is made only for that."""

    @cache
    def network_of(year: str) -> "pypsa.Network":
        found = networks.get(year, next(iter(networks.values())))
        return found() if callable(found) else found

    try:
        yield
    except Shortage as shortage:
        raise InfeasibleStudy(explain(shortage, network_of)) from None
