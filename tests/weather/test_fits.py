"""The fits against SciPy's and statsmodels' own."""

import numpy as np
import pytest
from scipy import optimize, stats
from statsmodels.tsa.vector_ar.var_model import VAR, VARProcess

from gridfold._weather.autoregression import SPANS, fit_autoregression
from gridfold._weather.copula import Copula
from gridfold._weather.families import (
    CALM,
    fit_beta,
    fit_truncated_weibull,
    fit_weibull,
    truncated_weibull_quantile,
)


@pytest.mark.parametrize(("shape", "count"), [(0.8, 8), (1.7, 30), (6.0, 500)])
def test_weibull_agrees_with_scipy(shape, count):
    samples = stats.weibull_min(shape, scale=0.3).rvs((3, count), random_state=1).clip(CALM)
    expected = np.array([stats.weibull_min.fit(row, floc=0) for row in samples])
    np.testing.assert_allclose(np.transpose(fit_weibull(samples)), expected[:, [0, 2]], rtol=1e-3)


@pytest.mark.parametrize(("alpha", "beta"), [(0.8, 3), (5, 2)])
@pytest.mark.filterwarnings("ignore:invalid value encountered in sqrt")
def test_beta_agrees_with_scipy(alpha, beta):
    samples = stats.beta(alpha, beta).rvs(30, random_state=2)
    expected = stats.beta.fit(samples, floc=0, fscale=1, method="MM")[:2]
    np.testing.assert_allclose(fit_beta(samples), expected, rtol=1e-3)


@pytest.mark.parametrize(("shape", "scale"), [(1.5, 0.7), (2.5, 0.1)])
def test_truncated_weibull_has_the_greatest_likelihood_of_scipys(shape, scale):
    def family(shape, scale):
        return stats.truncweibull_min(shape, 0, 1 / scale, scale=scale)

    samples = family(shape, scale).rvs(400, random_state=3)
    expected = optimize.fmin(lambda p: -family(*p).logpdf(samples).sum(), [shape, scale], disp=0)
    fitted, rate = fit_truncated_weibull(samples)
    np.testing.assert_allclose([fitted, rate ** (-1 / fitted)], expected, rtol=2e-3)
    shares = np.array([0.01, 0.5, 0.99])
    quantiles = truncated_weibull_quantile(shares, fitted, rate)
    np.testing.assert_allclose(quantiles, family(*expected).ppf(shares), rtol=2e-3)


def test_the_paper_model_holds_scipys_fit_of_each_hour(history, models):
    model = models["paper"]
    fitted = dict(zip([(c.series, c.node) for c in model.channels], model.marginals, strict=True))
    hour = 4332
    wind, solar = (history[name].sel(hour=hour, node="south").values for name in ("wind", "solar"))
    shape, _, scale = stats.weibull_min.fit(wind.clip(CALM), floc=0)
    alpha, beta, *_ = stats.beta.fit(solar, floc=0, fscale=1, method="MM")
    ours = [fitted["wind", "south"][name][hour] for name in ("shape", "scale")]
    ours += [fitted["solar", "south"][name][hour] for name in ("alpha", "beta")]
    np.testing.assert_allclose(ours, [shape, scale, alpha, beta], rtol=2e-3)


def test_the_autoregression_is_statsmodels_var_on_all_hours():
    noise = np.random.default_rng(4).standard_normal((8760, 2))
    scores = np.zeros((8760, 2))
    for hour in range(1, 8760):
        scores[hour] = [[0.7, 0.2], [-0.1, 0.5]] @ scores[hour - 1] + noise[hour]
    means = [
        np.mean([np.roll(scores, lag, axis=0) for lag in range(first, last + 1)], axis=0)
        for first, last in SPANS[4:]
    ]
    expected = VAR(scores[23:], exog=np.hstack(means)[23:]).fit(3, trend="n")
    fitted = fit_autoregression(scores.T[:, None], np.ones((2, 1), bool))
    np.testing.assert_allclose(fitted["coefficients"][1:4], expected.coefs, atol=1e-4)
    long_terms = np.hstack(fitted["coefficients"][4:])
    np.testing.assert_allclose(long_terms, expected.coefs_exog, atol=2e-3)
    covariance = fitted["noise"] @ fitted["noise"].T
    np.testing.assert_allclose(covariance, expected.sigma_u_mle, atol=1e-4)


def test_drawn_scores_have_the_covariances_that_statsmodels_derives():
    coefficients = np.array([[[0.7, 0.2], [-0.1, 0.5]], [[0.1, 0.0], [0.0, 0.2]]])
    noise = np.array([[1.0, 0], [0.5, 0.7]])
    copula = Copula(
        {
            "spans": SPANS[1:3],
            "coefficients": coefficients,
            "noise": noise,
            "own_level": np.ones(2),
            "levels": np.zeros((2, 1)),
            "mixing": np.array([np.eye(2)] * 2),
        }
    )
    expected = VARProcess(coefficients, None, noise @ noise.T).acf(1)
    np.testing.assert_allclose(copula.unmixed_covariance(), expected[0], rtol=1e-5)
    scores = copula.draw([np.random.default_rng(seed) for seed in range(20)], np.zeros((20, 1)))
    lagged = np.einsum("yih,yjh->ij", scores, np.roll(scores, 1, axis=2)) / (20 * 8760)
    np.testing.assert_allclose(lagged, expected[1], atol=0.06)
