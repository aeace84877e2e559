"""Take in the last round's checks, then end the loop or solve the next round."""

from gridfold._base.job import job
from gridfold._plan.shortage import explained
from gridfold._runner.rounds import solve_round

with job(snakemake.log), explained(snakemake.input.network):
    solve_round(
        snakemake.input.problem,
        snakemake.input.earlier,
        snakemake.params.settings,
        snakemake.threads,
        snakemake.output.state,
        snakemake.output.agenda,
    )
