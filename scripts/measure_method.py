"""Plan with one method of the comparison, and measure it."""

from gridfold._base.job import job
from gridfold._base.pickles import load, save
from gridfold._compare.measure import measure
from gridfold._system.load import load_network

with job(snakemake.log):
    network, problem = load_network(snakemake.input.network), load(snakemake.input.problem).problem
    save(measure(network, problem, snakemake.params.settings), snakemake.output.entry)
