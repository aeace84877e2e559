"""Take in the last round's checks, then end the loop or solve the next round."""

from gridfold._base.job import job
from gridfold._plan.shortage import explained
from gridfold._runner.rounds import solve_round


def network():
    # Only a study that is infeasible pays for importing PyPSA.
    from gridfold._system.load import load_network

    return load_network(snakemake.input.network)


with job(snakemake.log), explained({"": network}):
    solve_round(
        snakemake.input.problem,
        snakemake.input.earlier,
        snakemake.params.settings,
        snakemake.threads,
        snakemake.output.state,
        snakemake.output.agenda,
    )
