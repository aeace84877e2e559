"""Build the LP of one weather year of a user's network, with the study's options."""

from gridfold._base.job import job
from gridfold._base.pickles import save
from gridfold._system.years.networks import networks_of
from gridfold._weather.layout import load_training_years

with job(snakemake.log):
    networks = networks_of(snakemake.params.study, load_training_years(snakemake.input))
    save(networks.year(snakemake.wildcards.year), snakemake.output.year)
