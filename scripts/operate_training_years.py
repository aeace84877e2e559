"""Operate one job's share of the training years without foresight."""

from gridfold._base.job import job
from gridfold._base.pickles import load, save
from gridfold._validation.years import operate_training_years

with job(snakemake.log):
    fixed_plan, params = load(snakemake.input.fixed_plan), snakemake.params
    number, years = int(snakemake.wildcards.job), len(fixed_plan.probability)
    share = slice(years * number // params.jobs, years * (number + 1) // params.jobs)
    findings = operate_training_years(
        fixed_plan, load(snakemake.input.years), params.settings, share
    )
    save(findings, snakemake.output.findings)
