"""Take in the last round's checks, then end the loop or solve the next round."""

from gridfold._jobs import job
from gridfold._plan.shortage import explained
from gridfold._rounds.jobs import solve_round

with job(), explained(snakemake.input.network):
    solve_round(
        snakemake.input.program,
        snakemake.input.earlier,
        snakemake.params.settings,
        snakemake.threads,
        snakemake.output.state,
        snakemake.output.agenda,
    )
