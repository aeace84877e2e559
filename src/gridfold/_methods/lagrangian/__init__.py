"""Granfeldt's Lagrangian relaxation of the links between segments."""
