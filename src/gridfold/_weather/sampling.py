"""Draw years from a fitted model."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import xarray as xr
from scipy.special import ndtri

from gridfold._base.log import counted
from gridfold._config.scenarios import ScenarioSettings
from gridfold._weather.layout import scenario_dataset
from gridfold._weather.model import WeatherModel
from gridfold._weather.paper import draw_paper_year
from gridfold._weather.record import HOURS, PER_UNIT_ROLES, by_series
from gridfold._weather.weekdays import calendar_weekdays

CALENDAR_YEAR = 2001
"""Lends sampled years their dates. It starts on a Monday and has no leap day."""
BATCH_YEARS = 20
STRATA = 20


def sample_years(
    model: WeatherModel, seed: int, stream: str, indices: Iterable[int], hours: int = HOURS
) -> xr.Dataset:
    """The first `hours` of some years of a stream, in the layout of `scenarios.nc`.

    A year depends on the model, the seed, the stream and its index alone. Streams are
    independent. So are the years of one, but that `joint` stratifies their yearly means (see
    `_level_draw`). Index 0 of "test" is named "test-1".
    """
    indices = list(indices)
    values = draw_values(model, seed, stream, indices)[..., :hours]
    return scenario_dataset(
        by_series(model.channels, model.nodes, values, "scenario"),
        names=[f"{stream}-{index + 1}" for index in indices],
        set_name=stream,
        years=[CALENDAR_YEAR] * len(indices),
        nodes=model.nodes,
        hours=hours,
        synthetic=model.synthetic,
        followers=model.followers,
    )


def sampled_scenarios(model: WeatherModel, settings: ScenarioSettings) -> Iterator[xr.Dataset]:
    """The training years and then the test years, a batch at a time."""
    test_weights = [1 / settings.test_count for _ in range(settings.test_count)]
    batches = [
        (stream, weights, range(len(weights))[start : start + BATCH_YEARS])
        for stream, weights in (("train", settings.train_weights()), ("test", test_weights))
        for start in range(0, len(weights), BATCH_YEARS)
    ]
    for stream, weights, batch in counted(batches, "Sampling, batches of years", len(batches)):
        years = sample_years(model, settings.seed, stream, batch, settings.hours)
        yield years.assign_coords(weight=("scenario", [weights[i] for i in batch]))


def draw_values(
    model: WeatherModel,
    seed: int,
    stream: str,
    indices: Sequence[int],
    calendar_years: Sequence[int] | None = None,
) -> np.ndarray:
    """Values over (channel, year, hour). Load follows the weekdays of `calendar_years`."""
    values = np.empty((len(model.channels), len(indices), HOURS), np.float32)
    if not model.channels:
        return values
    per_unit = [channel.role in PER_UNIT_ROLES for channel in model.channels]
    for start in range(0, len(indices), BATCH_YEARS):
        batch = slice(start, start + BATCH_YEARS)
        dates = calendar_years[batch] if calendar_years else [CALENDAR_YEAR] * len(indices[batch])
        years = _draw_years(model, seed, stream, indices[batch], dates)
        for position, year in enumerate(years, start):
            # Specks of output would only spoil the scaling of the LP.
            year[per_unit] = year[per_unit].round(4)
            values[:, position] = year
    return values


def _draw_years(
    model: WeatherModel, seed: int, stream: str, indices: Sequence[int], dates: Sequence[int]
) -> Iterator[np.ndarray]:
    generators = [_generator(seed, stream, "year", index) for index in indices]
    if model.name == "paper":
        for generator in generators:
            yield draw_paper_year(model.marginals, model.copula, generator)
        return
    copula = model.joint_copula
    levels = [_level_draw(seed, stream, index, copula.level_count) for index in indices]
    for scores, year in zip(copula.draw(generators, levels), dates, strict=True):
        weekdays = calendar_weekdays(year)
        pairs = zip(model.joint_marginals, scores.astype(float), strict=True)
        yield np.array([marginal.values(row, weekdays) for marginal, row in pairs])


def _level_draw(seed: int, stream: str, index: int, count: int) -> np.ndarray:
    """Standard normal numbers: one row of a Latin hypercube that `STRATA` years in a row share.

    Each year keeps its distribution, but a set of years is seldom too windy or too calm as a whole.
    No mean over a block varies more than STRATA / (STRATA - 1) times as much as it would over
    independent years, so confidence intervals that assume independence stay usable.
    """
    block, row = divmod(index, STRATA)
    generator = _generator(seed, stream, "levels", block)
    strata = generator.permuted(np.tile(np.arange(STRATA), (count, 1)), axis=1)
    return ndtri((strata + generator.random(strata.shape))[:, row] / STRATA)


def _generator(seed: int, stream: str, purpose: str, index: int) -> np.random.Generator:
    key = (index, *f"{purpose} {stream}".encode())
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))
