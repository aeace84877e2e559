"""Take from a plan what its operator needs: capacities, target levels and names."""

from gridfold._base.job import job
from gridfold._base.pickles import save
from gridfold._validation.plans import fixed_plan_from_files

with job(snakemake.log):
    fixed_plan, problem = fixed_plan_from_files(**snakemake.input)
    save(fixed_plan, snakemake.output.fixed_plan)
    save(problem, snakemake.output.problem)
