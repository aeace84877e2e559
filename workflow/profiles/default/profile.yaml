# Applies to every run. Snakemake finds it through the link `profiles` beside the Snakefile.

# The default scheduler starts a MILP solver whenever a job ends.
scheduler: greedy

# With a timespan, Snakemake would wait that long after the last job.
max-jobs-per-timespan: 100/0s

# A killed run resumes with the same command.
rerun-incomplete: true

# Each study has a lock of its own, which ends with its process (workflow/rules/run.smk).
# Snakemake's lock would outlive a killed run.
nolock: true
