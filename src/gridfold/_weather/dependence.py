"""Fit the `joint` model's copula to history."""

import numpy as np

from gridfold._weather.autoregression import fit_autoregression
from gridfold._weather.copula import Copula
from gridfold._weather.factors import find_factors
from gridfold._weather.families import bisect
from gridfold._weather.marginals import Marginal
from gridfold._weather.record import Arrays, WeatherRecord
from gridfold._weather.seasons import knot_weights

_SEASONS = 6
_ENOUGH_YEARS = 5
"""From this many years on, history alone gives the spread of the yearly means."""


def fit_dependence(record: WeatherRecord, marginals: list[Marginal]) -> Arrays:
    """The parameters of a `Copula` for the record's channels."""
    present = record.present
    scores, anomalies = np.zeros_like(record.values), np.zeros_like(record.values)
    for index, marginal in enumerate(marginals):
        held = present[index]
        own, anomalies[index, held] = marginal.departures(*record.own_years(index))
        scores[index, held] = own - own.mean(axis=1, keepdims=True)
    loadings = find_factors(record, scores)
    is_reduced, leaders = loadings.shape[1] < len(loadings), np.abs(loadings).argmax(axis=0)
    if is_reduced:
        scores = np.tensordot(loadings.T.astype(np.float32), scores, axes=1)
    fitted = fit_autoregression(scores, present[leaders]) | _yearly_levels(
        anomalies, present, marginals
    )
    fitted["own_level"] = fitted["own_level"][leaders]
    covariance = Copula(fitted).unmixed_covariance()
    mixing, unknown = (
        [],
        _correlation(
            loadings @ covariance @ loadings.T + 1e-12 * is_reduced * np.eye(len(loadings))
        ),
    )
    for weights in knot_weights(_SEASONS).repeat(24, axis=0).T:
        wanted = _score_correlation(anomalies, present, marginals, weights)
        wanted = np.where(np.isnan(wanted), unknown, wanted) - fitted["levels"] @ fitted["levels"].T
        mixing.append(
            _spread(covariance, wanted, loadings) if is_reduced else _mixing(covariance, wanted)
        )
    return fitted | {"mixing": np.array(mixing)}


def _mixing(covariance: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """The matrix that turns one covariance into the other, and moves each channel little."""
    reached = _correlation(covariance)
    mixing = _power(wanted, 0.5) @ _power(reached, -0.5) / np.sqrt(np.diag(covariance))
    return mixing * np.sqrt(np.diag(wanted) / np.diag(mixing @ covariance @ mixing.T))[:, None]


def _spread(covariance: np.ndarray, wanted: np.ndarray, loadings: np.ndarray) -> np.ndarray:
    """The matrix that gives each channel its regression on the factors, at its full variance."""
    wanted = _power(wanted, 1.0)
    of_factors = loadings.T @ wanted @ loadings
    mixing = (
        wanted
        @ loadings
        @ np.linalg.solve(
            of_factors,
            np.sqrt(np.diag(of_factors))[:, None] * _mixing(covariance, _correlation(of_factors)),
        )
    )
    return mixing * np.sqrt(np.diag(wanted) / np.diag(mixing @ covariance @ mixing.T))[:, None]


def _yearly_levels(anomalies: np.ndarray, present: np.ndarray, marginals: list[Marginal]) -> Arrays:
    """A root of the covariance of the years' mean scores, and the autoregression's part in them."""
    slopes = np.array([[marginal.hermite[1].mean()] for marginal in marginals])
    means = anomalies.mean(axis=2, dtype=float) / np.where(slopes > 0, slopes, np.inf)
    counts = present.sum(axis=1, keepdims=True)
    centred = present * (means - means.sum(axis=1, keepdims=True) / counts)
    evidence = np.maximum(counts, _ENOUGH_YEARS) - 1
    levels = centred / np.sqrt(evidence)
    # A score's variance is 1, and the hours of a year need some of it.
    levels /= np.maximum(np.linalg.norm(levels, axis=1, keepdims=True) / 0.95, 1)
    return {"levels": levels, "own_level": np.sqrt(1 - (counts - 1) / evidence)[:, 0]}


def _score_correlation(
    anomalies: np.ndarray, present: np.ndarray, marginals: list[Marginal], weights: np.ndarray
) -> np.ndarray:
    """The correlation of scores that gives the values the correlation that they have in history.

    Hours count by their `weights`. For scores with correlation r, the covariance of the values is
    the sum over degrees m of r^m times the product of their Hermite coefficients. The result is
    NaN for channels that share no year, or do not vary.
    """
    hours = np.flatnonzero(weights)
    root = np.sqrt(weights[hours])
    years = (year[:, hours] * root for year in anomalies.transpose(1, 0, 2))
    products = np.array([year @ year.T for year in years])
    in_shared_years = np.einsum("yii,jy->ij", products, present)
    scale = np.sqrt(in_shared_years * in_shared_years.T)
    observed = products.sum(axis=0) / np.where(scale > 0, scale, 1)

    series = np.stack([marginal.hermite[:, hours] * root for marginal in marginals], axis=1)
    terms = series @ series.transpose(0, 2, 1)
    deviation = np.sqrt(np.diag(terms[1:].sum(axis=0)))
    degrees = np.arange(1, len(terms))[:, None, None]

    def shortfall(correlation: np.ndarray) -> np.ndarray:
        reached = (terms[1:] * correlation**degrees).sum(axis=0)
        return observed * np.outer(deviation, deviation) - reached

    matched = bisect(shortfall, -np.ones_like(observed), np.ones_like(observed))
    varies = deviation > 1e-6 * np.sqrt(np.diag(terms[0]))
    matched[(scale == 0) | ~np.outer(varies, varies)] = np.nan
    np.fill_diagonal(matched, 1)
    return matched


def _correlation(covariance: np.ndarray) -> np.ndarray:
    deviation = np.sqrt(np.diag(covariance))
    return covariance / np.outer(deviation, deviation)


def _power(symmetric: np.ndarray, exponent: float) -> np.ndarray:
    # Correlations matched pair by pair need not fit together, and duplicates leave no room.
    values, vectors = np.linalg.eigh(symmetric)
    return vectors * np.maximum(values, 1e-5) ** exponent @ vectors.T
