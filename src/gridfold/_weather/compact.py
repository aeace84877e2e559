"""Round a `joint` model's parameters, so that its file is small enough to bundle."""

from dataclasses import replace

import numpy as np

from gridfold._weather.model import WeatherModel

_BITS = {"mean": 11, "correction": 11, "top": 9, "mixing": 11, "spans": 15, "coefficients": 15}
"""Means are large beside their changes, and coefficients nearly cancel each other."""
_OTHER_BITS = 7


def compact(model: WeatherModel) -> WeatherModel:
    """The same model with few significant bits in each parameter."""
    *marginals, copula = (
        {name: _round(array, _BITS.get(name, _OTHER_BITS)) for name, array in group.items()}
        for group in (*model.marginals, model.copula)
    )
    return replace(model, marginals=marginals, copula=copula)


def _round(array: np.ndarray, bits: int) -> np.ndarray:
    fraction, exponent = np.frexp(array)
    return np.ldexp(np.round(fraction * 2 ** (bits + 1)), exponent - bits - 1)
