"""Read the history's files, and write each repair and warning to the data-quality file."""

import sys

from gridfold._history.quality import digest, write_findings
from gridfold._history.read import read_history
from gridfold._history.store import save_history
from gridfold._jobs import job

with job():
    history, findings = read_history(**snakemake.params.reading, years=snakemake.params.years)
    save_history(history, snakemake.output.history)
    write_findings(findings, snakemake.output.quality)
    if findings:
        print(*digest(findings), f"See {snakemake.output.quality}.", sep="\n", file=sys.stderr)
