"""Check a round's capacities hour by hour, in some of the scenarios."""

from gridfold._jobs import job
from gridfold._rounds.jobs import check_round

with job():
    check_round(
        snakemake.input.program,
        snakemake.input.state,
        snakemake.input.agenda,
        snakemake.params.settings,
        int(snakemake.wildcards.job),
        snakemake.threads,
        snakemake.output.checks,
    )
