"""Pick real years from the history, or sample years from a fitted model."""

from gridfold._base.job import job
from gridfold._weather.layout import write_scenarios
from gridfold._weather.scenarios import scenarios_from_file

with job(snakemake.log):
    parts = scenarios_from_file(snakemake.input.source, snakemake.params.settings)
    write_scenarios(parts, snakemake.output.scenarios)
