"""Columns that gridfold adds to PyPSA's tables, so that results speak the planner's language."""

from typing import Any

HYDROGEN_MWH_PER_KG = 0.033
ELECTROLYSIS_KG_PER_MWH = 30.0
LOST_LOAD = "lost load"
"""The carrier of the generators that stand for unmet demand."""

MW_PER_UNIT = {"MW": 1.0, "MWh": 1.0, "kg/h": HYDROGEN_MWH_PER_KG, "kg": HYDROGEN_MWH_PER_KG}
"""The network's MW or MWh in one of the planner's units."""

LABELS: dict[str, Any] = {
    # Where it stands. A line or pipeline leads from `node` to `to_node`.
    "node": "",
    "to_node": "",
    # Its name in the config, and its kind there, or "line" or "pipeline".
    "technology": "",
    "kind": "",
    # The unit in which the config sizes it, and the network's MW or MWh in one of these.
    "planner_unit": "",
    "planner_factor": 1.0,
    # In the planner's unit: one panel or turbine, and the config's limit on all that stands.
    "unit_size": float("nan"),
    "max_capacity": float("inf"),
    # For the second direction of a line or a battery: the link that counts as the asset.
    "mirrors": "",
    # Tonnes of CO2 per MWh of output.
    "emissions": 0.0,
    # Whether its output counts towards renewable targets.
    "renewable": False,
}
"""Each label's value where it is not set. A network from elsewhere has none of these columns."""
