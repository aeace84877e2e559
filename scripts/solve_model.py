"""Build the network's linopy model with the study's options, solve it, and store the plan."""

from pathlib import Path

from gridfold._base.job import job
from gridfold._plan.own_model import fill_from_settings
from gridfold._plan.result import write_plan
from gridfold._system.prepare import network_from_file

with job(snakemake.log):
    own, settings = snakemake.params.network, snakemake.params.settings
    network = network_from_file(own.file, screened=False)
    iterate_file = Path(snakemake.output.summary).with_name("work") / "iterate.pickle"
    claim = fill_from_settings(network, own, settings, snakemake.threads, iterate_file)
    write_plan(network, claim, settings, **snakemake.output)
