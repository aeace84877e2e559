"""Results that commit f383c56 stored with their proofs open and verify, unless they are changed."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
import xarray as xr
from promises.interface import names_in

from gridfold import GridfoldError
from gridfold._interface.cli import main
from gridfold._plan.verify.folder import verify
from gridfold._plan.verify.model import read_model
from gridfold._plan.verify.proof import read_proof
from gridfold._system.load import load_network

RELEASE = Path(__file__).with_name("f383c56")
STUDIES = {"hours": ["plan", "alternatives"], "own-model": ["plan"], "whole-units": ["plan"]}
"""The targets that each study was run with."""
ENDS = ["hours/alternatives/1-wind-min", "hours/alternatives/1-wind-max"]
PLANS = [*STUDIES, *ENDS]


def summary_of(folder):
    return json.loads((folder / "summary.json").read_text())


@pytest.fixture
def written(tmp_path):
    shutil.unpack_archive(RELEASE / "written.zip", tmp_path / "written")
    return tmp_path / "written"


@pytest.mark.parametrize("plan", PLANS)
def test_the_network_opens_with_all_its_results(written, plan):
    network, stored = load_network(written / plan / "network.nc"), written / plan
    assert network.objective == pytest.approx(summary_of(stored)["cost"], rel=1e-12)
    for asset in pd.read_csv(stored / "capacities.csv").itertuples():
        built = network.components[asset.component].static.filter(like="_nom_opt")
        assert built.loc[asset.name].item() == pytest.approx(asset.total, rel=1e-12)
    dataset = xr.load_dataset(stored / "network.nc")
    series = [name for name in dataset.data_vars if "_t_" in name]
    assert "generators_t_p" in series
    for name in series:
        component, attribute = name.split("_t_", 1)
        frame = getattr(network, f"{component}_t")[attribute]
        assets = dataset[f"{name}_i"].to_numpy()
        assert (frame[assets].to_numpy() == dataset[name].to_numpy()).all(), name


def test_the_proofs_open_with_all_their_prices(written):
    hourly = read_proof(written / "hours/proof.nc")
    assert sorted(len(prices) for _, prices in hourly.rows) == [1, 48, 48]
    assert len(read_proof(written / "whole-units/proof.nc").branches) == 4
    assert read_proof(written / "own-model/proof.nc").rows is None
    solved, _ = read_model(written / "own-model/model.nc")
    (duals,) = solved.duals
    assert solved.model.matrix.shape == (len(duals.values), len(solved.values))
    assert "reserve" in {name[0] for name in solved.model.rows.names}


@pytest.mark.parametrize("plan", PLANS)
def test_the_command_verifies_the_cost_and_the_bound(written, plan, capsys):
    main(["verify", str(written / plan)])
    said, summary = capsys.readouterr().out, summary_of(written / plan)
    assert f"{summary['cost']:.9e} EUR" in said
    assert f"{summary['gap']:.3%} and the status certified" in said


@pytest.mark.parametrize(
    ("plan", "file", "name", "said"),
    [
        *((plan, "network.nc", "generators_t_p", r"network\.nc") for plan in PLANS),
        ("hours", "network.nc", "buses_t_marginal_price", "no longer has the same prices"),
        ("hours", "proof.nc", "price", "prices were changed"),
        ("own-model", "model.nc", "value", "breaks"),
        ("own-model", "model.nc", "dual", "has changed"),
        ("whole-units", "proof.nc", "branch_price", "its prices prove"),
        ("whole-units", "proof.nc", "ranges", "not one of whole units"),
    ],
)
def test_changed_numbers_are_refused(written, plan, file, name, said):
    dataset = xr.load_dataset(written / plan / file)
    dataset[name].values[...] *= [1, 1, 0.9, 0.9] if name == "ranges" else 0.9
    dataset.to_netcdf(written / plan / file)
    with pytest.raises(GridfoldError, match=said):
        verify(written / plan)


@pytest.mark.parametrize("plan", PLANS)
def test_a_summary_that_claims_a_higher_bound_is_refused(written, plan):
    summary = summary_of(written / plan)
    summary |= {"lower_bound": summary["cost"], "gap": 0.0}
    (written / plan / "summary.json").write_text(json.dumps(summary))
    with pytest.raises(GridfoldError, match=r"`lower_bound` in summary\.json was"):
        verify(written / plan)


@pytest.mark.parametrize("study", STUDIES)
@pytest.mark.first(1)
def test_the_study_still_runs_and_writes_what_it_did(written, tmp_path, run, interfaces, study):
    folder = shutil.copytree(RELEASE / "studies", tmp_path / "studies")
    run(folder, "gridfold", "run", f"{study}.yaml", *STUDIES[study])
    results = folder / "results" / study
    for name, old in interfaces["f383c56"]["studies"][study].items():
        assert (results / name).is_file(), name
        assert set(old) - set(names_in(results / name)) == set(), name
    # Both runs enclose the same optimum, so neither bound may exceed the other's cost.
    old, new = summary_of(written / study), summary_of(results)
    assert new["status"] == "certified"
    assert max(old["lower_bound"], new["lower_bound"]) <= min(old["cost"], new["cost"]) * (1 + 1e-6)
