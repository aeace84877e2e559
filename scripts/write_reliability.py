"""Write the reliability steps, and the last plan's LOLE in fresh years."""

from gridfold._base.job import job
from gridfold._base.pickles import load
from gridfold._reliability.steps import read_steps, write_reliability

with job(snakemake.log):
    files, params = snakemake.input, snakemake.params
    fresh = [found for file in files.fresh for found in load(file)]
    steps, fixed_plan = read_steps(files.verdicts), load(files.fixed_plan)
    write_reliability(
        steps, fresh, fixed_plan, params.settings, params.confidence, **snakemake.output
    )
