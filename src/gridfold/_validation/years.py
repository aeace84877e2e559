"""Put a plan to the test in many years: one job's share of them."""

from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING

from gridfold._base.files import StrPath, require_format
from gridfold._base.log import counted
from gridfold._config.study import Study
from gridfold._config.validation import OperationSettings
from gridfold._validation.fixed_plan import FixedPlan, WeatherYear
from gridfold._validation.year import OperatedYear
from gridfold._validation.year_result import YearResult

if TYPE_CHECKING:
    import xarray as xr

BATCH_YEARS = 5
"""So many share one PyPSA network, which costs more to set up than to fill."""


def _operated(
    fixed_plan: FixedPlan,
    years: Iterable[WeatherYear],
    count: int,
    settings: OperationSettings,
    set_name: str,
) -> list[YearResult]:
    found = (
        OperatedYear(fixed_plan, year.problem, subproblem, settings).result(
            year.name, set_name, year.times[subproblem.period]
        )
        for year in years
        for subproblem in year.problem.subproblems
    )
    title = f"Operating {'training' if set_name == 'train' else set_name} years"
    return list(counted(found, title, count * len(fixed_plan.periods)))


def operate_training_years(
    fixed_plan: FixedPlan,
    years: Sequence[WeatherYear],
    settings: OperationSettings,
    share: slice = slice(None),
) -> list[YearResult]:
    """Operate these of the years that came with the fixed plan."""
    return _operated(fixed_plan, years[share], len(years[share]), settings, "train")


def operate_years(
    fixed_plan: FixedPlan,
    study: Study,
    batches: Iterable["xr.Dataset"],
    count: int,
    settings: OperationSettings,
    set_name: str = "test",
) -> list[YearResult]:
    """Operate `count` years, which come in batches over (scenario, hour, node)."""
    from gridfold._system.years.networks import networks_of, single
    from gridfold._validation.training import Operable, weather_years

    def years() -> Iterator[WeatherYear]:
        for batch in batches:
            networks = networks_of(study, batch, is_training=False)
            for name, make in networks.makers.items():
                operable = Operable.of(
                    network := make(), single(network, networks.options).year("")
                )
                yield from weather_years(name, operable)

    return _operated(fixed_plan, years(), count, settings, set_name)


def _batched(indices: Sequence[int]) -> list[list[int]]:
    return [list(indices[at : at + BATCH_YEARS]) for at in range(0, len(indices), BATCH_YEARS)]


def stored_years(path: StrPath, indices: Sequence[int]) -> Iterator["xr.Dataset"]:
    """These scenarios of a `scenarios.nc`, a batch at a time."""
    import xarray as xr

    with xr.open_dataset(path, engine="netcdf4") as scenarios:
        require_format(scenarios.attrs.get("format_version"), path)
        for batch in _batched(indices):
            yield scenarios.isel(scenario=batch).load()


def sampled_years(
    model_file: StrPath, seed: int, stream: str, indices: Sequence[int], hours: int
) -> Iterator["xr.Dataset"]:
    """These years of a stream, drawn a batch at a time."""
    from gridfold._weather.model import load_model
    from gridfold._weather.sampling import sample_years

    model = load_model(model_file)
    return (sample_years(model, seed, stream, batch, hours) for batch in _batched(indices))
