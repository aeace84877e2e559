"""The snapshots and scenarios for which a model was built."""

from typing import NamedTuple

import pandas as pd

from gridfold._lp.problem import Floats


class Timeline(NamedTuple):
    snapshots: pd.Index
    """As the network has them."""
    labels: pd.Index
    """As the model has them."""
    duration: Floats
    scenarios: pd.Index

    @property
    def periods(self) -> list[int | None]:
        """Of each snapshot."""
        if isinstance(self.snapshots, pd.MultiIndex):
            return list(self.snapshots.get_level_values(0))
        return [None] * len(self.snapshots)
