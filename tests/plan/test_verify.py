"""`gridfold verify` confirms sound results, and names what was changed in others."""

import json
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pypsa
import pytest
import xarray as xr
from random_networks import random_network

from gridfold._base.errors import GridfoldError
from gridfold._config.solve import SolveSettings
from gridfold._interface.cli import main
from gridfold._plan.result import write_plan
from gridfold._plan.solve import fill_plan
from gridfold._plan.verify.lagrangian import proven_bound
from gridfold._runner.run import Run
from gridfold._system.load import load_network, save_network

SETTINGS = SolveSettings()
FIRST_RELEASE = Path(__file__).parents[1] / "promises/written"


def store(network, claim, folder):
    names = {"network_file": "network.nc", "summary": "summary.json"}
    names |= {name: f"{name}.csv" for name in ("capacities", "convergence")}
    files = {key: folder / name for key, name in names.items()}
    return write_plan(network, claim, SETTINGS, **files).summary


@pytest.fixture(scope="module")
def solved():
    """A town behind a free link of unlimited size, with a CO2 cap that binds."""
    network = pypsa.Network(snapshots=range(3))
    network.add("Bus", ["town", "hill"])
    network.add("Carrier", "gas", co2_emissions=0.2)
    network.add("Load", "homes", bus="town", p_set=[10.0, 30.0, 20.0])
    sized = {"p_nom_extendable": True, "bus": "hill", "capital_cost": 100.0}
    network.add("Generator", "gas", carrier="gas", marginal_cost=50.0, **sized)
    network.add("Generator", "=wood", marginal_cost=80.0, **sized)
    network.add("Link", "cable", bus0="hill", bus1="town", p_min_pu=-1, p_nom_extendable=True)
    network.add("GlobalConstraint", "CO2", sense="<=", constant=6.0)
    return network, fill_plan(network, SETTINGS)


@pytest.fixture(scope="module")
def _results(solved, tmp_path_factory):
    folder = tmp_path_factory.mktemp("results")
    store(*solved, folder)
    return folder


@pytest.fixture
def results(_results, tmp_path):
    return shutil.copytree(_results, tmp_path / "results")


def outcome(folder):
    """0, 2, or the message that goes with exit status 1."""
    try:
        main(["verify", str(folder)])
    except SystemExit as end:
        return end.code
    return 0


def change_summary(folder, **changes):
    file = folder / "summary.json"
    file.write_text(json.dumps(json.loads(file.read_text()) | changes))


def test_sound_results_verify_with_no_solver_loaded(results):
    code = "import sys, gridfold._interface.cli as c; c.main(sys.argv[1:]); print(*sys.modules)"
    command = [sys.executable, "-c", code, "verify", results]
    words = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
    assert "Verified," in words
    solvers = {"piqp", "gridfold._lp.solvers", "gridfold._lp.bound", "gridfold._lp.lagrangian"}
    assert not solvers & set(words)


@pytest.mark.parametrize("features", [{"scenarios", "risk"}, {"periods", "growth", "stores"}])
def test_scenarios_and_periods_verify(features, tmp_path):
    network = random_network(1, features, snapshots=6, buses=2)
    summary = store(network, fill_plan(network, SETTINGS), tmp_path)
    assert (summary["status"], outcome(tmp_path)) == ("certified", 0)


def test_a_network_that_is_only_stored_again_verifies(results):
    pypsa.Network(results / "network.nc").export_to_netcdf(results / "again.nc")
    (results / "again.nc").replace(results / "network.nc")
    assert outcome(results) == 0


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"cost": 6000.0}, "`cost` is 6000.0, but the plan costs"),
        ({"cost": "low"}, "must be a number"),
        ({"cost": None}, "states no cost"),
        ({"lower_bound": 1e4}, "above the cost"),
        ({"lower_bound": None, "gap": None, "status": "halted"}, "`status` in summary.json was"),
        ({"gap": 1e-5}, "`gap` is 1e-05"),
        ({"status": "halted"}, "`status` is 'halted'"),
        ({"format_version": 2}, "the format version is 2"),
    ],
)
def test_a_changed_summary_is_named(results, changes, message):
    change_summary(results, **changes)
    assert message in outcome(results)


@pytest.mark.parametrize(
    ("table", "attribute", "name", "message"),
    [
        ("links", "p_nom_opt", "cable", "capacities.csv: `added` of 'cable'"),
        ("generators_t", "p", "gas", "breaks the balance"),
        ("buses_t", "marginal_price", "town", "no longer has the same prices"),
        ("global_constraints", "mu", "CO2", "no longer has the same prices"),
        ("global_constraints", "constant", "CO2", "its prices prove a bound of"),
    ],
)
def test_a_changed_network_is_named(results, table, attribute, name, message):
    network = load_network(results / "network.nc")
    if table.endswith("_t"):
        getattr(network, table)[attribute][name] += 1.0
    else:
        getattr(network, table).loc[name, attribute] += 1.0
    save_network(network, results / "network.nc")
    assert message in outcome(results)


def test_a_changed_table_of_capacities_is_named(results):
    table = pd.read_csv(results / "capacities.csv")
    table.loc[0, "total"] += 1e-3
    table.to_csv(results / "capacities.csv", index=False)
    assert "`total` of 'gas'" in outcome(results)


def test_a_changed_price_is_named(results):
    proof = xr.load_dataset(results / "proof.nc")
    proof["price"][0] += 1e-9
    proof.to_netcdf(results / "proof.nc")
    assert "its prices were changed" in outcome(results)


def test_the_prices_are_stored_in_eur_per_mwh(results, solved):
    proof = xr.load_dataset(results / "proof.nc")
    assert proof["name"][0] == "town"
    assert proof["price"][:3].values == pytest.approx(solved[0].buses_t.marginal_price["town"])


def test_a_bound_that_the_prices_do_not_prove_fails(solved, tmp_path):
    network, claim = solved
    problem, prices = claim.proof
    halved = replace(prices, rows=(prices.rows[0] / 2,))
    store(network, replace(claim, proof=(problem, halved)), tmp_path)
    assert "its prices prove a bound of" in outcome(tmp_path)
    with pytest.raises(GridfoldError, match="would earn money without limit"):
        proven_bound(problem, replace(prices, rows=(prices.rows[0] * 2,)), {})
    with pytest.raises(GridfoldError, match="wrong sign"):
        proven_bound(problem, replace(prices, budgets=(-prices.budgets[0],)), {})


def test_huge_prices_cannot_pass_a_real_cost_off_as_rounding(tmp_path):
    network = pypsa.Network(snapshots=range(1))
    network.add("Bus", ["east", "west"])
    ends = {"bus0": ["east", "west"], "bus1": ["west", "east"]}
    network.add("Link", ["out", "back"], **ends, p_nom=np.inf, marginal_cost=1.0)
    claim = fill_plan(network, SETTINGS)
    network.links["marginal_cost"] = -1.0
    problem, prices = claim.proof
    huge = replace(prices, rows=(np.full((2, 1), 1e15),))
    store(network, replace(claim, proof=(problem, huge)), tmp_path)
    assert "their rounding could hide" in outcome(tmp_path)


@pytest.mark.parametrize("name", ["summary.json", "capacities.csv", "network.nc", "proof.nc"])
def test_a_damaged_or_missing_file_is_named(results, name, capsys):
    content = (results / name).read_bytes()
    (results / name).write_bytes(content[: len(content) // 2])
    assert name in outcome(results)
    (results / name).unlink()
    ending = outcome(results)
    assert (ending == 2) == (name == "proof.nc")
    assert f"{name} is missing" in f"{ending}{capsys.readouterr().out}"


def test_without_prices_only_the_cost_holds(solved, tmp_path):
    assert store(solved[0], replace(solved[1], proof=None), tmp_path)["proof"] is None
    assert xr.load_dataset(tmp_path / "proof.nc").attrs["empty"] == 1
    assert outcome(tmp_path) == 2


def test_the_first_releases_results_have_a_cost_and_no_prices():
    assert outcome(FIRST_RELEASE) == 2


@pytest.mark.parametrize(("miss", "holds"), [(1e-6, True), (1e-4, False)])
def test_the_first_releases_results_verify_within_its_tolerance(tmp_path, miss, holds):
    folder = shutil.copytree(FIRST_RELEASE, tmp_path / "first")
    network = load_network(folder / "network.nc")
    network.loads_t.p.iloc[0] += miss * network.loads_t.p.max(axis=None) / 2
    save_network(network, folder / "network.nc")
    assert (outcome(folder) == 2) == holds


def test_a_usage_error_does_not_look_like_a_cost_that_holds():
    with pytest.raises(SystemExit) as end:
        main(["verify"])
    assert end.value.code == 1


def test_a_failed_run_puts_the_proof_back_with_its_summary(results):
    run = Run(results, results / "work")
    run.start()
    for name in ("summary.json", "proof.nc"):
        (results / name).unlink()
    (results / "proof.nc").write_text("of the plan that was not finished")
    run.fail()
    assert outcome(results) == 0
