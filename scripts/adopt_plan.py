"""Copy the last reliability step's plan to the study's results."""

import shutil
from pathlib import Path

from gridfold._base.files import atomic
from gridfold._base.job import job
from gridfold._plan.verify import PROOF_FILE, YEARS_FOLDER

with job(snakemake.log):
    step, results = (Path(side.summary).parent for side in (snakemake.input, snakemake.output))
    shutil.rmtree(results / YEARS_FOLDER, ignore_errors=True)
    # A step that the first release planned has no proof.
    beside = [*step.glob(PROOF_FILE), *step.glob(f"{YEARS_FOLDER}/**/*.nc")]
    copies = [(file, results / file.relative_to(step)) for file in beside]
    copies += [(snakemake.input[key], target) for key, target in snakemake.output.items()]
    for source, target in copies:
        with atomic(target) as partial:
            shutil.copyfile(source, partial)
