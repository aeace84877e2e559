"""Capacity expansion plans that are checked hour by hour, with a proven gap."""
