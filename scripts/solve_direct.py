"""Solve the hourly LP whole, and certify the plan if it passes the independent check."""

from gridfold._base.job import job
from gridfold._plan.result import write_plan
from gridfold._plan.solve import fill_directly
from gridfold._system.load import load_network

with job(snakemake.log):
    network = load_network(snakemake.input.network)
    claim = fill_directly(network, snakemake.params.settings, snakemake.threads)
    write_plan(network, claim, snakemake.params.settings, **snakemake.output)
