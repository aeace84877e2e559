"""Draw the synthetic history from the bundled model."""

from gridfold._base.job import job
from gridfold._history.quality import write_findings
from gridfold._history.store import save_history
from gridfold._weather.synthetic import synthetic_history

with job(snakemake.log):
    history = synthetic_history(snakemake.params.nodes, snakemake.params.uses)
    save_history(history, snakemake.output.history)
    write_findings([], snakemake.output.quality)
