"""The layout of stored history: one variable per series over (year, hour, node)."""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from gridfold._base.errors import GridfoldError
from gridfold._base.files import FORMAT_VERSION, StrPath, atomic, require_format

if TYPE_CHECKING:
    import xarray as xr

HOURS = 8760


@dataclass(frozen=True)
class StoredSeries:
    """One series over (year, hour, node), NaN where it lacks that year or node."""

    values: np.ndarray
    role: str
    unit: str
    faults: Mapping[int, str] = field(default_factory=dict)
    """Why a year of which the files hold a part cannot be used."""


def history_dataset(
    series: Mapping[str, StoredSeries],
    years: Sequence[int],
    nodes: Sequence[str],
    *,
    synthetic: bool,
) -> xr.Dataset:
    """Lay series out as a history. Hours are UTC, without 29 February."""
    import xarray as xr

    return xr.Dataset(
        {
            name: (
                ("year", "hour", "node"),
                one.values,
                {"role": one.role, "unit": one.unit, "faults": json.dumps(dict(one.faults))},
            )
            for name, one in series.items()
        },
        coords={"year": np.array(years, int), "hour": np.arange(HOURS), "node": list(nodes)},
        attrs={"synthetic": int(synthetic), "format_version": FORMAT_VERSION},
    )


def save_history(history: xr.Dataset, path: StrPath) -> None:
    with atomic(path) as partial:
        history.to_netcdf(partial, engine="netcdf4")


def load_history(path: StrPath) -> xr.Dataset:
    import xarray as xr

    history = xr.load_dataset(path, engine="netcdf4")
    require_format(history.attrs.get("format_version"), path)
    return history


def years_of(history: xr.Dataset, series: str) -> list[int]:
    """The years that a series has. It has each of them at all of its nodes."""
    known = np.isfinite(history[series].values[:, 0, :]).any(axis=1)
    return [int(year) for year in history["year"].values[known]]


def require_years(history: xr.Dataset, years: Iterable[int] | None) -> None:
    """Refuse, with the reason, a year that a series lacks. None asks for any one year of each."""
    wanted = None if years is None else sorted(set(years))
    complaints = []
    for name in map(str, history.data_vars):
        has = years_of(history, name)
        faults = json.loads(history[name].attrs.get("faults", "{}"))
        lacking = [str(year) for year in wanted or () if year not in has]
        if wanted is None and not has:
            head, lacking = f"history.{name} has no whole year.", list(faults)
        elif lacking:
            whole = ", ".join(map(str, has)) or "none"
            head = f"history.{name} lacks the year {', '.join(lacking)}. Its whole years: {whole}."
        else:
            continue
        reasons = [faults[year] for year in lacking if year in faults]
        if reasons:
            remedy = "Add the missing data, use other years, or raise `data.max_gap_hours`."
            if any(str(int(year) - 1) in faults for year in lacking if year in faults):
                remedy += " Twelve months across New Year make a year with `data.stitch_years`."
            reasons = [*reasons[:5], remedy]
        complaints.append("\n  ".join([head, *reasons]))
    if complaints:
        raise GridfoldError("\n".join(complaints))
