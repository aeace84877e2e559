"""Find and store the plan with the least, or the most, of one group."""

from gridfold._alternatives.jobs import store_end
from gridfold._base.job import job

with job(snakemake.log):
    plan_files = dict(snakemake.output.items())
    store_end(
        snakemake.input.summary,
        snakemake.params.options,
        snakemake.input.optimum,
        snakemake.wildcards.end,
        snakemake.params.solve,
        snakemake.params.precision,
        snakemake.threads,
        plan_files.pop("row"),
        plan_files,
    )
