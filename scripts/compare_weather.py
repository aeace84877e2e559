"""Compare both weather models with history, in plots and a table."""

from gridfold._base.job import job
from gridfold._base.pickles import save
from gridfold._base.tables import write_csv
from gridfold._history.store import load_history
from gridfold._report.images import save_image
from gridfold._report.weather_fit import weather_charts
from gridfold._weather.evidence import COLUMNS, gather_evidence
from gridfold._weather.model import load_model

with job(snakemake.log):
    history, model = load_history(snakemake.input.history), load_model(snakemake.input.model)
    evidence = gather_evidence(history, model, snakemake.params.seed, snakemake.params.years)
    write_csv(evidence.rows(), snakemake.output.table, COLUMNS)
    for chart in (charts := weather_charts(evidence)):
        save_image(chart, snakemake.output[chart.name], evidence.synthetic)
    save(charts, snakemake.output.charts)
