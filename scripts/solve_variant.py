"""Solve one variant of the sweep, from its neighbour's partition."""

from gridfold._base.job import job
from gridfold._base.pickles import load, save
from gridfold._runner.workplace import workplace
from gridfold._sweep.solve import solve_variant
from gridfold._weather.layout import load_training_years

with job(snakemake.log):
    files = snakemake.input
    scenarios = load_training_years(files)
    neighbour = load(files.neighbour) if files.neighbour else None
    outcome = solve_variant(
        snakemake.params.variant, scenarios, neighbour, snakemake.threads, workplace(snakemake)
    )
    save(outcome, snakemake.output.outcome)
