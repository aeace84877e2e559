"""Fingerprints of the results that a proof belongs to. They show a change, and are no signature."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    import pypsa

CLAIMS = "status", "cost", "lower_bound", "gap", "allowed_gap"
RESULTS = {
    "capacities": ("p_nom_opt", "s_nom_opt", "e_nom_opt"),
    "dispatch": ("p", "p0", "e", "state_of_charge", "p_store", "spill", "hot", "started", "v_ang"),
    "prices": ("marginal_price", "mu", "mu_lower", "mu_upper", "mu_energy_balance"),
}
"""The rest of the dispatch follows from this by equations that the check confirms."""
_DERIVED = "SubNetwork", "LineType", "TransformerType"


def digest(values: Any) -> str:
    """NaN counts as 0, since files may leave out either."""
    numbers = np.asarray(values, "<f8")
    return hashlib.sha256(np.where(np.isnan(numbers), 0.0, numbers + 0.0).tobytes()).hexdigest()


def _of_attributes(network: "pypsa.Network", attributes: Iterable[str]) -> str:
    """It does not depend on the order of assets, or on whether series of zeros are stored."""
    lines = []
    for source in network.components:
        for attribute in attributes:
            if attribute in source.dynamic:
                frame = source.dynamic[attribute]
                labels, rows = frame.columns, frame.to_numpy(float).T
            elif attribute in source.static:
                labels, rows = source.static.index, source.static[[attribute]].to_numpy(float)
            else:
                continue
            lines += [
                json.dumps([source.name, attribute, label, digest(row)], default=str)
                for label, row in zip(labels, rows, strict=True)
                if np.any(np.abs(row) > 0)
            ]
    return hashlib.sha256("".join(sorted(lines)).encode()).hexdigest()


def fingerprints(network: "pypsa.Network", summary: Mapping[str, Any]) -> dict[str, str]:
    """By what they stand for. The network must be as it is read from its file."""
    found = {f"summary_{key}": json.dumps(summary[key]) for key in CLAIMS}
    found |= {
        f"summary_{key}": json.dumps(summary[key]) for key in ("years", "risk") if key in summary
    }
    return found | {f"network_{key}": _of_attributes(network, RESULTS[key]) for key in RESULTS}


def fingerprint_of_year(network: "pypsa.Network") -> str:
    """Of all the numbers of a network but its defaults, so that a changed input shows too."""
    lines = [digest(network.snapshot_weightings[["objective", "generators", "stores"]])]
    for source in network.components:
        defaults = source.defaults["default"] if source.name not in _DERIVED else {}
        for attribute in source.static.select_dtypes(["number", "bool"]).columns.intersection(
            list(defaults.keys())
        ):
            values = source.static[attribute].astype(float)
            is_set = values.notna() & (values != defaults[attribute])
            if source.defaults.at[attribute, "status"] != "Output":
                lines += [
                    f"{source.name} {attribute} {label} {value!r}"
                    for label, value in values[is_set].items()
                ]
    series = {name for source in network.components for name in source.dynamic}
    lines.append(_of_attributes(network, {*series, *RESULTS["capacities"], "mu"}))
    return hashlib.sha256("\n".join(sorted(lines)).encode()).hexdigest()
