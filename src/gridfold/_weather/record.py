"""Hourly years as plain arrays, with one channel for each series at each node."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from gridfold._base.errors import GridfoldError

DAYS = 365
HOURS = 24 * DAYS
PER_UNIT_ROLES = ("wind", "solar")

Arrays = dict[str, np.ndarray]
"""Fitted parameters by name."""


@dataclass(frozen=True)
class Channel:
    """One series at one node."""

    series: str
    node: str
    role: str
    unit: str


@dataclass(frozen=True)
class WeatherRecord:
    """Whole years of every channel."""

    channels: list[Channel]
    years: list[int]
    values: np.ndarray
    """Over (channel, year, hour). NaN throughout a year that the channel lacks."""

    @property
    def present(self) -> np.ndarray:
        """Whether each channel has each year, over (channel, year)."""
        return ~np.isnan(self.values[:, :, 0])

    def own_years(self, index: int) -> tuple[list[int], np.ndarray]:
        """The years that one channel has, and its values over (year, hour)."""
        present = self.present[index]
        years = [year for year, has in zip(self.years, present, strict=True) if has]
        return years, self.values[index, present].astype(float)


def to_record(history: xr.Dataset) -> WeatherRecord:
    """Take apart a history over (year, hour, node), leaving out the nodes that a series lacks."""
    channels, rows = [], []
    for series, variable in history.data_vars.items():
        values = variable.transpose("node", "year", "hour").to_numpy()
        for node, years in zip(history["node"].to_numpy(), values, strict=True):
            missing = np.isnan(years)
            if missing.all():
                continue
            partial = missing.any(axis=1)
            if partial.all():
                raise GridfoldError(
                    f"history.{series} has no whole year at {node}, and a model needs one."
                )
            unit = variable.attrs.get("unit", "")
            channels.append(Channel(str(series), str(node), variable.attrs["role"], unit))
            rows.append(np.where(partial[:, None], np.nan, years).astype(np.float32))
    if not channels:
        return WeatherRecord([], [], np.empty((0, 0, HOURS), np.float32))
    return WeatherRecord(channels, history["year"].to_numpy().tolist(), np.stack(rows))


def by_series(
    channels: list[Channel], nodes: list[str], values: np.ndarray, dimension: str
) -> dict[str, xr.Variable]:
    """Put values over (channel, year, hour) together as variables over (dimension, hour, node)."""
    variables: dict[str, xr.Variable] = {}
    for channel, years in zip(channels, values, strict=True):
        if channel.series not in variables:
            variables[channel.series] = xr.Variable(
                (dimension, "hour", "node"),
                np.full((*years.shape, len(nodes)), np.nan, values.dtype),
                {"role": channel.role, "unit": channel.unit},
            )
        variables[channel.series].data[:, :, nodes.index(channel.node)] = years
    return variables
