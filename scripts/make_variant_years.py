"""Make the training years of variants that change the weather."""

from gridfold._base.job import job
from gridfold._system.stages import training_years
from gridfold._weather.layout import write_scenarios

with job(snakemake.log):
    write_scenarios([training_years(snakemake.params.study)], snakemake.output.scenarios)
