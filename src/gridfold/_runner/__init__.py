"""The glue to Snakemake: the console, the lock, resources, and how jobs start."""
