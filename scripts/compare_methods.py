"""Write the comparison's tables and figures."""

from gridfold._base.job import job
from gridfold._base.log import logger
from gridfold._base.pickles import load
from gridfold._base.tables import write_csv
from gridfold._compare.entry import ROUND_COLUMNS, TABLE_COLUMNS, describe
from gridfold._compare.plots import plot_comparison

with job(snakemake.log):
    entries, files = [load(path) for path in snakemake.input], snakemake.output
    write_csv([entry.summary for entry in entries], files.table, TABLE_COLUMNS)
    write_csv([row for entry in entries for row in entry.rounds], files.rounds, ROUND_COLUMNS)
    plot_comparison(entries, dict(files.items()))
    logger.info(describe(entries))
