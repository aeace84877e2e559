"""A user's network in several weather years: where each year's series come from, and its LP."""
