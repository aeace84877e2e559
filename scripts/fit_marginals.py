"""Fit the distribution of each series at each node in each hour of the year."""

from gridfold._base.job import job
from gridfold._base.log import logger
from gridfold._history.store import load_history
from gridfold._weather.fitting import cautions, fit_marginals
from gridfold._weather.model import save_model

with job(snakemake.log):
    history = load_history(snakemake.input.history)
    model = fit_marginals(history, snakemake.wildcards.model, snakemake.params.kind)
    save_model(model, snakemake.output.model)
    for caution in cautions(history):
        logger.warning(f"gridfold: warning: {caution}")
