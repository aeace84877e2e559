"""Solve a network's own model, or its weather years together, and store the plan."""

from pathlib import Path

from gridfold._base.job import job
from gridfold._base.pickles import load
from gridfold._plan.solve import plan_networks
from gridfold._system.years.networks import networks_of
from gridfold._weather.layout import load_training_years

with job(snakemake.log):
    study, files = snakemake.params.study, snakemake.output
    plan_networks(
        networks_of(study, load_training_years(snakemake.input)),
        study.solve,
        snakemake.threads,
        files=dict(files.items()),
        built={Path(file).stem: load(file) for file in snakemake.input.years},
        iterate_file=Path(files.summary).with_name("work") / "iterate.pickle",
    )
