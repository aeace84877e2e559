"""Plan with one method of the comparison, and measure it."""

from gridfold._compare.measure import measure
from gridfold._jobs import job
from gridfold._rounds.store import load, save
from gridfold._system.load import load_network

with job():
    network, program = load_network(snakemake.input.network), load(snakemake.input.program).program
    save(measure(network, program, snakemake.params.settings), snakemake.output.entry)
