"""Sum up what the operated years have shown."""

from gridfold._jobs import job
from gridfold._rounds.store import load
from gridfold._validation.tables import write_validation

with job():
    findings = [found for file in snakemake.input.findings for found in load(file)]
    trial = load(snakemake.input.trial)
    write_validation(findings, trial, snakemake.params.settings, **snakemake.output)
