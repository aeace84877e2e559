import numpy as np
import pandas as pd
import pytest
from pydantic import TypeAdapter

from gridfold._config.history import DataSettings, History
from gridfold._config.system import SeriesUse
from gridfold._history.read import read_history


class Result:
    def __init__(self, dataset, findings):
        self.dataset, self.findings = dataset, findings

    def values(self, series, node, year=None):
        one = self.dataset[series].sel(node=node)
        values = (one.isel(year=0) if year is None else one.sel(year=year)).values
        return values[np.isfinite(values)]

    def of(self, issue):
        return [finding for finding in self.findings if finding.issue == issue]


@pytest.fixture
def read(tmp_path, monkeypatch):
    """Read a `history` section in the test's folder. Only `load` and `h2` are not profiles."""
    monkeypatch.chdir(tmp_path)

    def run(history, nodes=("FR",), *, years=None, hours=8760, coordinates=None, **data):
        kinds = {"load": "demand", "h2": "other", "inflow": "inflow"}
        uses = {name: SeriesUse(kinds.get(name, "profile"), tuple(nodes)) for name in history}
        sources = TypeAdapter(History).validate_python(history, context={"folder": tmp_path})
        options = {"years": years, "hours": hours, "coordinates": coordinates}
        return Result(*read_history(sources, DataSettings(**data), uses, list(nodes), **options))

    return run


@pytest.fixture
def load():
    """Make a table of plausible load in whole MW, indexed by UTC time."""

    def make(start="2021-01-01", periods=8760, freq="h", nodes=("FR",)):
        time = pd.date_range(start, periods=periods, freq=freq, name="time")
        noise = np.random.default_rng(0).normal(0, 300, (periods, len(nodes)))
        day = 50_000 - 8000 * np.cos((time.hour.to_numpy() - 2) / 24 * 2 * np.pi)
        return pd.DataFrame((day[:, None] + noise).round().astype(int), time, list(nodes))

    return make
