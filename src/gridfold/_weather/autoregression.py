"""Fit the vector autoregression of the normal scores."""

import numpy as np
from statsmodels.regression.linear_model import OLS

from gridfold._base.log import counted
from gridfold._weather.record import HOURS, Arrays

SPANS = np.array(
    [
        *[(0, 0), (1, 1), (2, 2), (3, 3), (4, 6), (7, 12), (13, 23), (24, 24), (25, 25)],
        *[(26, 48), (49, 120), (121, 336), (337, 1008)],
    ]
)
"""Each term is the mean score from its first to its last lag, in hours. Means reach six weeks back
with few coefficients, which carries long calm spells. Lag 0 links blocks of channels."""

_RIDGE = 1e-6
"""Added to every variance, so that constant and duplicate channels leave the fit well posed."""
_FIRST_HOUR = 26
"""Lags wrap round the year, which has a seam. Earlier hours would see it in their short lags."""


def fit_autoregression(scores: np.ndarray, present: np.ndarray) -> Arrays:
    """Coefficients over (term, channel, channel), and a square root of the noise's covariance.

    `scores` is over (channel, year, hour) and `present` over (channel, year). Channels with the
    same years form a block. Blocks with more years come first and drive the later ones that they
    overlap, so that a short record of load costs the weather none of its years.
    """
    count = len(scores)
    coefficients, noise = np.zeros((len(SPANS), count, count)), np.zeros((count, count))
    earlier: list[np.ndarray] = []
    for held in sorted(np.unique(present, axis=0), key=lambda years: -years.sum()):
        block = np.flatnonzero((present == held).all(axis=1))
        years, drivers = held, np.empty(0, int)
        for other in earlier:
            shared = years & present[other[0]]
            if shared.any():
                years, drivers = shared, np.concatenate([drivers, other])
        terms, channels = _regressors(block, drivers, years.sum())
        fitted, covariance = _regress(scores, np.flatnonzero(years), block, terms, channels)
        coefficients[terms[:, None], block, channels[:, None]] = fitted
        noise[np.ix_(block, block)] = np.linalg.cholesky(covariance)
        earlier.append(block)
    return {"spans": SPANS, "coefficients": coefficients, "noise": noise}


def _regressors(
    block: np.ndarray, drivers: np.ndarray, years: int
) -> tuple[np.ndarray, np.ndarray]:
    """The term and the channel of each regressor."""
    both = np.concatenate([block, drivers])
    pairs = [(0, channel) for channel in drivers]
    for term, (first, last) in enumerate(SPANS[1:], start=1):
        # A long mean changes seldom, and a short history cannot tell its coefficients apart.
        if years * HOURS / (last - first + 1) >= 3 * len(both):
            pairs += [(term, channel) for channel in both]
    terms, channels = np.array(pairs).T
    return terms, channels


def _regress(
    scores: np.ndarray,
    years: np.ndarray,
    block: np.ndarray,
    terms: np.ndarray,
    channels: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Least squares over all hours, holding one year's regressors in memory at a time."""
    products = np.zeros((len(terms) + len(block),) * 2)
    longest = SPANS.max() + 1
    for year in counted(years, "Fitting the copula, years", len(years)):
        now = scores[:, year].astype(float)
        sums = np.concatenate([now[:, -longest:], now], axis=1).cumsum(axis=1)[:, _FIRST_HOUR:]
        hours = HOURS - _FIRST_HOUR
        columns = [
            (sums[channel, longest - first :][:hours] - sums[channel, longest - last - 1 :][:hours])
            / (last - first + 1)
            for (first, last), channel in zip(SPANS[terms], channels, strict=True)
        ]
        rows = np.vstack([*columns, now[block, _FIRST_HOUR:]])
        products += rows @ rows.T / (hours * len(years))
    # A square root of the cross products has the least squares solution of the hours themselves.
    root = np.linalg.cholesky(products + _RIDGE * np.eye(len(products))).T
    lagged, current = root[:, : len(terms)], root[:, len(terms) :]
    fitted = OLS(current, lagged, hasconst=False).fit(method="qr").params.reshape(len(terms), -1)
    residuals = current - lagged @ fitted
    return fitted, residuals.T @ residuals
