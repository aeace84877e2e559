"""Near-optimal alternatives: the least and the most of each group of capacities, proven."""
