"""Time series aggregation into groups of hours, refined by prices."""
