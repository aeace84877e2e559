"""A study whose `network` has options: its code, its results and their verification."""

import json
import shutil

import pandas as pd
import pypsa
import pytest
import xarray as xr
from random_networks import random_network

import gridfold
from gridfold._interface.cli import main
from gridfold._plan.verify.folder import verify

CODE = """
def extra_functionality(n, snapshots):
    n.model.add_constraints(n.model["Generator-p_nom"].sum() >= 3000, name="target")
"""
STUDY = "name: own\nnetwork: {file: n.nc, transmission_losses: 2, extra_functionality: mine.py}\n"
ALTERNATIVES = "alternatives: {groups: {all: [wind, solar, gas]}}\n"


@pytest.fixture(scope="module")
def folder(tmp_path_factory, run):
    folder, n = tmp_path_factory.mktemp("own"), random_network(4, {"lines"}, snapshots=24)
    n.lines["s_nom_max"], n.lines["r"] = 400.0, 8.0
    n.meta = {"solving": {"options": {"custom_extra_functionality": str(folder / "trap.py")}}}
    n.export_to_netcdf(folder / "n.nc")
    (folder / "trap.py").write_text(f"open({str(folder / 'sprung')!r}, 'w')")
    (folder / "mine.py").write_text(CODE)
    (folder / "study.yaml").write_text(STUDY + ALTERNATIVES)
    run(folder, "gridfold", "run", "study.yaml")
    return folder


def test_the_plan_keeps_the_added_row_and_verifies(folder):
    results = folder / "results/own"
    n = pypsa.Network(results / "network.nc")
    assert n.generators.query("p_nom_extendable").p_nom_opt.sum() == pytest.approx(3000, rel=1e-3)
    assert (n.lines_t.p0 + n.lines_t.p1).sum(axis=None) > 1
    assert json.loads((results / "summary.json").read_text())["status"] == "certified"
    assert verify(results).has_bound
    assert (results / "report.html").exists()


def test_it_is_validated_with_its_losses_and_has_alternatives(folder):
    results = folder / "results/own"
    (year,) = pd.read_csv(results / "adequacy.csv").itertuples()
    assert year.demand_met and year.operating_cost == pytest.approx(
        year.planned_operating_cost, rel=1e-4
    )
    ends = pd.read_csv(results / "alternatives.csv").set_index("sense")
    plants = pypsa.Network(folder / "n.nc").generators.query("carrier in ['wind', 'solar', 'gas']")
    least = 3000 + plants.query("not p_nom_extendable").p_nom.sum()
    assert ends.capacity["min"] == pytest.approx(least, rel=1e-6)
    assert ends.capacity["max"] > least + 10
    assert verify(results / ends.folder["max"]).has_bound


def test_only_the_study_names_code_to_run(folder):
    gridfold.plan({"network": {"file": str(folder / "n.nc")}})
    assert not (folder / "sprung").exists()


@pytest.mark.parametrize(
    ("name", "factor", "said"),
    [("row_lower", 1.1, "breaks its row"), ("dual", 1.01, "has changed"), ("cost", 0.9, "`cost`")],
)
def test_verify_notices_a_changed_model(folder, tmp_path, name, factor, said):
    results = shutil.copytree(folder / "results/own", tmp_path / "own")
    dataset = xr.load_dataset(results / "model.nc")
    changed = dataset[name].values
    changed[..., -1 if name == "row_lower" else slice(None)] *= factor
    dataset.to_netcdf(results / "model.nc")
    with pytest.raises(gridfold.GridfoldError, match=said):
        verify(results)


@pytest.mark.parametrize(
    ("code", "said"),
    [("x = 1", "has no function `extra_functionality`"), ("\n1 / 0", r"mine\.py, line 2: Zero")],
)
def test_a_fault_in_the_code_is_named(tmp_path, code, said):
    n = pypsa.Network()
    n.add("Bus", "b")
    n.add("Generator", "g", bus="b", p_nom=1, marginal_cost=1)
    n.export_to_netcdf(tmp_path / "n.nc")
    (tmp_path / "mine.py").write_text(code)
    (tmp_path / "study.yaml").write_text(STUDY)
    with pytest.raises(SystemExit, match=said):
        main(["check", str(tmp_path / "study.yaml")])


def test_what_cannot_take_such_a_model_says_so(folder):
    for changes in ({"solve": {"method": "rho"}}, {"compare": {}}):
        with pytest.raises(gridfold.GridfoldError, match=f"{next(iter(changes))}.*with losses"):
            gridfold.plan(folder / "study.yaml", changes)
