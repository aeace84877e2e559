"""Dispatch at fixed capacities, by windows or by days, for the rounds and for validation."""
