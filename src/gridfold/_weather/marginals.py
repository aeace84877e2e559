"""The `joint` model's distribution of one channel in each hour of the year.

A family is fitted for each hour of the day at a few dates (knots), pooled over the days around
them, and its quantiles are interpolated between the knots. One monotone correction of the normal
scores then gives the whole year the distribution, and exactly the mean, that history has.
"""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numpy.polynomial.hermite_e import hermevander
from scipy.special import betaincinv, factorial, ndtr, ndtri

from gridfold._config.scenarios import MarginalKind
from gridfold._weather.families import (
    bisect,
    fit_beta,
    fit_truncated_weibull,
    truncated_weibull_quantile,
)
from gridfold._weather.record import DAYS, HOURS, PER_UNIT_ROLES, Arrays
from gridfold._weather.seasons import knot_days, knot_weights
from gridfold._weather.weekdays import find_weekdays, fit_calendar

STEP = 0.25
SCORES = np.arange(-4, 4 + STEP, STEP)
"""The normal scores at which the corrected quantiles are kept."""
RAW_SCORES = np.arange(-6, 6 + STEP, STEP)
"""The same before the correction, where history may lie far out in a family's tail."""
TWILIGHT = 0.01
"""Solar output below this says nothing about the clouds."""
HERMITE_TERMS = 5


@dataclass(frozen=True)
class Marginal:
    """Turns the normal scores of one channel into its values."""

    parameters: Arrays

    @cached_property
    def quantiles(self) -> np.ndarray:
        """Values at `SCORES`, over (knot, hour of the day, score), before the calendar's part."""
        return _corrected(_family_quantiles(self.parameters), self.parameters["correction"])

    @cached_property
    def hermite(self) -> np.ndarray:
        """The value as a series in orthonormal polynomials of the score, over (degree, hour).

        Degree 0 is the mean, and the squares of the others add up to the variance.
        """
        return (_each_hour(self.quantiles @ _HERMITE_WEIGHTS).T * _lit(self.parameters)).copy()

    def values(self, scores: np.ndarray, weekdays: np.ndarray) -> np.ndarray:
        """One year over (hour), from its scores over (hour) and its weekdays over (day)."""
        mean, slope = self.hermite[:2].mean(axis=1)
        if slope > 0:
            # The year's mean score alone is to set its mean value, as it did in the fit. Chance
            # would add a second spread between years, since winter scores count for more.
            excess = self._quantile(scores).mean() - mean - slope * scores.mean()
            scores = scores - np.clip(excess / slope, -STEP, STEP)
        calendar = _calendar_part(self.parameters, weekdays)
        return np.clip(self._quantile(scores) + calendar, *self.parameters["limits"])

    def _quantile(self, scores: np.ndarray) -> np.ndarray:
        place = (np.clip(scores, SCORES[0], SCORES[-1] - 1e-6) - SCORES[0]) / STEP
        below = place.astype(int)
        table, values = self.quantiles.ravel(), np.zeros(HOURS)
        for row, weight in _nearest_rows(len(self.quantiles)):
            cell = row * len(SCORES) + below
            low = table[cell]
            values += weight * (low + (place - below) * (table[cell + 1] - low))
        return values * _lit(self.parameters)

    def departures(self, years: list[int], values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The normal scores of history over (year, hour), and its distances from the mean."""
        if "week" in self.parameters:
            weekdays = find_weekdays(years, values.reshape(-1, DAYS, 24))
            values = values - _calendar_part(self.parameters, weekdays)
        scores = np.zeros_like(values)
        telling = np.flatnonzero(_telling(self.parameters, self.quantiles, SCORES))
        if telling.size:
            table = _each_hour(self.quantiles)[telling]
            for year, row in zip(scores, values, strict=True):
                # The sky has a state by night too: bridge it from dusk to dawn.
                known = _invert(table, SCORES, row[telling])
                year[:] = np.interp(np.arange(HOURS), telling, known, period=HOURS)
        return scores, values - self.hermite[0]


def fit_marginal(role: str, years: list[int], values: np.ndarray, kind: MarginalKind) -> Arrays:
    """The parameters of one channel, from its values over (year, hour)."""
    lowest = 0 if values.min() >= 0 else -np.inf
    fitted = {"limits": np.array([lowest, 1 if role in PER_UNIT_ROLES else np.inf])}
    if np.ptp(values) == 0:
        flat = np.full((1, 24, len(RAW_SCORES)), values[0, 0])
        return fitted | {"empirical": flat, "correction": SCORES}
    days = values.reshape(-1, DAYS, 24)
    if role == "load":
        weekdays = find_weekdays(years, days)
        fitted["week"], fitted["holidays"] = fit_calendar(days, weekdays)
        values = values - _calendar_part(fitted, weekdays)
    if role == "solar":
        fitted["night"] = _night(days)
    fitted |= _fit_family(role, values.reshape(days.shape), kind)
    return fitted | {"correction": _fit_correction(fitted, values)}


def _fit_family(role: str, days: np.ndarray, kind: MarginalKind) -> Arrays:
    # Short histories pool more days, or a calm fortnight would become part of the climate.
    knots, reach = (12, 45) if role == "wind" else (24, 15)
    reach = round(max(reach / np.sqrt(len(days)), DAYS / knots / 2))
    centres = np.round(knot_days(knots)).astype(int)
    windows = (centres[:, None] + np.arange(-reach, reach + 1)) % DAYS
    pooled = days[:, windows].transpose(1, 3, 0, 2).reshape(knots, 24, -1)
    if kind == "empirical" or role == "other":
        quantiles = np.quantile(pooled, ndtr(RAW_SCORES), axis=-1, method="hazen")
        return {"empirical": np.moveaxis(quantiles, 0, -1)}
    if role == "wind":
        shape, rate = fit_truncated_weibull(pooled / days.max())
        return {"shape": shape, "rate": rate, "top": np.array([days.max()])}
    if role == "solar":
        clear_sky = pooled.max(axis=-1)
        alpha, beta = fit_beta(pooled / np.maximum(clear_sky, 1e-9)[..., None])
        return {"alpha": alpha, "beta": beta, "top": clear_sky}
    return {"mean": pooled.mean(axis=-1), "deviation": pooled.std(axis=-1)}


def _family_quantiles(fitted: Arrays) -> np.ndarray:
    """Values at `RAW_SCORES`, over (knot, hour of the day, score)."""
    if "empirical" in fitted:
        return fitted["empirical"].astype(float)
    cell = {name: array[..., None].astype(float) for name, array in fitted.items()}
    shares = ndtr(RAW_SCORES)
    if "shape" in cell:
        return cell["top"] * truncated_weibull_quantile(shares, cell["shape"], cell["rate"])
    if "alpha" in cell:
        sunny = fitted["top"] > 0
        quantiles = np.zeros((*sunny.shape, len(shares)))
        quantiles[sunny] = betaincinv(cell["alpha"][sunny], cell["beta"][sunny], shares)
        return cell["top"] * quantiles
    return cell["mean"] + cell["deviation"] * RAW_SCORES


def _fit_correction(fitted: Arrays, values: np.ndarray) -> np.ndarray:
    """The family's score that stands for each of `SCORES`."""
    family = _family_quantiles(fitted)
    telling = _telling(fitted, family, RAW_SCORES)
    correction = SCORES
    if telling.any():
        table = _each_hour(family)[telling]
        raw = [_invert(table, RAW_SCORES, year[telling]) for year in values]
        correction = np.quantile(raw, ndtr(SCORES))
    weights = knot_weights(len(family)).T @ _lit(fitted).reshape(DAYS, 24) / HOURS
    target = values.mean()

    def shifted(shift: np.ndarray) -> np.ndarray:
        return np.interp(SCORES + shift, SCORES, correction)

    def shortfall(shift: np.ndarray) -> np.ndarray:
        means = _corrected(family, shifted(shift)) @ _HERMITE_WEIGHTS[:, 0]
        return target - np.sum(weights * means)

    return shifted(bisect(shortfall, np.array(-0.5), np.array(0.5), steps=14))


def _corrected(family: np.ndarray, correction: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(family @ _interpolation(correction, RAW_SCORES).T)


def _invert(table: np.ndarray, grid: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The score of each value in its row of quantiles. Ties get the middle of their share."""
    rows = np.arange(len(values))

    def share(count_below: np.ndarray) -> np.ndarray:
        left = np.clip(count_below - 1, 0, len(grid) - 2)
        low, high = table[rows, left], table[rows, left + 1]
        part = np.clip((values - low) / np.maximum(high - low, 1e-30), 0, 1)
        return ndtr(grid[left] + STEP * np.where(count_below == len(grid), 1, part))

    slack = 1e-6 * np.abs(table).max()
    first = share((table < (values - slack)[:, None]).sum(axis=1))
    last = share((table <= (values + slack)[:, None]).sum(axis=1))
    return ndtri((first + last) / 2)


def _night(days: np.ndarray) -> np.ndarray:
    """The hours that are dark in every year, unless the weeks on both sides show an outage."""
    mean = days.mean(axis=0)
    before, after = (
        np.mean([np.roll(mean, side * shift, axis=0) for shift in range(1, 15)], axis=0)
        for side in (1, -1)
    )
    return ((mean == 0) & (np.minimum(before, after) < 2 * TWILIGHT)).ravel()


def _lit(fitted: Arrays) -> np.ndarray:
    return 1.0 - fitted["night"] if "night" in fitted else np.ones(HOURS)


def _telling(fitted: Arrays, quantiles: np.ndarray, grid: np.ndarray) -> np.ndarray:
    """The hours whose value says something about the weather."""
    low, median, high = _each_hour(quantiles[..., np.searchsorted(grid, [-3, 0, 3])]).T
    varies = high - low > 1e-5 * np.abs(high).max()
    return varies & (_lit(fitted) * median > TWILIGHT) if "night" in fitted else varies


def _calendar_part(fitted: Arrays, weekdays: np.ndarray) -> np.ndarray | float:
    if "week" not in fitted:
        return 0.0
    part = fitted["week"][weekdays] + fitted["holidays"][:, None]
    return part.reshape(*weekdays.shape[:-1], HOURS)


@cache
def _nearest_rows(knots: int) -> list[tuple[np.ndarray, np.ndarray]]:
    """For each of an hour's two knots: its row of (knot, hour of the day), and its weight."""
    weights = knot_weights(knots)
    return [
        (
            (24 * knot[:, None] + np.arange(24)).ravel(),
            weights[np.arange(DAYS), knot].repeat(24),
        )
        for knot in weights.argsort(axis=1).T[-2:]
    ]


def _each_hour(table: np.ndarray) -> np.ndarray:
    """From (knot, hour of the day, any) to (hour of the year, any)."""
    return (knot_weights(len(table)) @ table.reshape(len(table), -1)).reshape(HOURS, -1)


def _interpolation(points: np.ndarray, grid: np.ndarray) -> np.ndarray:
    """The matrix, over (point, grid), that interpolates linearly and is flat beyond the grid."""
    return np.maximum(1 - np.abs(np.clip(points, grid[0], grid[-1])[:, None] - grid) / STEP, 0)


def _hermite_weights() -> np.ndarray:
    points = np.linspace(-7, 7, 1401)
    density = np.exp(-(points**2) / 2)
    polynomials = hermevander(points, HERMITE_TERMS - 1) / np.sqrt(factorial(range(HERMITE_TERMS)))
    return _interpolation(points, SCORES).T @ (polynomials * (density / density.sum())[:, None])


_HERMITE_WEIGHTS = _hermite_weights()
