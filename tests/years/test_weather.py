"""Sampled years of a network, and its operation in years that it has not seen."""

import json

import numpy as np
import pandas as pd
import pypsa
import pytest
import yaml
from scipy.signal import lfilter
from scipy.special import ndtr
from yearly_networks import corridor, study_of

from gridfold._config.load import load_study
from gridfold._config.validation import ValidationSettings
from gridfold._history.store import StoredSeries, history_dataset
from gridfold._interface.check import check_data
from gridfold._plan.solve import plan_networks
from gridfold._plan.verify.folder import verify
from gridfold._system.stages import history_of, training_networks, training_years
from gridfold._system.years.networks import networks_of
from gridfold._validation.plans import stored_fixed_plan
from gridfold._validation.tables import headline, set_summary
from gridfold._validation.years import operate_training_years, operate_years
from gridfold._weather import factors
from gridfold._weather.fitting import fit_model
from gridfold._weather.sampling import draw_values
from gridfold._weather.scenarios import make_scenarios

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning", "ignore:The history has only")


def test_many_series_that_are_nearly_alike_keep_their_means_and_their_correlation(monkeypatch):
    monkeypatch.setattr(factors, "MOST_FACTORS", 4)
    rng, count = np.random.default_rng(0), 9
    fronts = lfilter([0.2], [1, -0.98], rng.standard_normal((2, 2, 8760)))
    angles = np.linspace(0, np.pi / 2, count)
    scores = np.einsum("fyh,fn->yhn", fronts, [np.cos(angles), np.sin(angles)])
    wind = ndtr(scores + 0.03 * rng.standard_normal(scores.shape)) * np.linspace(0.6, 0.9, count)
    series = {"wind": StoredSeries(wind, "wind", "per unit")}
    model = fit_model(history_dataset(series, [2001, 2002], list("abcdefghi"), synthetic=False))
    assert model.copula["noise"].shape == (2, 2)
    sampled, real = (
        draw_values(model, 0, "train", range(20)).reshape(count, -1),
        wind.reshape(-1, count).T,
    )
    np.testing.assert_allclose(sampled.mean(1), real.mean(1), rtol=0.02)
    np.testing.assert_allclose(np.corrcoef(sampled), np.corrcoef(real), atol=0.05)
    assert np.corrcoef(sampled[0, 24:], sampled[0, :-24])[0, 1] == pytest.approx(0.98**24, abs=0.1)


def with_heat(seed):
    """The pump's efficiency and the river's inflow are weather too, and the heat demand is not."""
    n, rng = corridor(seed, 56), np.random.default_rng(seed)
    n.add("Bus", "heat", carrier="heat")
    n.add("Load", "radiators", bus="heat", p_set=np.linspace(20, 30, 56))
    pump = {"efficiency": rng.uniform(2, 4, 56), "p_nom_extendable": True, "capital_cost": 100}
    n.add("Link", "pump", bus0="town", bus1="heat", carrier="heat pump", **pump)
    river = {"p_nom": 10, "max_hours": 30, "p_min_pu": 0, "cyclic_state_of_charge": True}
    n.add("StorageUnit", "dam", bus="town", carrier="hydro", inflow=rng.uniform(2, 8, 56), **river)
    return n


def test_the_series_that_differ_between_the_years_are_sampled(tmp_path):
    years = {year: with_heat(year) for year in (1, 2, 3)}
    study = load_study(study_of(years, tmp_path) | {"scenarios": {"train": 20}})
    makers = list(networks_of(study, training_years(study)).makers.values())
    sampled = [make() for make in makers[:8]]
    for read in (
        lambda n: n.generators_t.p_max_pu["wind"],
        lambda n: n.loads_t.p_set["homes"],
        lambda n: n.links_t.efficiency["pump"],
        lambda n: n.storage_units_t.inflow["dam"],
    ):
        ours, real = (np.array([read(n) for n in own]) for own in (sampled, years.values()))
        assert ours.mean() == pytest.approx(real.mean(), rel=0.08)
        assert ours.std(axis=0).mean() > 0.4 * real.std()
    assert sampled[0].loads_t.p_set["radiators"].equals(years[1].loads_t.p_set["radiators"])


def test_check_says_which_asset_takes_which_column(tmp_path):
    n = with_heat(0)
    n.add("Generator", "reef", bus="hill", carrier="wind", p_nom=1)
    n.buses["location"] = "north"
    n.export_to_netcdf(tmp_path / "n.nc")
    times = pd.date_range("2021", periods=168, freq="h", name="time")
    shape = 0.3 + 0.2 * np.sin(np.arange(168) / 9)
    pd.DataFrame({"north": shape, "reef": shape / 2}, times).to_csv(tmp_path / "wind.csv")
    pd.DataFrame({"cop": 10 * shape}, times).to_csv(tmp_path / "cop.csv")
    profiles = {"wind": {"component": "Generator", "carrier": "wind"}, "cop": {"component": "Link"}}
    values = {
        "network": {"file": str(tmp_path / "n.nc"), "profiles": profiles},
        "history": {name: str(tmp_path / f"{name}.csv") for name in profiles},
        "scenarios": {"source": "history", "train": [2021]},
    }
    said = "\n".join(check_data(load_study(values)))
    for line in (
        "Generator 'wind': p_max_pu follows wind, column 'north'.",
        "Generator 'reef': p_max_pu follows wind, column 'reef'.",
        "Link 'pump': efficiency follows cop, column 'cop'.",
        "Load p_set stays as it is for 'homes', 'radiators'.",
    ):
        assert line in said
    n.buses["location"] = "south"
    n.export_to_netcdf(tmp_path / "n.nc")
    with pytest.raises(
        Exception, match=r"no column for Generator 'wind'. Name one 'wind' or 'hill' or 'south'"
    ):
        list(check_data(load_study(values)))


def heated(load, step):
    """For four days, a boiler of 10 MW or less emits 0.5 t for each MWh of heat.

    As in PyPSA-Eur, the well and the air are free and have no limit.
    """
    n = pypsa.Network(snapshots=pd.date_range("2013", periods=96 // step, freq=f"{step}h"))
    n.snapshot_weightings[:] = float(step)
    n.add("Carrier", "co2", co2_emissions=-1.0)
    n.add("Bus", ["power", "gas", "heat", "air"], carrier=["AC", "gas", "heat", "co2"])
    n.add("Load", ["lights", "heat"], bus=["power", "heat"], p_set=1.0)
    n.loads_t.p_set["heat"] = pd.Series(load, n.snapshots)
    n.add("Generator", "grid", bus="power", p_nom=99, marginal_cost=50)
    n.add("Generator", "well", bus="gas", p_nom_extendable=True, marginal_cost=20)
    n.add(
        "Link",
        "boiler",
        bus0="gas",
        bus1="heat",
        bus2="air",
        efficiency2=0.5,
        p_nom_extendable=True,
        capital_cost=1e3,
        p_nom_min=10,
    )
    n.add("Store", "air", bus="air", e_nom_extendable=True, e_min_pu=-1)
    n.add("GlobalConstraint", "CO2Limit", type="co2_atmosphere", sense="<=", constant=400)
    return n


@pytest.mark.parametrize("options", [{}, {"linearized_unit_commitment": True}])
@pytest.mark.first(1)
def test_test_years_give_shortfalls_by_carrier_and_name_a_missed_cap(options, tmp_path):
    years = {
        1: heated(8.0, 3),
        2: heated(7.0, 1),
        3: heated(12.0, 6),
        4: heated(9.0, 2),
        5: heated(6.0, 3),
    }
    study = load_study(study_of(years, tmp_path, **options) | {"scenarios": {"test": [3, 4, 5]}})
    files = {
        key: tmp_path / name
        for key, name in (
            ("summary", "summary.json"),
            ("network_file", "network.nc"),
            ("capacities", "c"),
            ("convergence", "r"),
        )
    }
    plan_networks(training_networks(study), study.solve, files=files)
    fixed_plan, training = stored_fixed_plan(files["summary"], study.own_model)
    settings, scenarios = (
        ValidationSettings(),
        make_scenarios(history_of(study)[0], study.scenarios),
    )
    seen = operate_training_years(fixed_plan, training, settings)
    assert [year.operating_cost for year in seen] == pytest.approx([96 * 210, 96 * 190])
    assert all(year.budgets_kept and not year.unserved for year in seen)
    unseen = operate_years(fixed_plan, study, [scenarios.isel(scenario=[2, 3, 4])], 3, settings)
    assert [year.loss("heat") for year in unseen] == [
        pytest.approx(loss) for loss in [(96, 192, 2), (0, 0, 0), (0, 0, 0)]
    ]
    summary = set_summary(unseen, fixed_plan, 0.95)
    assert summary["carriers"]["heat"]["eens"]["mean"] == pytest.approx(64)
    assert (
        summary["carriers"]["heat"]["lole_hours"]["high"] > 32 and not summary["eens_mwh"]["mean"]
    )
    assert summary["missed_caps"] == {
        "CO2Limit": {"scenarios": 2, "worst": "3", "overshoot": pytest.approx(80)}
    }
    assert "heat 64 MWh (" in (line := headline("Test years", summary))
    assert line.endswith("'CO2Limit' is missed in 2 of them, and most in the year 3, by 80.")


@pytest.mark.first(0)
def test_the_reliability_loop_and_alternatives_on_sampled_years_with_losses(run, tmp_path):
    study = study_of(
        {year: corridor(year, 56) for year in (1, 2, 3)}, tmp_path, transmission_losses=2
    )
    study |= {
        "scenarios": {"train": 1, "test": 2},
        "reliability": {"lole": 0.0, "pool": 4, "add": 1, "max_steps": 2, "fresh": 2},
        "alternatives": {"groups": {"wind": ["wind"]}},
        "risk": {"alpha": 0.5, "omega": 0.3},
    }
    (tmp_path / "study.yaml").write_text(yaml.safe_dump(study))
    run(tmp_path, "gridfold", "run", "study.yaml")
    results = tmp_path / "results/years"
    names = [year["name"] for year in json.loads((results / "summary.json").read_text())["years"]]
    assert names[0] == "train-1" and names[1].startswith("pool1-")
    assert list(pd.read_csv(results / "years.csv")["year"]) == [*names, "test-1", "test-2"]
    ends = pd.read_csv(results / "alternatives.csv").set_index("sense")
    assert ends.capacity["min"] < ends.planned["min"] < ends.capacity["max"]
    assert verify(results).has_bound and verify(results / ends.folder["min"]).has_bound
