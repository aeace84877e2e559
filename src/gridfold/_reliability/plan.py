"""One step of the reliability loop: plan for the training years and for the worst years so far."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from gridfold._base.errors import InfeasibleStudy
from gridfold._base.files import StrPath
from gridfold._base.pickles import save
from gridfold._config.study import Study
from gridfold._plan.solve import Workplace, plan_networks
from gridfold._reliability.steps import Step
from gridfold._system.years.networks import networks_of
from gridfold._validation.plans import stored_fixed_plan
from gridfold._validation.years import sampled_years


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
    study: Study,
    training: xr.Dataset,
    threads: int,
    work: Workplace,
    *,
    fixed_plan: StrPath,
    **plan_files: StrPath,
) -> None:
    """Plan for these years, and store the plan with its fixed form."""
    try:
        plan_networks(
            networks_of(study, training), study.solve, threads, files=plan_files, work=work
        )
    except InfeasibleStudy as error:
        added = [name for name in map(str, training["scenario"].values) if name.startswith("pool")]
        if not added:
            raise
        raise InfeasibleStudy(
            f"reliability: no plan serves the added years {', '.join(added)}. Allow more to be "
            f"built, or raise reliability.lole.\n{error}"
        ) from None
    save(stored_fixed_plan(plan_files["summary"], study.own_model)[0], fixed_plan)
