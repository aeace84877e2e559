"""Fetch one file of the history, and check it against its checksum."""

from gridfold._base.job import job
from gridfold._history.download import fetch

with job(snakemake.log):
    fetch(snakemake.params.source, snakemake.output[0], snakemake.params.limits)
