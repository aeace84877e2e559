"""What a job that plans takes from its rule."""

import os
from pathlib import Path
from typing import Any

from gridfold._config.solve import LAUNCHER
from gridfold._plan.solve import Workplace


def workplace(snakemake: Any, folder: Path | None = None) -> Workplace:
    """The resources `mpi` and `tasks` are Snakemake's names for the launcher and the ranks."""
    resources = snakemake.resources
    return Workplace(
        folder,
        {Path(file).stem: file for file in snakemake.input.get("years", ())},
        resources.get("mpi", LAUNCHER),
        os.environ.get("SLURM_NTASKS") == str(resources.get("tasks")),
    )
