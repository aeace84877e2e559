"""Sum up what the operated years have shown."""

from gridfold._base.job import job
from gridfold._base.pickles import load
from gridfold._validation.tables import write_validation

with job(snakemake.log):
    findings = [found for file in snakemake.input.findings for found in load(file)]
    fixed_plan = load(snakemake.input.fixed_plan)
    write_validation(findings, fixed_plan, snakemake.params.settings, **snakemake.output)
