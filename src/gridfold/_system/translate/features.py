"""Every input attribute of PyPSA 1.4, and what the translation does with it.

Names are patterns. An attribute that matches none is unknown, and refused unless at its default.
"""

import re
from enum import Enum
from functools import cache
from typing import NamedTuple

from gridfold._system.pypsa_eur import CARBON_TYPES

PYPSA_RELEASE = "1.4"


class Handling(Enum):
    TRANSLATED = "translated"
    REFUSED = "refused"
    NO_EFFECT = "no effect"
    """`n.optimize()` does not read it either, or only for a feature that is refused."""


class Feature(NamedTuple):
    name: str
    handling: Handling
    components: tuple[str, ...]
    attributes: tuple[str, ...]
    """`{n}` stands for the number of a port, and `{x}` for p, s or e."""
    advice: str = ""


_FLOWS = ("Generator", "Link", "Process")
_BRANCHES = ("Line", "Transformer")
_STORAGE = ("Store", "StorageUnit")
_ASSETS = (*_FLOWS, *_BRANCHES, *_STORAGE)
_ALL = (*_ASSETS, "Load", "Bus", "Carrier", "GlobalConstraint", "ShuntImpedance")

CATALOGUES = ("LineType", "TransformerType", "Shape", "SubNetwork")
"""Components that enter the LP only through the impedances that PyPSA derives, or not at all."""

CONSTRAINT_TYPES = (
    "primary_energy",
    "operational_limit",
    "tech_capacity_expansion_limit",
    "transmission_volume_expansion_limit",
    "transmission_expansion_cost_limit",
    *CARBON_TYPES,
)


def _feature(
    handling: Handling, name: str, components: tuple[str, ...], attributes: str, advice: str = ""
) -> Feature:
    return Feature(name, handling, components, tuple(attributes.split()), advice)


def _translated(name: str, components: tuple[str, ...], attributes: str) -> Feature:
    return _feature(Handling.TRANSLATED, name, components, attributes)


def _refused(name: str, components: tuple[str, ...], attributes: str, advice: str) -> Feature:
    return _feature(Handling.REFUSED, name, components, attributes, advice)


def _no_effect(name: str, components: tuple[str, ...], attributes: str) -> Feature:
    return _feature(Handling.NO_EFFECT, name, components, attributes)


FEATURES = (
    _translated("Buses and carriers", (*_ASSETS, "Load", "Bus"), "bus bus{n} carrier sign active"),
    _translated(
        "Capacities", _ASSETS, "{x}_nom {x}_nom_extendable {x}_nom_min {x}_nom_max {x}_nom_set"
    ),
    _translated("Costs of capacity", _ASSETS, "capital_cost overnight_cost discount_rate fom_cost"),
    _translated("Running costs", _ASSETS, "marginal_cost marginal_cost_storage spill_cost"),
    _translated("Limits per unit", _ASSETS, "{x}_min_pu {x}_max_pu max_hours"),
    _translated("Efficiencies", _FLOWS, "efficiency efficiency{n} rate{n}"),
    _translated(
        "Demand and set points",
        (*_FLOWS, *_STORAGE, "Load"),
        "p_set e_set p_dispatch_set p_store_set state_of_charge_set",
    ),
    _translated(
        "Ramp limits",
        _FLOWS,
        "ramp_limit_up ramp_limit_down ramp_limit_start_up ramp_limit_shut_down p_init",
    ),
    _translated("Energy limits", ("Generator",), "e_sum_min e_sum_max"),
    _translated(
        "Storage losses and inflow",
        _STORAGE,
        "standing_loss efficiency_store efficiency_dispatch inflow",
    ),
    _translated(
        "Initial and cyclic levels",
        _STORAGE,
        "e_initial e_cyclic state_of_charge_initial cyclic_state_of_charge",
    ),
    _translated(
        "Levels per period",
        _STORAGE,
        "e_initial_per_period e_cyclic_per_period state_of_charge_initial_per_period "
        "cyclic_state_of_charge_per_period",
    ),
    _translated("Investment periods", _ASSETS, "build_year lifetime"),
    _translated("Growth limits", ("Carrier",), "max_growth max_relative_growth"),
    _translated(
        "Kirchhoff's voltage law",
        _BRANCHES,
        "x r g b type num_parallel model tap_ratio tap_position phase_shift v_ang_max",
    ),
    _translated("Voltage levels and lengths", ("Bus", "Line", "Link"), "v_nom length"),
    _translated(
        "Global constraints",
        ("GlobalConstraint", "Carrier"),
        "type carrier_attribute sense constant investment_period bus co2_emissions",
    ),
    _refused(
        "Unit commitment",
        _FLOWS,
        "committable",
        "It needs integer variables. Set committable to False, or relax it with "
        "network: {file: FILE, linearized_unit_commitment: true}",
    ),
    Feature("Modular sizes", Handling.TRANSLATED, _ASSETS, ("{x}_nom_mod",)),
    _refused(
        "Maintenance",
        _FLOWS,
        "maintainable",
        "It needs integer variables. Set maintainable to False, and lower p_max_pu instead",
    ),
    _refused(
        "Quadratic costs",
        _ASSETS,
        "marginal_cost_quadratic",
        "Set it to 0, and split the asset into steps with a marginal_cost each",
    ),
    _refused("Delays", ("Link", "Process"), "delay delay{n}", "Set it to 0"),
    _refused(
        "Optimised phase shifts",
        ("Transformer",),
        "phase_shift_min phase_shift_max",
        "Set both bounds to 0, and give a phase_shift",
    ),
    _no_effect(
        "Details of refused features",
        _FLOWS,
        "start_up_cost shut_down_cost stand_by_cost min_up_time min_down_time up_time_before "
        "down_time_before maintenance_duration maintenance_pu maintenance_events cyclic_delay "
        "cyclic_delay{n}",
    ),
    _no_effect(
        "AC power flow",
        _ALL,
        "control q_set v_mag_pu_set v_mag_pu_min v_mag_pu_max v_ang_min tap_side",
    ),
    _no_effect("Shunt impedances", ("ShuntImpedance",), "bus g b sign active"),
    _no_effect(
        "Descriptions",
        _ALL,
        "name type x y unit location color nice_name weight terrain_factor length",
    ),
)

FOREIGN_COLUMNS = {
    "Bus": r"nom_(min|max)_.*",
    "Link": r"sign",
    "Line": r"sign|committable|maintainable|ramp_limit_(up|down)|s_set",
    "Transformer": r"sign|committable|maintainable|ramp_limit_(up|down)|s_set",
    "Store": r"committable|maintainable|ramp_limit_(up|down)",
    "StorageUnit": r"committable|maintainable|ramp_limit_(up|down)",
}
"""Columns that are not in a component's attribute table, but that `n.optimize()` reads."""


@cache
def feature_of(component: str, attribute: str) -> Feature | None:
    for feature in FEATURES:
        pattern = "|".join(feature.attributes).format(n=r"\d+", x="[pse]")
        if component in feature.components and re.fullmatch(pattern, attribute):
            return feature
    return None
