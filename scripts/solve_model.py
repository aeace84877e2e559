"""Solve a network's own model, its weather years, or any study on MPI ranks, and store the plan."""

from pathlib import Path

from gridfold._base.job import job
from gridfold._plan.solve import plan_networks
from gridfold._runner.workplace import workplace
from gridfold._system.years.networks import networks_of
from gridfold._weather.layout import load_training_years

with job(snakemake.log):
    study, files = snakemake.params.study, snakemake.output
    plan_networks(
        networks_of(study, load_training_years(snakemake.input)),
        study.solve,
        snakemake.threads,
        files=dict(files.items()),
        work=workplace(snakemake, Path(files.summary).with_name("work")),
    )
