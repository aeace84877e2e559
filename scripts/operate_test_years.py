"""Operate one job's share of the test years without foresight."""

from gridfold._base.job import job
from gridfold._base.pickles import load, save
from gridfold._validation.years import operate_years, stored_years

with job(snakemake.log):
    fixed_plan, params = load(snakemake.input.fixed_plan), snakemake.params
    years = stored_years(snakemake.input.scenarios, params.indices)
    findings = operate_years(fixed_plan, params.study, years, len(params.indices), params.settings)
    save(findings, snakemake.output.findings)
