"""Build the hourly PyPSA network, or open the user's, and turn it into arrays."""

from gridfold._base.job import job
from gridfold._system.prepare import save_system
from gridfold._system.stages import network_of
from gridfold._weather.layout import load_training_years

with job(snakemake.log):
    network = network_of(snakemake.params.study, load_training_years(snakemake.input))
    save_system(network, snakemake.output.network, snakemake.output.problem)
