"""Check a round's capacities hour by hour, in some of the scenarios."""

from gridfold._base.job import job
from gridfold._runner.rounds import check_round

with job(snakemake.log):
    check_round(
        snakemake.input.problem,
        snakemake.input.state,
        snakemake.input.agenda,
        snakemake.params.settings,
        int(snakemake.wildcards.job),
        snakemake.threads,
        snakemake.output.checks,
    )
