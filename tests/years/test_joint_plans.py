"""One plan for weather years, against PyPSA's stochastic network and a model by hand."""

import gc
import json
import shutil

import numpy as np
import pandas as pd
import pypsa
import pytest
import xarray as xr
from yearly_networks import (
    ADDED_ROWS,
    FEATURES,
    corridor,
    corridor_optimum,
    stochastic_optimum,
    study_of,
    yearly_networks,
)

import gridfold
from gridfold._config.load import load_study
from gridfold._lp.join import Joined
from gridfold._plan import years as joint
from gridfold._plan.check import check_network
from gridfold._plan.solve import Workplace, plan_networks
from gridfold._plan.verify.folder import verify
from gridfold._system.stages import training_networks
from gridfold._system.years.year import ModelYear

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning")
RISK = {"alpha": 0.6, "omega": 0.5}
FILES = {
    "summary": "summary.json",
    "network_file": "network.nc",
    "capacities": "capacities.csv",
    "convergence": "convergence.csv",
}


def encloses(summary, optimum):
    assert summary["status"] == "certified"
    assert (
        summary["lower_bound"] - 1e-8 * abs(optimum)
        <= optimum
        <= summary["cost"] + 1e-7 * abs(optimum)
    )


def stored(study, folder):
    study = load_study(study)
    files = {key: folder / name for key, name in FILES.items()}
    return plan_networks(training_networks(study), study.solve, files=files).summary


@pytest.mark.parametrize(
    ("seed", "features", "risk", "arguments"),
    [
        (0, FEATURES, None, {"resolution": "hours"}),
        (1, {"stores", "co2_cap"}, RISK, {"assign_all_duals": True, "resolution": "hours"}),
        (2, FEATURES | {"expansion_limits", "ramps", "weightings"} - {"lines"}, RISK, {}),
        (3, {"periods", "stores", "initial_levels", "energy_limits"}, None, {}),
        (4, {"periods", "stores", "initial_levels"}, RISK, {"assign_all_duals": True}),
    ],
)
@pytest.mark.first(1)
def test_a_mapping_of_years_from_python(seed, features, risk, arguments):
    years, weights = yearly_networks(seed, features, 12), [1.0, 2.0, 1.5]
    for n in years.values():
        n.remove(
            "GlobalConstraint", n.global_constraints.query("type.str.startswith('tech')").index
        )
    optimum, first = stochastic_optimum(years, weights, risk), years[1985]
    given = {"weights": dict(zip(years, weights, strict=True)), "risk": risk, "gap": 1e-6}
    outcome = gridfold.optimize(
        years, None, first.has_periods, include_objective_constant=False, **given, **arguments
    )
    assert outcome == ("ok", "optimal")
    encloses(summary := first.meta["gridfold"], optimum)
    assert sum(year["sizing_share"] for year in summary["years"]) == pytest.approx(1)
    for n, year in zip(years.values(), summary["years"], strict=True):
        assert n.meta["gridfold"] == summary and n.objective == pytest.approx(year["cost"])
        assert n.generators.p_nom_opt.equals(first.generators.p_nom_opt) and check_network(n).ok
        # A plant that runs below its limit sets the price of its own year, whatever the weights.
        sinks = n.generators_t.p["bus 0 sink"] < -1e-3
        gas, size = n.generators_t.p["bus 0 backup"], 1e4
        prices = n.buses_t.marginal_price["bus 0"]
        np.testing.assert_allclose(prices[(gas > 1e-3) & (gas < size)], 900, rtol=1e-3)
        np.testing.assert_allclose(prices[sinks], -20, rtol=1e-3)


def test_each_year_has_prices_as_if_it_stood_alone_and_the_hard_one_sizes_the_system():
    years = {}
    for year, load in (("mild", [4.0, 6.0]), ("cold", [5.0, 10.0, 3.0])):
        n = years[year] = pypsa.Network(snapshots=pd.RangeIndex(len(load)))
        n.add("Bus", "b")
        n.add("Load", "l", bus="b", p_set=load)
        n.add("Generator", "g", bus="b", p_nom_extendable=True, capital_cost=30, marginal_cost=2)
        n.optimize.create_model(include_objective_constant=False)
    for solve in (gridfold.solve_model, gridfold.optimize):
        assert solve(years, weights=[3, 1]) == ("ok", "optimal")
        summary = years["mild"].meta["gridfold"]
        assert summary["cost"] == pytest.approx(300 + 0.75 * 20 + 0.25 * 36)
        assert [n.objective for n in years.values()] == pytest.approx([320, 336])
        assert [year["sizing_share"] for year in summary["years"]] == pytest.approx([0, 1])
        np.testing.assert_allclose(years["mild"].buses_t.marginal_price["b"], [2, 2])
        np.testing.assert_allclose(years["cold"].buses_t.marginal_price["b"], [2, 2 + 30 * 4, 2])


def test_years_of_other_sizes_are_joined_in_one_unit():
    years = {1: corridor(1, 8), 2: corridor(2, 8)}
    years[2].loads_t.p_set *= 40
    optimum = stochastic_optimum(years)
    for arguments in ({}, {"assign_all_duals": True}):
        gridfold.optimize(years, gap=1e-6, **arguments)
        encloses(years[1].meta["gridfold"], optimum)


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    folder, years = tmp_path_factory.mktemp("plain"), yearly_networks(5, {"stores", "co2_cap"}, 12)
    study = study_of(years, folder) | {"scenarios": {"train": [2010, 1985], "weights": [1, 3]}}
    encloses(
        stored(study, folder / "results"),
        stochastic_optimum({y: years[y] for y in (2010, 1985)}, [1, 3]),
    )
    return folder / "results"


@pytest.fixture(scope="module")
def with_rows(tmp_path_factory):
    """The years have different snapshots, and the rows that they add differ too."""
    folder, years = (
        tmp_path_factory.mktemp("rows"),
        {1985: corridor(0, 16), 1987: corridor(1, 12), 2010: corridor(2, 20)},
    )
    (code := folder / "rows.py").write_text(ADDED_ROWS)
    study = study_of(years, folder, transmission_losses=2, extra_functionality=str(code))
    study |= {"risk": RISK, "solve": {"gap": 1e-5, "resolution": "hours"}}
    encloses(stored(study, folder / "results"), corridor_optimum(years, [1, 1, 1], RISK))
    return folder / "results"


@pytest.mark.parametrize("plan", ["plain", "with_rows"])
def test_each_stored_year_is_an_ordinary_network_and_verify_covers_them(plan, request):
    folder = request.getfixturevalue(plan)
    assert verify(folder).has_bound
    for year in json.loads((folder / "summary.json").read_text())["years"]:
        n = pypsa.Network(folder / "years" / f"{year['name']}.nc")
        assert not n.has_scenarios and n.objective == pytest.approx(year["cost"])
        assert n.statistics.opex().sum() == pytest.approx(year["running_cost"], rel=1e-6)


@pytest.mark.parametrize("plan", ["plain", "with_rows"])
@pytest.mark.parametrize("year", [1985, 2010])
@pytest.mark.parametrize(
    "name",
    [
        "generators_t_p",
        "generators_t_p_max_pu",
        "generators_p_nom_opt",
        "generators_capital_cost",
        "buses_t_marginal_price",
    ],
)
@pytest.mark.first(8)
def test_verify_notices_a_change_to_any_one_year(plan, year, name, request, tmp_path):
    shutil.copytree(request.getfixturevalue(plan), tmp_path, dirs_exist_ok=True)
    dataset = xr.load_dataset(file := tmp_path / "years" / f"{year}.nc")
    dataset[name].values[...] *= 1.001
    dataset.to_netcdf(file)
    with pytest.raises(
        gridfold.GridfoldError, match=rf"{year}\.nc|in all years|scenario '{year}'|prove|`cost`"
    ):
        verify(tmp_path)


@pytest.mark.parametrize(
    "change", ["weights", "a missing year", "a model", "the weights of the risk"]
)
def test_verify_notices_what_else_belongs_to_the_years(with_rows, change, tmp_path):
    shutil.copytree(with_rows, tmp_path, dirs_exist_ok=True)
    summary, model = (
        json.loads((tmp_path / "summary.json").read_text()),
        tmp_path / "years/models/1987.nc",
    )
    if change == "weights":
        summary["years"][0]["weight"], summary["years"][1]["weight"] = 0.5, 1 / 6
        (tmp_path / "summary.json").write_text(json.dumps(summary))
    elif change == "a missing year":
        (tmp_path / "years/1987.nc").unlink()
    else:
        dataset = xr.load_dataset(model)
        dataset["dual" if change == "a model" else "weight"].values[...] *= 1.001
        dataset.to_netcdf(model)
    with pytest.raises(
        gridfold.GridfoldError, match=r"`cost` is|1987\.nc (is missing|has changed)"
    ):
        verify(tmp_path)


def test_a_fault_in_joining_cannot_certify(monkeypatch):
    add = Joined._add

    def with_a_floor(self, name, year):
        add(self, name, year)
        self._variables[0][1] = 500 / year.units.energy

    monkeypatch.setattr(Joined, "_add", with_a_floor)
    years = {1: corridor(1, 8), 2: corridor(2, 8)}
    assert gridfold.optimize(years, assign_all_duals=True) == ("ok", "suboptimal")


@pytest.mark.first(0)
def test_whole_units_in_several_years(tmp_path):
    years = {1: corridor(1, 8), 2: corridor(2, 8)}
    for n in years.values():
        n.generators["p_nom_mod"] = 45.0
    optimum = stochastic_optimum(years)
    for options in ({}, {"linearized_unit_commitment": True}):
        summary = stored(study_of(years, tmp_path, **options), tmp_path / "results")
        assert (
            summary["cost"] == pytest.approx(optimum, rel=1e-4)
            and verify(tmp_path / "results").has_bound
        )


def test_profiles_give_each_snapshot_the_mean_of_its_hours(tmp_path):
    base, rng = corridor(0, 16), np.random.default_rng(0)
    base.buses["country"] = "FR"
    base.export_to_netcdf(tmp_path / "n.nc")
    times = pd.date_range("2020", periods=48, freq="h").append(
        pd.date_range("2021", periods=48, freq="h")
    )
    wind = pd.DataFrame({"FR": 0.9, "hill": rng.uniform(0, 1, 96).round(3)}, times)
    load = pd.DataFrame({"FR": rng.uniform(4e4, 6e4, 96).round(), "DE": 1e4}, times)
    for name, table in (("wind", wind), ("load", load)):
        table.to_csv(tmp_path / f"{name}.csv", index_label="time")
    years = {year: base.copy() for year in (2020, 2021)}
    for year, n in years.items():
        n.generators_t.p_max_pu["wind"] = (
            wind.loc[str(year), "hill"].to_numpy().reshape(-1, 3).mean(1)
        )
        shape = load.loc[str(year), "FR"].to_numpy().reshape(-1, 3).mean(1) / load["FR"].mean()
        n.loads_t.p_set["homes"] = 1.1 * shape * base.loads_t.p_set["homes"].mean()
    profiles = {
        "wind": {"component": "Generator", "carrier": ["wind"]},
        "load": {"component": "Load", "scale": "mean"},
    }
    study = {
        "network": {"file": str(tmp_path / "n.nc"), "profiles": profiles},
        "history": {name: str(tmp_path / f"{name}.csv") for name in profiles},
        "scenarios": {"source": "history", "train": [2020, 2021]},
        "demand": {"margin": 0.1},
        "solve": {"gap": 1e-6},
    }
    plan = gridfold.plan(study)
    encloses(plan.summary, stochastic_optimum(years))
    np.testing.assert_allclose(plan.years["2021"].loads_t.p, years[2021].loads_t.p_set)


@pytest.mark.parametrize(
    ("change", "named"),
    [
        (
            lambda n: n.remove("Generator", "gas"),
            r"Generator 'gas' is in 1 \(.*1\.nc\), and not in 2",
        ),
        (lambda n: n.add("Bus", "coast"), r"Bus 'coast' is in 2 \(.*\), and not in 1"),
        (
            lambda n: n.lines.__setitem__("s_nom", 99.0),
            r"Line 'line' has s_nom = 120.0 in 1 .*99.0 in 2",
        ),
        (lambda n: n.set_scenarios(["a", "b"]), "has scenarios of its own"),
    ],
)
def test_years_that_are_not_of_one_network_are_refused_by_name(change, named, tmp_path):
    years = {1: corridor(1, 4), 2: corridor(2, 4)}
    change(years[2])
    with pytest.raises(gridfold.GridfoldError, match=named):
        gridfold.plan(study_of(years, tmp_path))
    with pytest.raises(gridfold.GridfoldError, match=r"not of one network|scenarios of its own"):
        gridfold.optimize(years)


def test_an_infeasible_year_is_named_with_its_own_hours():
    years = {1985: corridor(1, 4), 1987: corridor(2, 9)}
    for n in years.values():
        n.generators["p_nom_max"], n.storage_units["p_nom_max"] = 110.0, 0.0
    years[1987].loads_t.p_set.iloc[8] = 500.0
    assert gridfold.optimize(years) == ("warning", "infeasible")
    note = years[1985].meta["gridfold"]["notes"][0]
    assert "scenario 1987, within 1 of 9 snapshots (2013-01-02" in note


@pytest.mark.parametrize(
    "arguments",
    [{"weights": [1]}, {"weights": {1: 1, 3: 1}}, {"weights": [1, 0]}, {"risk": {"alpha": 1}}],
)
def test_weights_and_risk_must_fit(arguments):
    with pytest.raises(gridfold.GridfoldError, match=f"{next(iter(arguments))} is "):
        gridfold.optimize({1: corridor(1, 4), 2: corridor(2, 4)}, **arguments)


def test_a_model_that_is_built_anew_in_another_order_gets_its_own_values(tmp_path):
    (code := tmp_path / "rows.py").write_text(
        """
import builtins

def extra_functionality(n, snapshots):
    builtins.builds = getattr(builtins, "builds", 0) + 1
    for name, size in [("wind", 1), ("gas", 2)][:: -1 if builtins.builds > 2 else 1]:
        like = n.model["Generator-p"]
        n.model.add_variables(size, size, coords=like.coords, name=f"Generator-own_{name}")
"""
    )
    study = study_of(
        {1: corridor(1, 4), 2: corridor(2, 4)}, tmp_path, extra_functionality=str(code)
    )
    series = gridfold.plan(study).years["2"].generators_t
    assert (series["own_wind"] == 1).all(axis=None) and (series["own_gas"] == 2).all(axis=None)


def test_large_models_wait_in_a_file_during_the_solve(tmp_path, monkeypatch):
    networks, alive = {1: corridor(1, 8), 2: corridor(2, 6)}, []
    (tmp_path / "rows.py").write_text(ADDED_ROWS)
    options = {"transmission_losses": 2, "extra_functionality": str(tmp_path / "rows.py")}
    study, run = load_study(study_of(networks, tmp_path, **options)), joint.run

    def models():
        gc.collect()
        return sum(type(one) is ModelYear for one in gc.get_objects())

    monkeypatch.setattr(joint, "LARGE_MODEL", 0)
    monkeypatch.setattr(joint, "run", lambda *given: alive.append(models()) or run(*given))
    before = models()
    plan = plan_networks(training_networks(study), study.solve, work=Workplace(tmp_path))
    assert alive == [before]
    encloses(plan.summary, corridor_optimum(networks, [1, 1]))
