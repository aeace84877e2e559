"""Draw one job's share of a pool, or of the fresh years, and operate a step's plan in them."""

from gridfold._jobs import job
from gridfold._rounds.store import load, save
from gridfold._validation.years import operate_years, sampled_years

with job():
    trial, params = load(snakemake.input.trial), snakemake.params
    indices, stream = params.indices, params.stream
    years = sampled_years(snakemake.input.model, params.seed, stream, indices, params.hours)
    findings = operate_years(trial, params.system, years, len(indices), params.settings, stream)
    save(findings, snakemake.output.findings)
