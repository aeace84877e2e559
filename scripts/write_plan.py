"""Store the loop's best plan, and certify it if it passes the independent check."""

from gridfold._base.job import job
from gridfold._base.pickles import load
from gridfold._plan.fill import fill_from_loop
from gridfold._plan.result import write_plan
from gridfold._system.load import load_network

with job(snakemake.log):
    network = load_network(snakemake.input.network)
    prepared = load(snakemake.input.problem)
    claim = fill_from_loop(network, prepared, load(snakemake.input.state))
    write_plan(network, claim, snakemake.params.settings, **snakemake.output)
