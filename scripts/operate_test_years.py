"""Operate one job's share of the test years without foresight."""

from gridfold._jobs import job
from gridfold._rounds.store import load, save
from gridfold._validation.years import operate_years, stored_years

with job():
    trial, params = load(snakemake.input.trial), snakemake.params
    years = stored_years(snakemake.input.scenarios, params.indices)
    findings = operate_years(trial, params.system, years, len(params.indices), params.settings)
    save(findings, snakemake.output.findings)
