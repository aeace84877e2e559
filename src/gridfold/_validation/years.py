"""Put a plan to the test in many years: one job's share of them."""

import calendar
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from typing import TYPE_CHECKING

import numpy as np

from gridfold._base.files import StrPath, require_format
from gridfold._base.log import counted
from gridfold._config.system import SystemSettings
from gridfold._config.validation import OperationSettings
from gridfold._lp.problem import Subproblem, TwoStageLP
from gridfold._system.translate import to_problem
from gridfold._validation.fixed_plan import FixedPlan
from gridfold._validation.year import OperatedYear
from gridfold._validation.year_result import YearResult

if TYPE_CHECKING:
    import xarray as xr

BATCH_YEARS = 5
"""So many share one PyPSA network, which costs more to set up than to fill."""
_FEBRUARY_ENDS = (31 + 28) * 24


def calendar_of(scenarios: "xr.Dataset") -> dict[str, int]:
    """The calendar year of each scenario."""
    names, years = scenarios["scenario"].values, scenarios["year"].values
    return {str(name): int(year) for name, year in zip(names, years, strict=True)}


def _times(fixed_plan: FixedPlan, subproblem: Subproblem, year: int | None) -> list[str]:
    """UTC hours without 29 February, or the network's snapshots for a year with no calendar."""
    if year is None:
        return fixed_plan.periods[subproblem.period].times
    hours = np.arange(subproblem.hours)
    hours += 24 * (calendar.isleap(year) & (hours >= _FEBRUARY_ENDS))
    moments = np.datetime64(f"{year:04}-01-01T00:00:00") + hours.astype("timedelta64[h]")
    return [str(moment).replace("T", " ") for moment in np.datetime_as_string(moments)]


def _by_scenario(problem: TwoStageLP) -> list[list[Subproblem]]:
    return [
        list(subproblems)
        for _, subproblems in groupby(problem.subproblems, lambda subproblem: subproblem.scenario)
    ]


def _progress(found: Iterable[YearResult], total: int, set_name: str) -> list[YearResult]:
    title = f"Operating {set_name} years"
    return list(counted(found, title, total))


def operate_training_years(
    fixed_plan: FixedPlan,
    problem: TwoStageLP,
    settings: OperationSettings,
    share: slice = slice(None),
) -> list[YearResult]:
    """Operate these of the scenarios in the problem that came with the fixed plan."""
    scenarios = list(zip(fixed_plan.probability, _by_scenario(problem), strict=True))[share]
    found = (
        OperatedYear(fixed_plan, problem, subproblem, settings).result(
            name, "train", _times(fixed_plan, subproblem, fixed_plan.calendar.get(name))
        )
        for name, subproblems in scenarios
        for subproblem in subproblems
    )
    return _progress(found, len(scenarios) * len(fixed_plan.periods), "training")


def operate_years(
    fixed_plan: FixedPlan,
    system: SystemSettings,
    batches: Iterable["xr.Dataset"],
    count: int,
    settings: OperationSettings,
    set_name: str = "test",
) -> list[YearResult]:
    """Operate `count` years, which come in batches over (scenario, hour, node)."""
    from gridfold._system.build import build_network
    from gridfold._system.load import quiet_pypsa

    def found() -> Iterator[YearResult]:
        for batch in batches:
            with quiet_pypsa():
                problem = to_problem(build_network(system.without_margin(), batch))
            years = calendar_of(batch).items()
            for (name, year), subproblems in zip(years, _by_scenario(problem), strict=True):
                for subproblem in subproblems:
                    times = _times(fixed_plan, subproblem, year)
                    yield OperatedYear(fixed_plan, problem, subproblem, settings).result(
                        name, set_name, times
                    )

    return _progress(found(), count * len(fixed_plan.periods), set_name)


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
