"""Draw the plan's figures."""

from gridfold._jobs import job
from gridfold._report.plots import plot_plan

with job():
    plot_plan(**snakemake.input, **snakemake.output)
