"""The snapshots and scenarios for which a model was built."""

from typing import NamedTuple

import numpy as np
import pandas as pd


class Timeline(NamedTuple):
    snapshots: pd.Index
    """As the network has them."""
    labels: pd.Index
    """As the model has them."""
    duration: np.ndarray
    scenarios: pd.Index
    period_weights: dict[int, float]

    @property
    def periods(self) -> list[int | None]:
        """Of each snapshot."""
        if isinstance(self.snapshots, pd.MultiIndex):
            return list(self.snapshots.get_level_values(0))
        return [None] * len(self.snapshots)
