"""The figures of each asset that PyPSA's own `n.statistics` has."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from gridfold._plan.check.arrays import Array, ComponentArrays
from gridfold._system.load import quiet_pypsa

if TYPE_CHECKING:
    import pypsa

_BY_ASSET = {"groupby": False, "nice_names": False, "drop_zero": False, "round": 99}


class Statistics:
    """Totals are those of one period, and are not discounted.

    As in PyPSA, a scenario's revenue is weighted by its probability, and nothing else is.
    """

    def __init__(self, network: "pypsa.Network") -> None:
        self._network = network
        self._tables: dict[tuple, pd.Series | pd.DataFrame] = {}

    def _table(self, name: str, component: str, **options: Any) -> pd.Series | pd.DataFrame:
        if (key := (name, component, *options.items())) not in self._tables:
            weights = self._network.investment_period_weightings
            discounts, weights["objective"] = weights["objective"].copy(), 1.0
            try:
                with quiet_pypsa():
                    statistic = getattr(self._network.statistics, name)
                    self._tables[key] = statistic([component], **_BY_ASSET, **options)
            finally:
                weights["objective"] = discounts
        return self._tables[key]

    def of(self, name: str, arrays: ComponentArrays, period: int | None, **options: Any) -> Array:
        """Return a statistic over the assets of one component, in the scenario of `arrays`."""
        if (table := self._table(name, arrays.component, **options)).empty:
            return np.zeros(len(arrays.names))
        own = table if period is None else table[period]
        for level, label in (("component", arrays.component), ("scenario", arrays.scenario.name)):
            if level in own.index.names:
                own = own[own.index.get_level_values(level) == label].droplevel(level)
        values = own.reindex(arrays.names).to_numpy(float)
        return np.where(np.isfinite(values), values, 0.0)
