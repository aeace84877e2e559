"""Confidence intervals, and the sharing out of years."""

import numpy as np
import pytest

from gridfold._runner.shares import job_shares
from gridfold._validation.estimates import expectation, share


def test_few_years_get_students_interval():
    # t(0.975, 2) = 4.303, and the standard error is 1 / sqrt(3).
    half = 4.302653 / np.sqrt(3)
    assert expectation([9, 10, 11], 0.95) == pytest.approx((10, 10 - half, 10 + half))


def test_intervals_cover_the_mean_of_rare_large_losses():
    random = np.random.default_rng(0)
    samples = random.exponential(100, (100, 100)) * (random.random((100, 100)) < 0.15)
    estimates = [expectation(sample, 0.95) for sample in samples]
    assert sum(estimate.low <= 15 <= estimate.high for estimate in estimates) >= 90


def test_years_that_never_fail_bound_only_the_share():
    assert expectation([0] * 100, 0.95) == (0, None, None)
    assert share([False] * 100, 0.95) == pytest.approx((0, 0, 1 - 0.025 ** (1 / 100)))


@pytest.mark.parametrize("years", [0, 1, 2, 7, 100, 101])
@pytest.mark.parametrize("effort", [1, 40])
def test_each_year_is_in_one_job(years, effort):
    shares = job_shares(years, effort)
    assert [year for own in shares for year in own] == list(range(years))
    assert all(0 < len(own) <= 25 for own in shares)
