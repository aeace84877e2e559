"""Take from a plan what its operator needs: capacities, target levels and names."""

from gridfold._jobs import job
from gridfold._rounds.store import save
from gridfold._validation.plans import trial_from_files

with job():
    trial, program = trial_from_files(**snakemake.input)
    save(trial, snakemake.output.trial)
    save(program, snakemake.output.program)
