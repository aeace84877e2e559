"""What sampled years keep of history, and what they promise whatever the history."""

import numpy as np
import pytest
import xarray as xr
from weather.made_up import HOUR, correlation, made_up_history, worst_week

from gridfold._base.errors import GridfoldError
from gridfold._weather import copula
from gridfold._weather.fitting import fit_model
from gridfold._weather.model import load_model, save_model
from gridfold._weather.sampling import sample_years

ALL = ["joint", "empirical", "paper"]


@pytest.fixture(scope="module")
def samples(models):
    counts = {"joint": 100, "empirical": 100, "paper": 20}
    return {name: sample_years(models[name], 0, "test", range(counts[name])) for name in ALL}


@pytest.mark.parametrize("name", ALL)
def test_output_is_per_unit_and_dark_at_night(history, samples, name):
    for series in ("wind", "solar"):
        values = samples[name][series].values
        assert values.min() >= 0
        assert values.max() <= 1
    night = (history["solar"] == 0).all("year").values
    assert night.mean() > 0.4
    assert not samples[name]["solar"].values[:, night].any()


@pytest.mark.parametrize("name", ALL)
def test_a_year_depends_on_seed_stream_and_index_alone(models, samples, name, tmp_path):
    save_model(models[name], tmp_path / "model.npz")
    model = load_model(tmp_path / "model.npz")
    again = sample_years(model, 0, "test", [17, 3], hours=500).drop_vars("weight")
    expected = samples[name].isel(scenario=[17, 3], hour=slice(500)).drop_vars("weight")
    xr.testing.assert_identical(again, expected)
    for seed, stream in ((1, "test"), (0, "train")):
        other = sample_years(model, seed, stream, range(20))["wind"].values
        ours = samples[name]["wind"].values[:20]
        assert abs(correlation(other - other.mean(axis=0), ours - ours.mean(axis=0))) < 0.25


def test_a_model_too_large_to_keep_its_tables_draws_the_same_years(models, samples, monkeypatch):
    monkeypatch.setattr(copula, "_KEPT_ENTRIES", 0)
    monkeypatch.setattr(copula, "_CHUNK_ENTRIES", 10_000)
    drawn = sample_years(models["joint"], 0, "test", [5])["load"].values
    np.testing.assert_allclose(drawn[0], samples["joint"]["load"].values[5], rtol=1e-5)


@pytest.mark.parametrize("name", ["joint", "empirical"])
def test_joint_keeps_means_calm_weeks_and_dependence(history, samples, name):
    drawn = samples[name]
    for series in history.data_vars:
        means = drawn[series].mean(["scenario", "hour"])
        np.testing.assert_allclose(means, history[series].mean(["year", "hour"]), rtol=0.01)
    assert worst_week(drawn["wind"]) == pytest.approx(worst_week(history["wind"]), abs=0.02)
    for other, node in (("wind", 1), ("load", 0), ("solar", 0)):
        real, ours = (correlation(d["wind"][..., 0], d[other][..., node]) for d in (history, drawn))
        assert ours == pytest.approx(real, abs=0.03)
    real, ours = (d["wind"].values.mean(axis=(1, 2)).std(ddof=1) for d in (history, drawn))
    assert ours == pytest.approx(real, rel=0.2)
    for extreme in (lambda wind: wind < 0.005, lambda wind: wind > 0.94):
        real, ours = (extreme(d["wind"].values).mean() for d in (history, drawn))
        assert ours == pytest.approx(real, abs=0.02)


def test_joint_keeps_the_shape_of_seasons_and_days(history, samples):
    for series, tolerance in (("solar", 0.04), ("wind", 0.05), ("load", 25)):
        real, ours = (
            d[series].values[:, :8640].reshape(-1, 6, 60, 24, 2).mean(axis=(0, 2))
            for d in (history, samples["joint"])
        )
        np.testing.assert_allclose(ours, real, atol=tolerance)


@pytest.mark.parametrize("calendar", [None, 2014], ids=["own dates", "one calendar"])
def test_load_keeps_its_sundays_and_holidays(calendar):
    history = made_up_history([2011, 2012, 2013, 2016], calendar=calendar)[["load"]]
    load = sample_years(fit_model(history), 0, "test", range(20))["load"].values.mean(axis=(0, 2))
    daily = load.reshape(365, 24).mean(axis=1)
    week = daily[:357].reshape(-1, 7).mean(axis=0)
    np.testing.assert_allclose(week - week[0], [0, 0, 0, 0, 0, 0, -200], atol=12)
    assert daily[358] - daily[351] == pytest.approx(-250, abs=60)


def test_paper_fits_each_zone_alone_and_takes_load_from_real_years(history, samples):
    wind = samples["paper"]["wind"].values
    wind = wind - wind.mean(axis=0)
    assert abs(correlation(wind[..., 0], wind[..., 1])) < 0.2
    assert correlation(wind[:, 1:], wind[:, :-1]) > 0.85
    real = history["load"].values.astype(np.float32)
    picks = [
        (real == year).all(axis=(1, 2)).nonzero()[0] for year in samples["paper"]["load"].values
    ]
    assert all(len(pick) == 1 for pick in picks)
    assert len(np.unique(picks)) > 3


def test_one_year_is_enough_for_joint_with_a_warning(history):
    year = history.isel(year=[0])
    with pytest.warns(UserWarning, match="only 1 year of wind"):
        wind = sample_years(fit_model(year), 0, "test", range(60))["wind"].values
    assert wind.mean() == pytest.approx(year["wind"].mean().item(), rel=0.04)
    assert correlation(wind[0], wind[1]) < 0.4
    assert wind.mean(axis=(1, 2)).std() > 0.005
    with pytest.raises(GridfoldError, match="at least 2 years of history, and wind at north"):
        fit_model(year, "paper")


def test_load_of_fewer_years_still_follows_the_weather(history):
    short = history.assign(load=history["load"].where(history["year"] > 2015))
    drawn = sample_years(fit_model(short), 0, "test", range(40))
    shared = history.sel(year=slice(2016, None))
    # Changes over a week are free of the seasons, which three years show only roughly.
    real, ours = (
        correlation(
            *(d[name].values[:, 168:] - d[name].values[:, :-168] for name in ("wind", "load"))
        )
        for d in (shared, drawn)
    )
    assert real < -0.5
    assert ours == pytest.approx(real, abs=0.05)
    assert drawn["load"].mean() == pytest.approx(shared["load"].mean().item(), rel=0.005)


@pytest.mark.parametrize("name", ["joint", "paper"])
def test_load_of_other_years_is_sampled_with_a_warning(history, name):
    late = history["year"] > 2014
    apart = history.where(~late).assign(load=history["load"].where(late))
    with pytest.warns(UserWarning, match="no year of history in common: wind and load"):
        drawn = sample_years(fit_model(apart, name), 0, "test", range(10))
    assert drawn["load"].mean() == pytest.approx(apart["load"].mean().item(), rel=0.01)
    assert np.isfinite(drawn["wind"]).all()


@pytest.mark.parametrize("name", ["joint", "paper"])
def test_constant_missing_repeated_and_other_series(history, name):
    odd = history.isel(year=slice(3))
    wind, load = odd["wind"], odd["load"]
    melt = np.exp(-(((HOUR // 168 - 20) / 5) ** 2))[:, None].round(2) * [[[500]], [[900]], [[700]]]
    odd = odd.assign(
        dark=odd["solar"].copy(data=np.zeros(wind.shape)),
        flat=load.copy(data=np.full(wind.shape, 250.0)),
        twin=wind,
        offshore=wind.where(odd["node"] == "north"),
        daily=load.copy(data=np.broadcast_to(10.0 + HOUR[:, None] % 24, wind.shape)),
        inflow=load.copy(data=np.broadcast_to(melt, wind.shape)).assign_attrs(role="other"),
        net=load.copy(data=load.values - 1000),
    )
    drawn = sample_years(fit_model(odd, name), 0, "test", range(30))
    assert (drawn["dark"] == 0).all()
    assert (drawn["flat"] == 250).all()
    np.testing.assert_allclose(drawn["daily"][0], odd["daily"][0], rtol=1e-5)
    assert drawn["offshore"].sel(node="south").isnull().all()
    assert np.isfinite(drawn.sel(node="north").to_dataarray()).all()
    assert drawn["inflow"].min() >= 0
    assert drawn["inflow"].mean() == pytest.approx(melt.mean(), rel=0.1)
    assert drawn["net"].min() < -200
    if name == "joint":
        assert correlation(drawn["twin"], drawn["wind"]) > 0.98


def test_a_damaged_or_newer_model_file_is_refused(models, tmp_path, monkeypatch):
    path = tmp_path / "joint.npz"
    monkeypatch.setattr("gridfold._weather.model.FORMAT_VERSION", 99)
    save_model(models["joint"], path)
    with pytest.raises(GridfoldError, match="format version is 99"):
        load_model(path)
    path.write_bytes(path.read_bytes()[:1000])
    with pytest.raises(GridfoldError, match=r"joint\.npz: this is no readable weather model"):
        load_model(path)
