"""`gridfold serve`: a local page to set a study up, run it and compare its runs."""
