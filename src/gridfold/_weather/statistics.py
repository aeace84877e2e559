"""The figures by which sampled years are compared with history."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from gridfold._weather.record import HOURS, PER_UNIT_ROLES, WeatherRecord

SPELLS = {"day": 24, "week": 168, "month": 720}
LAGS = (1, 24, 72, 168, 336)
PERCENTILES = np.arange(101)
RESIDUAL_LOAD = "residual load"
_ENERGY_SHARES = {"wind": 0.7, "solar": 0.3}

Key = tuple[str, str, str]
"""A statistic, its series, and its node or pair of nodes. No node means the zones together."""


@dataclass(frozen=True)
class Summary:
    """What the table and the plots show of one set of years."""

    figures: dict[Key, float]
    percentiles: dict[str, np.ndarray]
    """By series, of the zones together, at `PERCENTILES`."""
    autocorrelation: dict[str, np.ndarray]
    """By series, of the zones together, at each lag up to the last of `LAGS`."""
    worst: dict[str, dict[str, np.ndarray]]
    """By series and spell, the mean over each year's worst spell."""


def reference_fleet(history: WeatherRecord) -> np.ndarray:
    """The weight of each channel in a residual load that is 1 at mean load and no output.

    No plan exists yet, so each zone gets plants that yield its mean load, 70 % of it from wind and
    30 % from the sun. Without a load series there is no residual load, and all weights are 0.
    """
    means = np.nanmean(history.values, axis=(1, 2), dtype=float)
    roles = np.array([channel.role for channel in history.channels])
    nodes = np.array([channel.node for channel in history.channels])
    weights = (roles == "load").astype(float)
    total = weights @ means
    if total <= 0:
        return np.zeros(len(means))
    for node in set(nodes):
        here = nodes == node
        plants = np.flatnonzero(here & np.isin(roles, PER_UNIT_ROLES) & (means > 0))
        shares = np.array([_ENERGY_SHARES[r] / np.sum(roles[plants] == r) for r in roles[plants]])
        demand = means[here & (roles == "load")].sum()
        weights[plants] = -demand * shares / shares.sum() / means[plants]
    return weights / total


def summarise(record: WeatherRecord, fleet: np.ndarray) -> Summary:
    """Summarise history, or sampled years of the same channels."""
    summary = Summary({}, {}, {}, {})
    figures = summary.figures
    totals = {}
    for series in dict.fromkeys(channel.series for channel in record.channels):
        members = {c.node: i for i, c in enumerate(record.channels) if c.series == series}
        role = record.channels[next(iter(members.values()))].role
        for node, index in members.items():
            _, values = record.own_years(index)
            figures["mean", series, node] = values.mean()
            figures["standard_deviation", series, node] = values.std()
        pairs = dict(_correlations({node: record.values[i] for node, i in members.items()}))
        figures.update({("zone_correlation", series, pair): r for pair, r in pairs.items()})
        if pairs:
            figures["zone_correlation", series, ""] = float(np.mean(list(pairs.values())))
        share = 1 / len(members) if role in PER_UNIT_ROLES else 1.0
        totals[series] = _combine(record, dict.fromkeys(members.values(), share))
        _describe(summary, series, totals[series], worst=-1 if role == "wind" else 0)
    figures.update({("series_correlation", pair, ""): r for pair, r in _correlations(totals)})
    if fleet.any():
        residual = _combine(record, {i: weight for i, weight in enumerate(fleet) if weight})
        _describe(summary, RESIDUAL_LOAD, residual, worst=1)
    return summary


def _combine(record: WeatherRecord, weights: dict[int, float]) -> np.ndarray:
    total = np.zeros(record.values.shape[1:])
    for index, weight in weights.items():
        total += weight * record.values[index]
    return total


def _describe(summary: Summary, series: str, values: np.ndarray, worst: int) -> None:
    """Add the figures of values over (year, hour). `worst` is 1 if high is bad, -1 if low is."""
    values = values[~np.isnan(values[:, 0])]
    if not len(values):
        return
    figures = summary.figures
    figures["mean", series, ""] = values.mean()
    if len(values) > 1:
        figures["yearly_spread", series, ""] = values.mean(axis=1).std(ddof=1)
    summary.percentiles[series] = np.percentile(values, PERCENTILES)
    for rank in (1, 10, 50, 90, 99):
        figures[f"percentile_{rank}", series, ""] = summary.percentiles[series][rank]
    if np.ptp(values) > 0:
        power = np.abs(np.fft.rfft(values - values.mean())) ** 2
        covariance = np.fft.irfft(power.mean(axis=0), HOURS)[: LAGS[-1] + 1]
        summary.autocorrelation[series] = covariance / covariance[0]
        for lag in LAGS:
            figures[f"autocorrelation_{lag}h", series, ""] = covariance[lag] / covariance[0]
    if worst:
        sums = np.pad(worst * values, ((0, 0), (1, 0))).cumsum(axis=1)
        summary.worst[series] = {}
        for spell, hours in SPELLS.items():
            yearly = worst * (sums[:, hours:] - sums[:, :-hours]).max(axis=1) / hours
            summary.worst[series][spell] = yearly
            figures[f"worst_{spell}", series, ""] = yearly.mean()


def _correlations(named: dict[str, np.ndarray]) -> Iterator[tuple[str, float]]:
    """Of the hourly values of each pair that varies in its shared years."""
    # Sums over the hours that both have, over (one, other). Centring makes a constant exactly 0.
    counts, sums, squares, products = np.zeros((4, len(named), len(named)))
    centres = np.array([[np.nanmedian(values[:, 12])] for values in named.values()], dtype=float)
    for rows in zip(*named.values(), strict=True):
        year = np.array(rows) - centres
        has = ~np.isnan(year[:, 0])
        year[~has] = 0
        counts += HOURS * np.outer(has, has)
        sums += np.outer(year.sum(axis=1), has)
        squares += np.outer((year**2).sum(axis=1), has)
        products += year @ year.T
    variances = counts * squares - sums**2
    for (i, one), (j, other) in combinations(enumerate(named), 2):
        if variances[i, j] > 0 and variances[j, i] > 0:
            covariance = counts[i, j] * products[i, j] - sums[i, j] * sums[j, i]
            yield f"{one} and {other}", covariance / np.sqrt(variances[i, j] * variances[j, i])
