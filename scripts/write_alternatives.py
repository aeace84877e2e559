"""Put all ends in one table, and draw the ranges."""

import json
from pathlib import Path

import pandas as pd

from gridfold._alternatives.ends import COLUMNS
from gridfold._base.job import job
from gridfold._base.log import logger
from gridfold._base.pickles import load
from gridfold._base.tables import write_csv
from gridfold._report.images import save_image
from gridfold._report.ranges import must_build, range_chart

with job(snakemake.log):
    ends = pd.DataFrame(map(load, snakemake.input.rows), columns=COLUMNS)
    write_csv(ends, snakemake.output.table)
    summary = json.loads(Path(snakemake.input.summary).read_text())
    save_image(range_chart(ends), snakemake.output.plot, summary["synthetic_weather"])
    logger.info("\n".join(must_build(ends)))
