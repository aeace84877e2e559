# Submits the heavy jobs to SLURM. workflow/rules/resources.smk estimates what each one needs.
executor: slurm
jobs: 100
local-cores: 2

# Each new attempt asks for twice the memory and time, up to a day.
retries: 2

# A shared file system may take a while to show a file that another node wrote.
latency-wait: 60

# A round waits for the one before it, so the plugin's first wait of 40 s would dominate.
slurm-init-seconds-before-status-checks: 5
seconds-between-status-checks: 5

# On the command line, a shell would expand a $ in a path or a name.
slurm-pass-command-as-script: true

# The jobs' logs hold the line of each round.
slurm-keep-successful-logs: true
