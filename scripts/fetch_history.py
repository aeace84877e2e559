"""Fetch one file of the history, and check it against its checksum."""

from gridfold._history.download import fetch
from gridfold._jobs import job

with job():
    fetch(snakemake.params.source, snakemake.output[0], snakemake.params.limits)
