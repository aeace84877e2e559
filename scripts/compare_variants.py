"""Write the sweep's tables and plots."""

from gridfold._jobs import job
from gridfold._rounds.store import load
from gridfold._sweep.plots import lay_out, plot_capacities, plot_cost
from gridfold._sweep.table import capacities_by_variant, sweep_table, technology_totals
from gridfold._tables import write_csv

with job():
    variants, files = snakemake.params.variants, snakemake.output
    outcomes = [load(path) for path in snakemake.input]
    capacities = capacities_by_variant(variants, outcomes)
    totals = technology_totals(capacities)
    write_csv(sweep_table(variants, outcomes, totals), files.table)
    write_csv(capacities, files.capacities)
    plot_cost(lay_out(variants), outcomes, files.cost_plot)
    plot_capacities(lay_out(variants), outcomes, totals, files.capacity_plot)
