"""One step of the reliability loop: plan for the training years and for the worst years so far."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from gridfold._base.errors import InfeasibleStudy
from gridfold._base.files import StrPath
from gridfold._base.pickles import save
from gridfold._config.solve import SolveSettings
from gridfold._config.system import SystemSettings
from gridfold._plan.result import write_plan
from gridfold._plan.solve import fill_plan
from gridfold._reliability.steps import Step
from gridfold._system.build import build_network
from gridfold._system.load import quiet_pypsa
from gridfold._validation.fixed_plan import prepare_fixed_plan
from gridfold._validation.years import calendar_of, sampled_years


def with_added_years(
    training: xr.Dataset, steps: Sequence[Step], model_file: StrPath, seed: int
) -> xr.Dataset:
    """The training years and those that the steps added, each of these with the mean weight."""
    parts = [training]
    for step in steps:
        indices = [int(name.rpartition("-")[2]) - 1 for name in step["added"]]
        stream, hours = f"pool{step['step']}", training.sizes["hour"]
        for years in sampled_years(model_file, seed, stream, indices, hours):
            weights = np.full(years.sizes["scenario"], float(training["weight"].mean()))
            parts.append(years.assign_coords(weight=("scenario", weights)))
    joined = xr.concat(parts, "scenario", coords="minimal", compat="equals", join="exact")
    return joined.assign_coords(weight=joined["weight"] / joined["weight"].sum())


def plan_step(
    system: SystemSettings,
    training: xr.Dataset,
    settings: SolveSettings,
    threads: int,
    *,
    fixed_plan: StrPath,
    **plan_files: StrPath,
) -> None:
    """Plan for these years, and store the plan with its fixed form."""
    network = build_network(system, training)
    try:
        claim = fill_plan(network, settings, threads)
    except InfeasibleStudy as error:
        added = [name for name in calendar_of(training) if name.startswith("pool")]
        if not added:
            raise
        raise InfeasibleStudy(
            f"reliability: no plan serves the added years {', '.join(added)}. Allow more to be "
            f"built, or raise reliability.lole.\n{error}"
        ) from None
    plan = write_plan(network, claim, settings, **plan_files)
    with quiet_pypsa():
        prepared = prepare_fixed_plan(plan.network, has_dispatch=plan.summary["cost"] is not None)
    save(prepared[0], fixed_plan)
