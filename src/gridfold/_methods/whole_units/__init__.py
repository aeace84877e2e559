"""Capacities in whole units: round the relaxed plan, and branch where that is not enough."""
