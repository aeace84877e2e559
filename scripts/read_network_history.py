"""Read the history of a user's network, from its yearly files or from those that it follows."""

from gridfold._base.job import job
from gridfold._history.quality import report_findings
from gridfold._history.store import save_history
from gridfold._system.stages import history_of

with job(snakemake.log):
    history, findings = history_of(snakemake.params.study)
    save_history(history, snakemake.output.history)
    report_findings(findings, snakemake.output.quality)
