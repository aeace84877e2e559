"""Knots: evenly spaced dates at which seasonal parameters are kept."""

import numpy as np

from gridfold._weather.record import DAYS


def knot_days(knots: int) -> np.ndarray:
    """The day of the year of each knot: the middles of equal parts."""
    return (np.arange(knots) + 0.5) * DAYS / knots - 0.5


def knot_weights(knots: int) -> np.ndarray:
    """Linear interpolation round the year, over (day, knot)."""
    distance = np.abs(np.arange(DAYS)[:, None] - knot_days(knots))
    weights = np.maximum(1 - np.minimum(distance, DAYS - distance) * knots / DAYS, 0)
    return weights / weights.sum(axis=1, keepdims=True)
