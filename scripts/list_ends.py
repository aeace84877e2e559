"""Take the plan as the start of the alternatives, and name the ends to find."""

from gridfold._alternatives.jobs import list_ends
from gridfold._base.job import job

with job(snakemake.log):
    files, output = snakemake.input, snakemake.output
    list_ends(files.summary, snakemake.params.settings, output.optimum, output.ends)
