"""Read the history's files, and write each repair and warning to the data-quality file."""

from gridfold._base.job import job
from gridfold._history.quality import report_findings
from gridfold._history.store import save_history
from gridfold._weather.synthetic import read_with_stand_in

with job(snakemake.log):
    history, findings = read_with_stand_in(**snakemake.params.reading, years=snakemake.params.years)
    save_history(history, snakemake.output.history)
    report_findings(findings, snakemake.output.quality)
