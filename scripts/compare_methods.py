"""Write the comparison's tables and figures."""

import sys

from gridfold._compare.entry import ROUND_COLUMNS, TABLE_COLUMNS, describe
from gridfold._compare.plots import plot_comparison
from gridfold._jobs import job
from gridfold._rounds.store import load
from gridfold._tables import write_csv

with job():
    entries, files = [load(path) for path in snakemake.input], snakemake.output
    write_csv([entry.summary for entry in entries], files.table, TABLE_COLUMNS)
    write_csv([row for entry in entries for row in entry.rounds], files.rounds, ROUND_COLUMNS)
    plot_comparison(entries, dict(files.items()))
    print(describe(entries), file=sys.stderr)
