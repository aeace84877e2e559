"""Put a plan to the test in many years: one job's share of them."""

import calendar
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from typing import TYPE_CHECKING

import numpy as np
from tqdm import tqdm

from gridfold._config.system import SystemSettings
from gridfold._config.validation import OperationSettings
from gridfold._files import StrPath, require_format
from gridfold._lp.program import Block, Program
from gridfold._system.translate import to_program
from gridfold._validation.block import BlockTrial
from gridfold._validation.findings import Finding
from gridfold._validation.trial import Trial

if TYPE_CHECKING:
    import xarray as xr

BATCH_YEARS = 5
"""So many share one PyPSA network, which costs more to set up than to fill."""
_FEBRUARY_ENDS = (31 + 28) * 24


def calendar_of(scenarios: "xr.Dataset") -> dict[str, int]:
    """The calendar year of each scenario."""
    names, years = scenarios["scenario"].values, scenarios["year"].values
    return {str(name): int(year) for name, year in zip(names, years, strict=True)}


def _times(trial: Trial, block: Block, year: int | None) -> list[str]:
    """UTC hours without 29 February, or the network's snapshots for a year with no calendar."""
    if year is None:
        return trial.periods[block.period].times
    hours = np.arange(block.hours)
    hours += 24 * (calendar.isleap(year) & (hours >= _FEBRUARY_ENDS))
    moments = np.datetime64(f"{year:04}-01-01T00:00:00") + hours.astype("timedelta64[h]")
    return [str(moment).replace("T", " ") for moment in np.datetime_as_string(moments)]


def _by_scenario(program: Program) -> list[list[Block]]:
    return [list(blocks) for _, blocks in groupby(program.blocks, lambda block: block.scenario)]


def _progress(found: Iterable[Finding], total: int, set_name: str) -> list[Finding]:
    title = f"Operating {set_name} years"
    return list(tqdm(found, title, total, unit="year", delay=5, mininterval=10))


def operate_training_years(
    trial: Trial, program: Program, settings: OperationSettings, share: slice = slice(None)
) -> list[Finding]:
    """Operate these of the scenarios in the program that came with the trial."""
    scenarios = list(zip(trial.probability, _by_scenario(program), strict=True))[share]
    found = (
        BlockTrial(trial, program, block, settings).finding(
            name, "train", _times(trial, block, trial.calendar.get(name))
        )
        for name, blocks in scenarios
        for block in blocks
    )
    return _progress(found, len(scenarios) * len(trial.periods), "training")


def operate_years(
    trial: Trial,
    system: SystemSettings,
    batches: Iterable["xr.Dataset"],
    count: int,
    settings: OperationSettings,
    set_name: str = "test",
) -> list[Finding]:
    """Operate `count` years, which come in batches over (scenario, hour, node)."""
    from gridfold._system.build import build_network
    from gridfold._system.load import quiet_pypsa

    def found() -> Iterator[Finding]:
        for batch in batches:
            with quiet_pypsa():
                program = to_program(build_network(system, batch))
            years = calendar_of(batch).items()
            for (name, year), blocks in zip(years, _by_scenario(program), strict=True):
                for block in blocks:
                    times = _times(trial, block, year)
                    yield BlockTrial(trial, program, block, settings).finding(name, set_name, times)

    return _progress(found(), count * len(trial.periods), set_name)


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
