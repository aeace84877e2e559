"""Fit a weather model to history, in two steps."""

import warnings
from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations

import numpy as np
import xarray as xr

from gridfold._base.log import counted
from gridfold._config.scenarios import MarginalKind, ModelName
from gridfold._history.store import require_years, years_of
from gridfold._weather.marginals import fit_marginal
from gridfold._weather.model import WeatherModel
from gridfold._weather.paper import fit_paper_copula, fit_paper_marginal
from gridfold._weather.record import Arrays, to_record

FEW_YEARS = 3


def fit_model(
    history: xr.Dataset, name: ModelName = "joint", kind: MarginalKind = "parametric"
) -> WeatherModel:
    """Fit the marginals and then the copula to a history over (year, hour, node)."""
    model = fit_copula(history, fit_marginals(history, name, kind))
    for caution in cautions(history):
        warnings.warn(caution, stacklevel=2)
    return model


def fit_marginals(history: xr.Dataset, name: ModelName, kind: MarginalKind) -> WeatherModel:
    """A model that has the distribution of each channel, and no copula yet."""
    require_years(history, None)
    record = to_record(history)
    marginals = []
    for index, channel in enumerate(
        counted(record.channels, "Fitting marginals", len(record.channels))
    ):
        years, values = record.own_years(index)
        if name == "paper":
            marginals.append(_as_stored(fit_paper_marginal(channel, years, values)))
        else:
            marginals.append(_as_stored(fit_marginal(channel.role, years, values, kind)))
    return WeatherModel(
        name=name,
        nodes=history["node"].to_numpy().tolist(),
        channels=record.channels,
        synthetic=bool(history.attrs.get("synthetic", 0)),
        marginals=marginals,
        copula={},
        followers=history.attrs.get("followers", ""),
    )


def fit_copula(history: xr.Dataset, model: WeatherModel) -> WeatherModel:
    """Complete a model whose marginals were fitted to the same history."""
    record = to_record(history)
    if not record.channels:
        return model
    if model.name == "paper":
        return replace(model, copula=_as_stored(fit_paper_copula(record, model.marginals)))
    # Only this step pays for importing statsmodels.
    from gridfold._weather.dependence import fit_dependence

    return replace(model, copula=_as_stored(fit_dependence(record, model.joint_marginals)))


def cautions(history: xr.Dataset) -> Iterator[str]:
    """What a model cannot learn from this history."""
    years = {series: set(years_of(history, series)) for series in map(str, history.data_vars)}
    short = [
        f"{len(held)} year{'s' * (len(held) > 1)} of {series}"
        for series, held in years.items()
        if len(held) < FEW_YEARS
    ]
    if short:
        yield (
            f"The history has only {', '.join(short)}. Sampled years will stay close to it, and "
            "may lack the rare calm or cold spells that size a grid. Ten years or more are safer."
        )
    apart = [f"{a} and {b}" for a, b in combinations(years, 2) if not years[a] & years[b]]
    if apart:
        yield (
            "The model cannot learn how series move together that have no year of history in "
            f"common: {'; '.join(apart)}. One shared year is enough."
        )


def _as_stored(parameters: Arrays) -> Arrays:
    return {name: np.ascontiguousarray(array, np.float32) for name, array in parameters.items()}
