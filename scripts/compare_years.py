"""Set the weather years side by side, in a table and a plot."""

import pandas as pd

from gridfold._base.job import job
from gridfold._base.tables import write_csv
from gridfold._report.images import save_image
from gridfold._report.plots import read_summary
from gridfold._report.weather_years import year_chart, year_table

with job(snakemake.log):
    files = snakemake.input
    summary, adequacy = read_summary(files.summary), pd.read_csv(files.adequacy)
    years = year_table(summary, read_summary(files.validation), adequacy)
    write_csv(years, snakemake.output.table)
    save_image(year_chart(years), snakemake.output.plot, summary["synthetic_weather"])
