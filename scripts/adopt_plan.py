"""Copy the last reliability step's plan to the study's results."""

import shutil
from pathlib import Path

from gridfold._base.files import atomic
from gridfold._base.job import job
from gridfold._plan.result import ITERATIONS_FILE
from gridfold._plan.verify import PROOF_FILE, YEARS_FOLDER

with job(snakemake.log):
    step, results = (Path(side.summary).parent for side in (snakemake.input, snakemake.output))
    shutil.rmtree(results / YEARS_FOLDER, ignore_errors=True)
    # A step that an earlier release planned may lack some of these.
    patterns = PROOF_FILE, ITERATIONS_FILE, f"{YEARS_FOLDER}/**/*.nc"
    beside = [file for pattern in patterns for file in step.glob(pattern)]
    copies = [(file, results / file.relative_to(step)) for file in beside]
    copies += [(snakemake.input[key], target) for key, target in snakemake.output.items()]
    for source, target in copies:
        with atomic(target) as partial:
            shutil.copyfile(source, partial)
