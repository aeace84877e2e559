"""Say whether a step's plan holds the target in its pool, or which years to add."""

from gridfold._jobs import job
from gridfold._rounds.store import load
from gridfold._validation.steps import judge
from gridfold._validation.tables import write_json

with job():
    pool = [found for file in snakemake.input.pool for found in load(file)]
    trial, params = load(snakemake.input.trial), snakemake.params
    step = judge(pool, trial, int(snakemake.wildcards.step), params.settings, params.confidence)
    write_json(step, snakemake.output.verdict)
