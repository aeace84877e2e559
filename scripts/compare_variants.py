"""Write the sweep's tables and plots."""

from gridfold._base.job import job
from gridfold._base.pickles import load, save
from gridfold._base.tables import write_csv
from gridfold._report.images import save_image
from gridfold._sweep.plots import capacity_chart, cost_chart, for_the_report, lay_out
from gridfold._sweep.table import capacities_by_variant, sweep_table, technology_totals

with job(snakemake.log):
    variants, files = snakemake.params.variants, snakemake.output
    outcomes = [load(path) for path in snakemake.input]
    capacities = capacities_by_variant(variants, outcomes)
    totals = technology_totals(capacities)
    write_csv(sweep_table(variants, outcomes, totals), files.table)
    write_csv(capacities, files.capacities)
    layout, synthetic = lay_out(variants), any(o.summary.get("synthetic_weather") for o in outcomes)
    charts = cost_chart(layout, outcomes), capacity_chart(layout, outcomes, capacities)
    for chart, path in zip(charts, (files.cost_plot, files.capacity_plot), strict=True):
        save_image(chart, path, synthetic)
    save(for_the_report(variants, outcomes, charts), files.for_the_report)
