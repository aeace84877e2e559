"""Draw the plan's figures."""

from gridfold._base.job import job
from gridfold._report.plots import plot_plan

with job(snakemake.log):
    plot_plan(**snakemake.input, **snakemake.output)
