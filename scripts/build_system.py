"""Build the hourly PyPSA network, or open the user's, and turn it into arrays."""

from gridfold._base.job import job
from gridfold._system.prepare import network_from_file, network_from_settings, save_system

with job(snakemake.log):
    if snakemake.params.network is None:
        network = network_from_settings(snakemake.params.system, snakemake.input.scenarios)
    else:
        network = network_from_file(snakemake.params.network)
    save_system(network, snakemake.output.network, snakemake.output.problem)
