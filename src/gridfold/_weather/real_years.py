"""Scenarios that are years of the history, as they are."""

from collections.abc import Iterator
from typing import Literal

import xarray as xr

from gridfold._config.scenarios import ScenarioSettings
from gridfold._history.store import require_years
from gridfold._weather.layout import scenario_dataset


def real_scenarios(history: xr.Dataset, settings: ScenarioSettings) -> Iterator[xr.Dataset]:
    """The training years, and then the test years if there are any."""
    require_years(history, settings.history_years())
    train = _pick(history, settings, "train")
    yield train.assign_coords(weight=("scenario", settings.train_weights()))
    if settings.test:
        yield _pick(history, settings, "test")


def _pick(
    history: xr.Dataset, settings: ScenarioSettings, key: Literal["train", "test"]
) -> xr.Dataset:
    years = settings.listed(key)
    variables = {}
    for series, variable in history.data_vars.items():
        picked = variable.sel(year=years).isel(hour=slice(settings.hours))
        variables[str(series)] = xr.Variable(
            ("scenario", "hour", "node"),
            picked.transpose("year", "hour", "node").to_numpy(),
            {name: variable.attrs[name] for name in ("role", "unit")},
        )
    taken = settings.listed("train") if key == "test" else []
    return scenario_dataset(
        variables,
        names=[f"{year}-test" if year in taken else str(year) for year in years],
        set_name=key,
        years=years,
        nodes=history["node"].to_numpy().tolist(),
        hours=settings.hours,
        synthetic=bool(history.attrs.get("synthetic", 0)),
        followers=history.attrs.get("followers", ""),
    )
