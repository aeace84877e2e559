"""Plan for the training years and for those that the earlier steps added."""

from gridfold._base.job import job
from gridfold._reliability.plan import plan_step, with_added_years
from gridfold._reliability.steps import read_steps
from gridfold._runner.workplace import workplace
from gridfold._weather.layout import load_scenarios

with job(snakemake.log):
    files, params = snakemake.input, snakemake.params
    steps = read_steps(files.verdicts)
    training = with_added_years(load_scenarios(files.scenarios), steps, files.model, params.seed)
    plan_step(params.study, training, snakemake.threads, workplace(snakemake), **snakemake.output)
