"""Fit how hours, zones and series move together."""

from gridfold._base.job import job
from gridfold._history.store import load_history
from gridfold._weather.fitting import fit_copula
from gridfold._weather.model import load_model, save_model

with job(snakemake.log):
    model = fit_copula(load_history(snakemake.input.history), load_model(snakemake.input.model))
    save_model(model, snakemake.output.model)
