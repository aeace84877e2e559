"""Copy the last reliability step's plan to the study's results."""

import shutil

from gridfold._files import atomic
from gridfold._jobs import job

with job():
    for key, target in snakemake.output.items():
        with atomic(target) as partial:
            shutil.copyfile(snakemake.input[key], partial)
