"""The generator of Urso and Riccardi's appendix A, as published.

Each wind or solar series is fitted at each node alone, with one distribution for each hour of the
year. Load and other series are real years.
"""

import numpy as np
from scipy.special import betainc, betaincinv, log_ndtr, ndtr, ndtri

from gridfold._base.errors import GridfoldError
from gridfold._weather.families import CALM, fit_beta, fit_weibull
from gridfold._weather.record import HOURS, PER_UNIT_ROLES, Arrays, Channel, WeatherRecord


def fit_paper_marginal(channel: Channel, years: list[int], values: np.ndarray) -> Arrays:
    """The parameters of one channel over (hour), from its values over (year, hour)."""
    if channel.role not in PER_UNIT_ROLES:
        return {"years": np.array(years), "values": values}
    if len(years) < 2:
        raise GridfoldError(
            f"scenarios.model: paper needs at least 2 years of history, and {channel.series} at "
            f"{channel.node} has only {years[0]}. Add years, or use the model joint."
        )
    # An hour that is the same in all years, such as the night, has no distribution to fit.
    fixed = {"fixed": np.where(np.ptp(values, axis=0) == 0, values[0], np.nan)}
    if channel.role == "wind":
        return fixed | dict(zip(("shape", "scale"), fit_weibull(values.T), strict=True))
    return fixed | dict(zip(("alpha", "beta"), fit_beta(values.T), strict=True))


def fit_paper_copula(record: WeatherRecord, marginals: list[Arrays]) -> Arrays:
    """For each channel by its number, a root over (year, hour) of the scores' covariance."""
    roots = {}
    for index, fitted in enumerate(marginals):
        if "fixed" not in fitted:
            continue
        _, values = record.own_years(index)
        if "shape" in fitted:
            shares = -np.expm1(-((np.maximum(values, CALM) / fitted["scale"]) ** fitted["shape"]))
        else:
            shares = betainc(fitted["alpha"], fitted["beta"], values)
        scores = ndtri(np.clip(shares, 1e-4, 1 - 1e-4))
        roots[str(index)] = (scores - scores.mean(axis=0)) / np.sqrt(len(values) - 1)
    return roots


def draw_paper_year(
    marginals: list[Arrays], roots: Arrays, generator: np.random.Generator
) -> np.ndarray:
    """One year over (channel, hour)."""
    real_years = sorted({year for fitted in marginals for year in fitted.get("years", [])})
    # Each channel takes the first year of this order that it has: the same one, where they can.
    order = generator.permutation(real_years).tolist()
    year = np.empty((len(marginals), HOURS))
    for index, fitted in enumerate(marginals):
        if "years" in fitted:
            year[index] = fitted["values"][np.argmin([order.index(y) for y in fitted["years"]])]
            continue
        root = roots[str(index)]
        free = np.isnan(fitted["fixed"])
        scores = (generator.standard_normal(len(root)) @ root)[free]
        year[index] = fitted["fixed"]
        if "shape" in fitted:
            drawn = fitted["scale"][free] * (-log_ndtr(-scores)) ** (1 / fitted["shape"][free])
        else:
            drawn = betaincinv(fitted["alpha"][free], fitted["beta"][free], ndtr(scores))
        year[index, free] = np.minimum(drawn, 1)
    return year
