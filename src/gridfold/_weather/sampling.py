"""Draw years from a fitted model."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import xarray as xr
from tqdm import tqdm

from gridfold._config.scenarios import ScenarioSettings
from gridfold._weather.layout import scenario_dataset
from gridfold._weather.model import WeatherModel
from gridfold._weather.paper import draw_paper_year
from gridfold._weather.record import HOURS, PER_UNIT_ROLES, by_series
from gridfold._weather.weekdays import calendar_weekdays

CALENDAR_YEAR = 2001
"""Lends sampled years their dates. It starts on a Monday and has no leap day."""
BATCH_YEARS = 20


def sample_years(
    model: WeatherModel, seed: int, stream: str, indices: Iterable[int], hours: int = HOURS
) -> xr.Dataset:
    """The first `hours` of some years of a stream, in the layout of `scenarios.nc`.

    A year depends on the model, the seed, the stream and its index alone. All years are
    independent, within a stream and between streams. Index 0 of "test" is named "test-1".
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
    )


def sampled_scenarios(model: WeatherModel, settings: ScenarioSettings) -> Iterator[xr.Dataset]:
    """The training years and then the test years, a batch at a time."""
    test_weights = [1 / settings.test_count for _ in range(settings.test_count)]
    total = settings.train_count + settings.test_count
    with tqdm(total=total, desc="Sampling", unit="year", delay=3) as progress:
        for stream, weights in (("train", settings.train_weights()), ("test", test_weights)):
            for start in range(0, len(weights), BATCH_YEARS):
                batch = range(len(weights))[start : start + BATCH_YEARS]
                years = sample_years(model, settings.seed, stream, batch, settings.hours)
                yield years.assign_coords(weight=("scenario", [weights[i] for i in batch]))
                progress.update(len(batch))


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
        generators = [
            np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(index, *stream.encode())))
            for index in indices[batch]
        ]
        dates = calendar_years[batch] if calendar_years else [CALENDAR_YEAR] * len(generators)
        for position, year in enumerate(_draw_years(model, generators, dates), start):
            # Specks of output would only spoil the scaling of the LP.
            year[per_unit] = year[per_unit].round(4)
            values[:, position] = year
    return values


def _draw_years(
    model: WeatherModel, generators: list[np.random.Generator], calendar_years: Sequence[int]
) -> Iterator[np.ndarray]:
    if model.name == "paper":
        for generator in generators:
            yield draw_paper_year(model.marginals, model.copula, generator)
        return
    for scores, year in zip(model.joint_copula.draw(generators), calendar_years, strict=True):
        weekdays = calendar_weekdays(year)
        pairs = zip(model.joint_marginals, scores.astype(float), strict=True)
        yield np.array([marginal.values(row, weekdays) for marginal, row in pairs])
