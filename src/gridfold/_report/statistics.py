"""The costs of each asset, from PyPSA's own `n.statistics`.

The report's energy and curtailment are not from there: PyPSA's are by carrier, and count a thermal
plant's unused capacity as curtailed.
"""

from typing import TYPE_CHECKING

import pandas as pd

from gridfold._plan.check.arrays import Array, ComponentArrays
from gridfold._system.load import quiet_pypsa

if TYPE_CHECKING:
    import pypsa


class Costs:
    """EUR in one period, neither discounted nor weighted by the scenario's probability."""

    def __init__(self, network: "pypsa.Network", has_dispatch: bool) -> None:
        weights = network.investment_period_weightings
        discounts, weights["objective"] = weights["objective"].copy(), 1.0
        try:
            with quiet_pypsa():
                self._tables = {
                    name: getattr(network.statistics, name)(
                        groupby=False, nice_names=False, drop_zero=False, round=99
                    )
                    for name in ("capex", "fom", *["opex"] * has_dispatch)
                }
        finally:
            weights["objective"] = discounts

    def of(self, name: str, arrays: ComponentArrays, scenario: str, period: int | None) -> Array:
        """The statistic `capex`, `fom` or `opex`, over the assets of one component."""
        table = self._tables[name]
        if table.empty:
            return pd.Series(0.0, arrays.names).to_numpy()
        own = table if period is None else table[period]
        for level, label in (("component", arrays.component), ("scenario", scenario)):
            if level in own.index.names:
                own = own[own.index.get_level_values(level) == label].droplevel(level)
        return own.reindex(arrays.names).fillna(0.0).to_numpy(float)
