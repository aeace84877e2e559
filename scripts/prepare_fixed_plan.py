"""Take from a plan what its operator needs: capacities, target levels and names."""

from gridfold._base.job import job
from gridfold._base.pickles import save
from gridfold._system.years.networks import networks_of
from gridfold._validation.plans import brought_fixed_plan, stored_fixed_plan
from gridfold._weather.layout import load_training_years

with job(snakemake.log):
    study, files = snakemake.params.study, snakemake.input
    if study.validation.capacities:
        networks = networks_of(study, load_training_years(files))
        fixed_plan, years = brought_fixed_plan(networks, files.capacities)
    else:
        fixed_plan, years = stored_fixed_plan(files.summary, study.own_model)
    save(fixed_plan, snakemake.output.fixed_plan)
    save(years, snakemake.output.years)
