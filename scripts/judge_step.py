"""Say whether a step's plan holds the target in its pool, or which years to add."""

from gridfold._base.job import job
from gridfold._base.pickles import load
from gridfold._reliability.steps import judge
from gridfold._validation.tables import write_json

with job(snakemake.log):
    pool = [found for file in snakemake.input.pool for found in load(file)]
    fixed_plan, params = load(snakemake.input.fixed_plan), snakemake.params
    step = judge(
        pool, fixed_plan, int(snakemake.wildcards.step), params.settings, params.confidence
    )
    write_json(step, snakemake.output.verdict)
