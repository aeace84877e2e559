"""Compare both weather models with history, in plots and a table."""

from gridfold._base.job import job
from gridfold._base.tables import write_csv
from gridfold._history.store import load_history
from gridfold._weather.evidence import COLUMNS, gather_evidence
from gridfold._weather.model import load_model
from gridfold._weather.plots import save_plots

with job(snakemake.log):
    history, model = load_history(snakemake.input.history), load_model(snakemake.input.model)
    evidence = gather_evidence(history, model, snakemake.params.seed, snakemake.params.years)
    write_csv(evidence.rows(), snakemake.output.table, COLUMNS)
    save_plots(evidence, snakemake.output)
