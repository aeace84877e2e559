"""Write the reliability steps, and the last plan's LOLE in fresh years."""

from gridfold._jobs import job
from gridfold._rounds.store import load
from gridfold._validation.steps import read_steps, write_reliability

with job():
    files, params = snakemake.input, snakemake.params
    fresh = [found for file in files.fresh for found in load(file)]
    steps, trial = read_steps(files.verdicts), load(files.trial)
    write_reliability(steps, fresh, trial, params.settings, params.confidence, **snakemake.output)
