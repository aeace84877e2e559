"""The layout of `scenarios.nc`, and how it is written and read."""

from collections.abc import Iterable, Mapping, Sequence

import netCDF4
import numpy as np
import xarray as xr

from gridfold._base.files import FORMAT_VERSION, StrPath, atomic, require_format


def scenario_dataset(
    variables: Mapping[str, xr.Variable],
    *,
    names: Sequence[str],
    set_name: str,
    years: Sequence[int],
    nodes: Sequence[str],
    hours: int,
    synthetic: bool,
    followers: str = "",
) -> xr.Dataset:
    """Equally likely scenarios of one set, from variables over (scenario, hour, node).

    For a user's network, `followers` says which asset takes which series.
    """
    attributes = {"synthetic": int(synthetic), "format_version": FORMAT_VERSION}
    return xr.Dataset(
        variables,
        coords={
            "scenario": np.array(names, dtype=object),
            "hour": np.arange(hours),
            "node": np.array(nodes, dtype=object),
            "set": ("scenario", np.full(len(names), set_name, dtype=object)),
            "weight": ("scenario", np.ones(len(names)) / len(names)),
            "year": ("scenario", np.array(years, dtype=int)),
        },
        attrs=attributes | ({"followers": followers} if followers else {}),
    )


def write_scenarios(parts: Iterable[xr.Dataset], path: StrPath) -> None:
    """Write one file from its parts, holding one of them in memory at a time."""
    remaining = iter(parts)
    first = next(remaining)
    by_year = {
        name: {"chunksizes": (1, *variable.shape[1:])} for name, variable in first.data_vars.items()
    }
    with atomic(path) as partial:
        first.to_netcdf(partial, engine="netcdf4", unlimited_dims=["scenario"], encoding=by_year)
        with netCDF4.Dataset(partial, "a") as file:
            for part in remaining:
                start = len(file.dimensions["scenario"])
                for name, variable in part.variables.items():
                    if "scenario" in variable.dims:
                        file.variables[str(name)][start : start + len(variable)] = variable.values


def load_scenarios(path: StrPath) -> xr.Dataset:
    """Read `scenarios.nc` or `train.nc` into memory."""
    scenarios = xr.load_dataset(path, engine="netcdf4")
    require_format(scenarios.attrs.get("format_version"), path)
    return scenarios


def load_training_years(inputs: Mapping[str, StrPath]) -> xr.Dataset | None:
    """Read a job's input `scenarios`, which a network without weather years does not have."""
    return load_scenarios(path) if (path := inputs.get("scenarios")) else None
