"""Which capacities are minimised and maximised together."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from gridfold._base.errors import GridfoldError
from gridfold._config.alternatives import AlternativesSettings
from gridfold._config.explain import suggestion
from gridfold._system.capacities import capacity_table, planner_factors

if TYPE_CHECKING:
    import pypsa


@dataclass(frozen=True)
class Group:
    """Capacities are in the planner's `unit`, and count all that stands, old and new."""

    name: str
    unit: str
    rows: tuple[int, ...]
    """Its places in the plan's table of capacities."""
    weights: dict[tuple[str, str], float]
    """By component and name of what can be built, the planner's units in one MW or MWh."""
    existing: float
    planned: float


def _named(table: pd.DataFrame, name: str, entries: list[str]) -> pd.DataFrame:
    known = [*table["technology"].unique(), *table["name"]]
    for entry in entries:
        if entry not in known:
            raise GridfoldError(
                f"alternatives.groups.{name}: the plan has no technology or asset {entry!r}. "
                + suggestion(entry, known)[:300]
            )
    rows = table[table["technology"].isin(entries) | table["name"].isin(entries)]
    # A line's MVA count as MW.
    if len(units := rows["unit"].replace("MVA", "MW").unique()) > 1:
        raise GridfoldError(
            f"alternatives.groups.{name}: it mixes {' and '.join(units)}. Name assets of one unit."
        )
    if not rows["can_be_built"].any():
        raise GridfoldError(
            f"alternatives.groups.{name}: none of it can be built, so it has no range."
        )
    return rows


def _automatic(table: pd.DataFrame, by: str) -> dict[str, pd.DataFrame]:
    names = table["technology"].astype(str)
    if by == "node":
        is_connection = table["to"].astype(bool) & table["component"].isin(["Line", "Transformer"])
        names += " at " + table["node"] + (" to " + table["to"]).where(is_connection, "")
    has_several_units = table["unit"].groupby(names).transform("nunique") > 1
    names += (" (" + table["unit"] + ")").where(has_several_units, "")
    groups = table.groupby(names, sort=False)
    return {str(name): rows for name, rows in groups if rows["can_be_built"].any()}


def groups_of(network: "pypsa.Network", settings: AlternativesSettings) -> list[Group]:
    """Of a solved network."""
    table, factors = capacity_table(network), planner_factors(network)
    assets = list(zip(table["component"], table["name"], strict=True))
    table["can_be_built"] = [asset in factors for asset in assets]
    chosen = {name: _named(table, name, entries) for name, entries in settings.groups.items()}
    if not table["can_be_built"].any():
        raise GridfoldError("alternatives: nothing in the study can be built, so there are none.")
    return [
        Group(
            name,
            rows["unit"].iloc[0],
            tuple(rows.index),
            {assets[at]: 1 / factors[assets[at]] for at in rows.index[rows["can_be_built"]]},
            float(rows["existing"].sum()),
            float(rows["total"].sum()),
        )
        for name, rows in (chosen or _automatic(table, settings.by)).items()
    ]
