"""The tables of a sweep."""

from collections.abc import Sequence

import pandas as pd

from gridfold._config.variants import Variant, as_text
from gridfold._sweep.result import VariantResult

_FROM_SUMMARY = ("status", "cost", "lower_bound", "gap", "rounds", "seconds", "synthetic_weather")


def capacities_by_variant(
    variants: Sequence[Variant], outcomes: Sequence[VariantResult]
) -> pd.DataFrame:
    """The rows of each variant's capacities.csv, after a column `variant`."""
    tables = {
        variant.number: outcome.capacities
        for variant, outcome in zip(variants, outcomes, strict=True)
        if outcome.capacities is not None
    }
    if not tables:
        return pd.DataFrame(columns=["variant", "technology", "unit", "total", "yearly_cost"])
    return pd.concat(tables, names=["variant"]).reset_index("variant")


def technology_totals(capacities: pd.DataFrame, column: str = "total") -> pd.DataFrame:
    """A column over (variant, (technology, unit)), summed over nodes and years of building."""
    totals = capacities.groupby(["variant", "technology", "unit"], sort=False)[column].sum()
    return totals.unstack(["technology", "unit"], fill_value=0.0)


def sweep_table(
    variants: Sequence[Variant], outcomes: Sequence[VariantResult], totals: pd.DataFrame
) -> list[dict]:
    """One row for each variant: its settings, its bounds in EUR, and its capacities."""
    keys = list(dict.fromkeys(key for variant in variants for key in variant.changes))
    rows = []
    for variant, outcome in zip(variants, outcomes, strict=True):
        row: dict = {"variant": variant.number, "label": variant.label} | dict.fromkeys(keys)
        for key, value in variant.changes.items():
            row[key] = value if is_number(value) else as_text(value)
        row |= {key: outcome.summary.get(key) for key in _FROM_SUMMARY}
        for (technology, unit), total in totals.items():
            row[f"{technology} ({unit})"] = total.get(variant.number)
        rows.append(row)
    return rows


def is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)
