"""Start the jobs of a local run from one process that has imported the libraries already."""
