"""Write the report, and the settings and versions behind it."""

from gridfold._base.job import job
from gridfold._report.provenance import write_provenance
from gridfold._report.report import write_report

with job(snakemake.log):
    settings, output = snakemake.params.settings, snakemake.output
    write_provenance(settings, output.config, output.versions)
    write_report(settings, **snakemake.input, page=output.page, figure=output.figure)
