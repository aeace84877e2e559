"""From history to scenarios, whatever their source.

Real years need no SciPy, so the modules that fit and sample are imported only where they are used.
"""

from collections.abc import Iterator

import xarray as xr

from gridfold._base.files import StrPath
from gridfold._config.scenarios import ScenarioSettings
from gridfold._history.store import load_history
from gridfold._weather.real_years import real_scenarios


def make_scenarios(history: xr.Dataset, settings: ScenarioSettings) -> xr.Dataset:
    """What the workflow writes to `scenarios.nc`, from a history over (year, hour, node)."""
    if settings.source == "history":
        parts = real_scenarios(history, settings)
    else:
        from gridfold._weather.fitting import fit_model
        from gridfold._weather.sampling import sampled_scenarios

        parts = sampled_scenarios(fit_model(history, settings.model, settings.marginals), settings)
    return xr.concat(list(parts), "scenario", coords="minimal", compat="equals", join="exact")


def scenarios_from_file(path: StrPath, settings: ScenarioSettings) -> Iterator[xr.Dataset]:
    """The scenarios in parts, from a stored history, or from a stored model if they are sampled."""
    if settings.source == "history":
        return real_scenarios(load_history(path), settings)
    from gridfold._weather.model import load_model
    from gridfold._weather.sampling import sampled_scenarios

    return sampled_scenarios(load_model(path), settings)
