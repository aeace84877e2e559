"""Write the sweep's tables and plots."""

from gridfold._base.job import job
from gridfold._base.pickles import load
from gridfold._base.tables import write_csv
from gridfold._sweep.plots import lay_out, plot_capacities, plot_cost
from gridfold._sweep.table import capacities_by_variant, sweep_table, technology_totals

with job(snakemake.log):
    variants, files = snakemake.params.variants, snakemake.output
    outcomes = [load(path) for path in snakemake.input]
    capacities = capacities_by_variant(variants, outcomes)
    totals = technology_totals(capacities)
    write_csv(sweep_table(variants, outcomes, totals), files.table)
    write_csv(capacities, files.capacities)
    plot_cost(lay_out(variants), outcomes, files.cost_plot)
    plot_capacities(lay_out(variants), outcomes, totals, files.capacity_plot)
