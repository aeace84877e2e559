"""What a sweep keeps of one variant."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from gridfold._lp.partition import Partition

INFEASIBLE = "infeasible"


@dataclass(frozen=True)
class VariantResult:
    summary: dict[str, Any]
    """As in summary.json. Of an infeasible variant, only its status."""
    capacities: pd.DataFrame | None
    """As in capacities.csv. None unless the plan holds in every hour."""
    partitions: tuple[Partition, ...] | None
    """For the neighbours to start from."""
