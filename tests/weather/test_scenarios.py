"""The settings, the scenarios that they give, and the stand-in history."""

import subprocess
import sys

import numpy as np
import pytest
import xarray as xr
from pydantic import ValidationError
from weather.made_up import weekdays

from gridfold._base.errors import GridfoldError
from gridfold._config.scenarios import ScenarioSettings
from gridfold._config.system import SeriesUse
from gridfold._history.store import history_dataset, save_history
from gridfold._weather.layout import load_scenarios, write_scenarios
from gridfold._weather.model import load_model, save_model
from gridfold._weather.scenarios import make_scenarios, scenarios_from_file
from gridfold._weather.synthetic import BUNDLED_MODEL, synthetic_history


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"train": [2010]}, "count of years"),
        ({"train": 2010}, "Real years go in a list"),
        ({"test": -1}, "count of years"),
        ({"train": 0}, "at least one year"),
        ({"source": "history", "train": []}, "at least one year"),
        ({"source": "history", "train": 2010}, "list of years"),
        ({"source": "history", "train": [2010], "test": [1985, 1985]}, "1985 more than once"),
        ({"train": 3, "weights": [1, 2]}, "each of the 3 training years"),
    ],
)
def test_settings_that_make_no_sense_are_refused(given, message):
    with pytest.raises(ValidationError, match=message):
        ScenarioSettings(**given)


def test_real_years_are_taken_as_they_are(history):
    settings = ScenarioSettings(
        source="history", train=[2016, 2012], test=[2012, 2018], weights=[3, 1], hours=100
    )
    scenarios = make_scenarios(history, settings)
    assert scenarios["scenario"].values.tolist() == ["2016", "2012", "2012-test", "2018"]
    assert scenarios["set"].values.tolist() == ["train", "train", "test", "test"]
    assert scenarios["weight"].values.tolist() == [0.75, 0.25, 0.5, 0.5]
    assert scenarios["year"].values.tolist() == [2016, 2012, 2012, 2018]
    assert scenarios["load"].dims == ("scenario", "hour", "node")
    np.testing.assert_array_equal(scenarios["load"], history["load"].values[[5, 1, 1, 7], :100])


def test_a_year_that_history_lacks_is_named(history):
    with pytest.raises(GridfoldError, match="wind lacks the year 1999"):
        make_scenarios(history, ScenarioSettings(source="history", train=[2011], test=[1999]))


def test_the_file_written_in_parts_is_what_python_returns(history, models, tmp_path):
    settings = ScenarioSettings(train=2, test=45, hours=30, weights=[1, 4], seed=7)
    save_model(models["joint"], tmp_path / "joint.npz")
    for name, one in (("all.nc", settings), ("train.nc", settings.training_only())):
        write_scenarios(scenarios_from_file(tmp_path / "joint.npz", one), tmp_path / name)
    stored = load_scenarios(tmp_path / "all.nc")
    xr.testing.assert_identical(stored, make_scenarios(history, settings))
    xr.testing.assert_identical(stored.isel(scenario=[0, 1]), load_scenarios(tmp_path / "train.nc"))
    np.testing.assert_allclose(stored["weight"], [0.2, 0.8] + [1 / 45] * 45)
    assert len(np.unique(stored["wind"].values.mean(axis=(1, 2)))) > 40


@pytest.mark.parametrize("years", [{"train": 2}, {"source": "history", "train": [2010, 2016]}])
def test_a_study_without_series_has_scenarios_all_the_same(years, tmp_path):
    empty = history_dataset({}, [], ["A"], synthetic=False)
    write_scenarios([make_scenarios(empty, ScenarioSettings(hours=5, **years))], tmp_path / "s.nc")
    assert dict(load_scenarios(tmp_path / "s.nc").sizes) == {"scenario": 2, "hour": 5, "node": 1}


def test_real_years_and_sampling_import_no_fitting_library(history, tmp_path):
    save_history(history, tmp_path / "history.nc")
    program = """
import sys
from gridfold._config.scenarios import ScenarioSettings
from gridfold._weather.scenarios import scenarios_from_file
list(scenarios_from_file(sys.argv[1], ScenarioSettings(source="history", train=[2011])))
list(scenarios_from_file(sys.argv[2], ScenarioSettings(train=1)))
print([name for name in ("statsmodels", "scipy.stats", "matplotlib") if name in sys.modules])
"""
    command = [sys.executable, "-c", program, tmp_path / "history.nc", BUNDLED_MODEL]
    assert subprocess.run(command, capture_output=True, text=True, check=True).stdout == "[]\n"


def test_the_bundled_model_is_small_complete_and_credited():
    model = load_model(BUNDLED_MODEL)
    assert BUNDLED_MODEL.stat().st_size < 100_000
    assert len({(channel.series, channel.node) for channel in model.channels}) == 4 * 7
    assert "ENTSO-E" in model.credit


def test_the_synthetic_history_is_labelled_and_follows_its_dates():
    uses = {"offshore": SeriesUse("profile", ("PL",)), "load": SeriesUse("demand", ("DE", "PL"))}
    history = synthetic_history(["PL", "elsewhere", "DE"], uses)
    assert history["offshore"].notnull().all(["year", "hour"]).values.tolist() == [1, 0, 0]
    assert history["offshore"].attrs["role"] == "wind"
    load = history["load"].sel(year=2004, node="DE").values
    assert np.argmin([load[weekdays(2004) == day].mean() for day in range(7)]) == 6
    for years in ({"train": 1}, {"source": "history", "train": [2004]}):
        assert make_scenarios(history, ScenarioSettings(**years)).attrs["synthetic"] == 1


@pytest.mark.parametrize(
    ("series", "kind", "node", "message"),
    [
        ("wind", "profile", "NO", "no wind for the node NO, only for FR, DE"),
        ("tide", "profile", "FR", "no series tide"),
        ("load", "profile", "FR", "not as a series of the kind profile"),
    ],
)
def test_what_the_bundled_model_lacks_is_refused_by_name(series, kind, node, message):
    with pytest.raises(GridfoldError, match=message):
        synthetic_history([node], {series: SeriesUse(kind, (node,))})
