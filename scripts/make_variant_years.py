"""Make the training years of variants that change the weather."""

from gridfold._jobs import job
from gridfold._stages import training_years
from gridfold._weather.layout import write_scenarios

with job():
    write_scenarios([training_years(snakemake.params.study)], snakemake.output.scenarios)
