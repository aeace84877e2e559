"""Weather years of one network have the same assets, with the same static values."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from gridfold._base.errors import GridfoldError, bulleted

if TYPE_CHECKING:
    import pypsa

_DERIVED = "SubNetwork", "Shape", "LineType", "TransformerType"
_DESCRIPTIONS = ["control", "color", "nice_name"]
"""A solve sets the first, and the others bear on no plan."""

Statics = dict[str, pd.DataFrame]


def statics_of(network: "pypsa.Network") -> Statics:
    """Return the static inputs. One that a series stands in for is NaN."""
    found = {}
    for source in network.components.values():
        if source.name in _DERIVED:
            continue
        inputs = source.defaults.index[source.defaults["status"] != "Output"]
        table = source.static[source.static.columns.intersection(inputs).difference(_DESCRIPTIONS)]
        table = table.astype(object)
        for attribute in table.columns.intersection(list(source.dynamic)):
            table.loc[table.index.isin(source.dynamic[attribute].columns), attribute] = _VARIES
        found[source.name] = table
    periods = network.investment_period_weightings.astype(object)
    return found | {"investment period": periods}


_VARIES = "a series"


def _is_same(one: Any, other: Any) -> bool:
    if one is _VARIES or other is _VARIES or one == other or (pd.isna(one) and pd.isna(other)):
        return True
    is_number = isinstance(one, float | int) and isinstance(other, float | int)
    return is_number and bool(np.isclose(one, other, rtol=1e-12, atol=0.0))


def _differences(first: Statics, other: Statics, years: tuple[str, str]) -> Iterator[str]:
    for component, table in first.items():
        own = other[component]
        for one, lacking, (has, lacks) in ((table, own, years), (own, table, years[::-1])):
            for name in one.index.difference(lacking.index):
                yield f"{component} {name!r} is in {has}, and not in {lacks}"
        names = table.index.intersection(own.index)
        for attribute in table.columns.intersection(own.columns):
            pairs = zip(names, table.loc[names, attribute], own.loc[names, attribute], strict=True)
            yield from (
                f"{component} {name!r} has {attribute} = {a!r} in {years[0]}, "
                f"and {b!r} in {years[1]}"
                for name, a, b in pairs
                if not _is_same(a, b)
            )


class Alike:
    """Holds each year that it is shown to the first."""

    def __init__(self) -> None:
        self._first: tuple[str, Statics] | None = None

    def require(self, year: str, network: "pypsa.Network") -> None:
        """`year` names it in a message."""
        if network.has_scenarios:
            raise GridfoldError(
                f"{year} has scenarios of its own. Give each scenario as a year, or plan this "
                "network by itself."
            )
        statics = statics_of(network)
        name, first = self._first = self._first or (year, statics)
        if found := list(_differences(first, statics, (name, year))):
            raise GridfoldError(
                f"The years are not of one network:{bulleted(found)}\n"
                "They may differ only in their series and their snapshots."
            )
