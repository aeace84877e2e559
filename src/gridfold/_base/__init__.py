"""Errors, files, logging and processes: what every layer may use."""
