"""Weibull and Beta distributions, fitted to many samples at once.

Every fit reduces the last axis of its samples, and keeps the others.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import exprel

CALM = 5e-4
"""Wind below this is fitted as this: the likelihood needs a logarithm, and data has 3 decimals."""

_RATES = np.sinh(np.linspace(-7, 5, 4001))
_MEANS_AT_RATES = (1 - 1 / exprel(_RATES)) / _RATES


def bisect(
    falling: Callable[[np.ndarray], np.ndarray], low: np.ndarray, high: np.ndarray, steps: int = 22
) -> np.ndarray:
    """Elementwise roots of a falling function, or the nearer limit where there is none.

    SciPy's elementwise root finder would do, but sampling jobs cannot afford to import it.
    """
    for _ in range(steps):
        middle = (low + high) / 2
        above = falling(middle) > 0
        low, high = np.where(above, middle, low), np.where(above, high, middle)
    return (low + high) / 2


def fit_weibull(samples: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The shape and scale of greatest likelihood."""
    samples = np.maximum(samples, CALM)
    largest = samples.max(axis=-1)
    shape, rate = _most_likely(samples / largest[..., None], np.reciprocal, steepest=1e4)
    return shape, largest * rate ** (-1 / shape)


def fit_truncated_weibull(samples: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The shape k and rate r of greatest likelihood on [0, 1].

    The distribution function is (1 - exp(-r x^k)) / (1 - exp(-r)). A positive rate is the Weibull
    of scale r^(-1/k) cut off at 1. A negative rate carries the family on to output that piles up
    at full power, where no positive rate has the greatest likelihood.
    """
    # The limit on the shape keeps the rate within single precision.
    return _most_likely(np.clip(samples, CALM, 1), _truncated_rate, steepest=11)


def truncated_weibull_quantile(
    share: np.ndarray, shape: np.ndarray, rate: np.ndarray
) -> np.ndarray:
    """The value below which `share` of the distribution lies."""
    rate = np.where(np.abs(rate) < 1e-9, 1e-9, rate)
    return (-np.log1p(share * np.expm1(-rate)) / rate) ** (1 / shape)


def fit_beta(samples: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Alpha and beta by moments. Samples without variance get a narrow peak in their place."""
    mean = np.clip(samples.mean(axis=-1), 1e-6, 1 - 1e-6)
    variance = np.maximum(samples.var(axis=-1), 1e-30)
    concentration = np.clip(mean * (1 - mean) / variance - 1, 1e-2, 1e6)
    return mean * concentration, (1 - mean) * concentration


def _most_likely(
    samples: np.ndarray, rate_for: Callable[[np.ndarray], np.ndarray], steepest: float
) -> tuple[np.ndarray, np.ndarray]:
    """Solve for the shape, given the best rate as a function of the mean of x^shape."""
    logs = np.log(samples)
    mean_log = logs.mean(axis=-1)

    def slope(log_shape: np.ndarray) -> np.ndarray:
        shape = np.exp(log_shape)
        powers = np.exp(shape[..., None] * logs)
        return 1 / shape + mean_log - rate_for(powers.mean(axis=-1)) * (powers * logs).mean(axis=-1)

    low, high = (np.full(mean_log.shape, np.log(limit)) for limit in (0.05, steepest))
    shape = np.exp(bisect(slope, low, high))
    return shape, rate_for(np.exp(shape[..., None] * logs).mean(axis=-1))


def _truncated_rate(mean: np.ndarray) -> np.ndarray:
    """The rate at which an exponential distribution cut off at 1 has this mean."""
    tabled = np.interp(-mean, -_MEANS_AT_RATES, _RATES)
    # Beyond the table the cut removes less than rounding does.
    return np.where(mean < _MEANS_AT_RATES[-1], 1 / mean, tabled)
