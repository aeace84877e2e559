"""Solving by hours, as one round of the method `adaptive`."""
