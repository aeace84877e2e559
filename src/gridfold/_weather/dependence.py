"""Fit the `joint` model's copula to history."""

import numpy as np

from gridfold._weather.autoregression import fit_autoregression
from gridfold._weather.copula import Copula
from gridfold._weather.families import bisect
from gridfold._weather.marginals import Marginal
from gridfold._weather.record import DAYS, HOURS, Arrays, Record

_ENOUGH_YEARS = 5
"""From this many years on, history alone gives the spread of the yearly means."""


def fit_dependence(record: Record, marginals: list[Marginal]) -> Arrays:
    """The parameters of a `Copula` for the record's channels."""
    present = record.present
    scores, anomalies = np.zeros_like(record.values), np.zeros_like(record.values)
    for index, marginal in enumerate(marginals):
        held = present[index]
        own, anomalies[index, held] = marginal.departures(*record.own_years(index))
        scores[index, held] = (own - own.mean(axis=1, keepdims=True)) * _emphasis(marginal)
    fitted = fit_autoregression(scores, present) | _yearly_levels(anomalies, present, marginals)
    covariance = Copula(fitted).unmixed_covariance()
    deviation = np.sqrt(np.diag(covariance))
    reached = covariance / np.outer(deviation, deviation)
    wanted = _score_correlation(anomalies, present, marginals, reached)
    wanted -= fitted["levels"] @ fitted["levels"].T
    mixing = _power(wanted, 0.5) @ _power(reached, -0.5) / deviation
    mixing *= np.sqrt(np.diag(wanted) / np.diag(mixing @ covariance @ mixing.T))[:, None]
    return fitted | {"mixing": mixing}


def _emphasis(marginal: Marginal) -> np.ndarray:
    """A weight over (hour), which lets the seasons count in the fit as they do in the output.

    Winter's spells last longer than summer's, and move more energy.
    """
    daily = marginal.hermite[1].reshape(DAYS, 24).mean(axis=1)
    return (daily / daily.mean()).repeat(24) if daily.mean() > 0 else np.ones(HOURS)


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
    anomalies: np.ndarray, present: np.ndarray, marginals: list[Marginal], otherwise: np.ndarray
) -> np.ndarray:
    """The correlation of scores that gives the values the correlation that they have in history.

    The scores' own correlation is too low for that, since zones agree most in the seasons when
    their output varies most. For scores with correlation r, the covariance of the values is the sum
    over degrees m of r^m times the product of their Hermite coefficients.
    """
    products = np.array([year @ year.T for year in anomalies.transpose(1, 0, 2)], dtype=float)
    in_shared_years = np.einsum("yii,jy->ij", products, present)
    scale = np.sqrt(in_shared_years * in_shared_years.T)
    observed = products.sum(axis=0) / np.where(scale > 0, scale, 1)

    series = np.array([marginal.hermite[1:] for marginal in marginals]).transpose(1, 0, 2)
    terms = series @ series.transpose(0, 2, 1)
    deviation = np.sqrt(np.diag(terms.sum(axis=0)))
    degrees = np.arange(1, len(terms) + 1)[:, None, None]

    def shortfall(correlation: np.ndarray) -> np.ndarray:
        return observed * np.outer(deviation, deviation) - (terms * correlation**degrees).sum(
            axis=0
        )

    matched = bisect(shortfall, -np.ones_like(observed), np.ones_like(observed))
    varies = np.array([np.ptp(marginal.quantiles, axis=-1).max() for marginal in marginals]) > [
        1e-6 * np.abs(marginal.quantiles).max() for marginal in marginals
    ]
    known = (scale > 0) & np.outer(varies, varies) & ~np.eye(len(varies), dtype=bool)
    return np.where(known, matched, otherwise)


def _power(symmetric: np.ndarray, exponent: float) -> np.ndarray:
    # Correlations matched pair by pair need not fit together, and duplicates leave no room.
    values, vectors = np.linalg.eigh(symmetric)
    return vectors * np.maximum(values, 1e-5) ** exponent @ vectors.T
