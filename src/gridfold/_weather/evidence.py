"""Compare the samples of both models with the history that they were fitted to."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from gridfold._base.log import counted
from gridfold._weather.fitting import fit_copula, fit_marginals
from gridfold._weather.model import WeatherModel
from gridfold._weather.record import PER_UNIT_ROLES, Channel, WeatherRecord, to_record
from gridfold._weather.sampling import draw_values
from gridfold._weather.statistics import RESIDUAL_LOAD, Summary, reference_fleet, summarise

SOURCES = ("history", "joint", "paper")
COLUMNS = ("statistic", "series", "node", "unit", *SOURCES, "synthetic")


@dataclass(frozen=True)
class Evidence:
    """The same figures for history and for each model that can be fitted to it."""

    summaries: dict[str, Summary]
    """By the names in `SOURCES`."""
    channels: list[Channel]
    synthetic: bool

    def unit(self, series: str) -> str:
        """The unit of a series' values, as a reader would write it."""
        units = {channel.series: channel.unit for channel in self.channels}
        return "of mean load" if series == RESIDUAL_LOAD else units[series].replace("_", " ")

    def rows(self) -> list[dict[str, object]]:
        """The table, with `COLUMNS`. A figure that a source cannot have is left out of its row."""
        rows = []
        for key in dict.fromkeys(key for one in self.summaries.values() for key in one.figures):
            statistic, series, _ = key
            unit = "" if "correlation" in statistic else self.unit(series)
            row: dict[str, object] = dict(zip(COLUMNS, (*key, unit), strict=False))
            for source, summary in self.summaries.items():
                if key in summary.figures:
                    row[source] = float(f"{round(summary.figures[key], 8):.6g}") + 0.0
            rows.append(row | {"synthetic": self.synthetic})
        return rows


def gather_evidence(history: xr.Dataset, joint: WeatherModel, seed: int, years: int) -> Evidence:
    """Sample `years` years from the `joint` model of this history, and from the `paper` model."""
    record = to_record(history)
    if not record.channels:
        return Evidence({}, [], joint.synthetic)
    fleet = reference_fleet(record)
    summaries = {"history": summarise(record, fleet)}
    models = [joint]
    profiles = [channel.role in PER_UNIT_ROLES for channel in record.channels]
    if (record.present[profiles].sum(axis=1) > 1).all():
        models.append(fit_copula(history, fit_marginals(history, "paper", "parametric")))
    for model in counted(models, "Sampling and comparing, models", len(models)):
        summaries[model.name] = summarise_model(model, fleet, seed, years)
    return Evidence(summaries, record.channels, joint.synthetic)


def summarise_model(model: WeatherModel, fleet: np.ndarray, seed: int, years: int) -> Summary:
    """The figures of sampled years that no plan is built or tested on."""
    values = draw_values(model, seed, "evidence", range(years))
    return summarise(WeatherRecord(model.channels, list(range(years)), values), fleet)
