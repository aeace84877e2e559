"""Operate one job's share of the training years without foresight."""

from gridfold._jobs import job
from gridfold._rounds.store import load, save
from gridfold._validation.years import operate_training_years

with job():
    trial, params = load(snakemake.input.trial), snakemake.params
    number, years = int(snakemake.wildcards.job), len(trial.probability)
    share = slice(years * number // params.jobs, years * (number + 1) // params.jobs)
    findings = operate_training_years(trial, load(snakemake.input.program), params.settings, share)
    save(findings, snakemake.output.findings)
