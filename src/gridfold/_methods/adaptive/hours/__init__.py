"""Solving by hours: the interior point solver, as the method `adaptive` calls it."""
