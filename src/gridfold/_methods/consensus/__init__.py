"""Granfeldt's consensus among segments."""
