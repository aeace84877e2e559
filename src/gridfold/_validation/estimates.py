"""Means over years, with confidence intervals."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

RESAMPLES = 2000


class Estimate(NamedTuple):
    """`low` and `high` are None where the years do not allow an interval."""

    mean: float
    low: float | None = None
    high: float | None = None


def expectation(values: ArrayLike, confidence: float, least: float = 0.0) -> Estimate:
    """The mean of independent years, of a quantity that cannot lie below `least`.

    Shortfalls are mostly 0 and now and then large, and Student's interval then ends too low.
    So each end is the farther of Student's and of the bias-corrected bootstrap's.
    Years that are all alike, such as years that never fail, say nothing about the spread.
    """
    sample = np.asarray(values, float)
    mean = float(sample.mean())
    if np.ptp(sample) <= 1e-9 * abs(mean):
        return Estimate(mean)
    student = stats.t.interval(confidence, len(sample) - 1, mean, stats.sem(sample))
    resampled = stats.bootstrap(
        (sample,), np.mean, n_resamples=RESAMPLES, confidence_level=confidence, rng=0
    ).confidence_interval
    low, high = np.fmin(student[0], resampled.low), np.fmax(student[1], resampled.high)
    return Estimate(mean, max(float(low), least), float(high))


def share(flags: ArrayLike, confidence: float) -> Estimate:
    """The share of years with a flag, and Clopper and Pearson's exact interval."""
    sample = np.asarray(flags, bool)
    interval = stats.binomtest(int(sample.sum()), len(sample)).proportion_ci(confidence)
    return Estimate(float(sample.mean()), float(interval.low), float(interval.high))
