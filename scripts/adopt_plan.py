"""Copy the last reliability step's plan to the study's results."""

import shutil
from pathlib import Path

from gridfold._base.files import atomic
from gridfold._base.job import job
from gridfold._plan.verify import PROOF_FILE

with job(snakemake.log):
    proofs = [
        Path(side.summary).with_name(PROOF_FILE) for side in (snakemake.input, snakemake.output)
    ]
    copies = [(snakemake.input[key], target) for key, target in snakemake.output.items()]
    # A step that the first release planned has no proof.
    for source, target in [proofs, *copies] if proofs[0].exists() else copies:
        with atomic(target) as partial:
            shutil.copyfile(source, partial)
