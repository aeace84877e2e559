"""Draw one job's share of a pool, or of the fresh years, and operate a step's plan in them."""

from gridfold._base.job import job
from gridfold._base.pickles import load, save
from gridfold._validation.years import operate_years, sampled_years

with job(snakemake.log):
    fixed_plan, params = load(snakemake.input.fixed_plan), snakemake.params
    indices, stream = params.indices, params.stream
    years = sampled_years(snakemake.input.model, params.seed, stream, indices, params.hours)
    findings = operate_years(fixed_plan, params.study, years, len(indices), params.settings, stream)
    save(findings, snakemake.output.findings)
