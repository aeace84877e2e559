"""Results of release 0.1.0 open, validate and report, and its targets write what they did."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
import xarray as xr
from promises.interface import names_in

from gridfold._plan.check import check_network
from gridfold._system.load import load_network
from gridfold._weather.model import load_model
from gridfold._weather.sampling import sample_years

STUDY, WRITTEN = (Path(__file__).with_name(name) for name in ("study", "written"))
RESULTS = "results/first"
KEPT = [
    "summary.json",
    "capacities.csv",
    "convergence.csv",
    "network.nc",
    "scenarios.nc",
    "weather/joint.npz",
]
RULES_THAT_KEEP_THEM = [
    "read_history",
    "make_training_years",
    "compare_weather",
    "prepare_trial",
    "operate_training_years",
    "operate_test_years",
    "write_validation",
    "plot_plan",
    "write_report",
]
"""Left to itself, Snakemake would fit and plan again, since `work/` is gone."""
READING_TARGETS = ["all", "validate", "plots", "report", "weather"]


def run(folder, *arguments):
    command = [sys.executable, "-m", "gridfold", "run", "study.yaml", *arguments]
    process = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=900)
    assert process.returncode == 0, process.stdout + process.stderr


def read_json(file):
    return json.loads(file.read_text())


@pytest.fixture(scope="module")
def reopened(tmp_path_factory):
    """A folder in which today's code has validated and reported the old plan."""
    folder = tmp_path_factory.mktemp("reopened")
    shutil.copytree(STUDY, folder, dirs_exist_ok=True)
    (folder / RESULTS / "weather").mkdir(parents=True)
    for name in KEPT:
        shutil.copy(WRITTEN / name, folder / RESULTS / name)
    run(folder, *READING_TARGETS, "--allowed-rules", *READING_TARGETS, *RULES_THAT_KEEP_THEM)
    for name in KEPT:
        assert (folder / RESULTS / name).read_bytes() == (WRITTEN / name).read_bytes(), name
    return folder


def test_the_old_plan_opens_and_passes_the_check():
    report = check_network(load_network(WRITTEN / "network.nc"))
    assert not report.violations
    assert report.cost == pytest.approx(read_json(WRITTEN / "summary.json")["cost"], rel=1e-9)


def test_the_old_weather_models_give_the_same_years():
    stored = xr.load_dataset(WRITTEN / "scenarios.nc").wind.sel(scenario="test-2")
    joint, paper = (load_model(WRITTEN / f"weather/{name}.npz") for name in ("joint", "paper"))
    drawn = sample_years(joint, 3, "test", [1], hours=48).wind
    assert drawn.to_numpy()[0] == pytest.approx(stored.to_numpy(), abs=1e-4)
    means = sample_years(paper, 3, "train", [0], hours=48).wind.mean(("scenario", "hour"))
    assert means.to_numpy() == pytest.approx([0.13651, 0.28627], abs=1e-4)


def test_the_old_plan_validates(reopened):
    folders = (WRITTEN, reopened / RESULTS)
    old, new = (read_json(folder / "validation/summary.json") for folder in folders)
    for key in ("capital_cost", "planned_cost"):
        assert new[key] == pytest.approx(old[key], rel=1e-9)
    old, new = (pd.read_csv(folder / "adequacy.csv", index_col="scenario") for folder in folders)
    assert new["set"].to_dict() == old["set"].to_dict()
    # A better operator may shed less, but a calm of 29 hours is beyond any.
    assert new.at["test-1", "demand_met"]
    unserved = old.at["test-4", "unserved_mwh"]
    assert new.at["test-4", "unserved_mwh"] == pytest.approx(unserved, rel=0.25)


def test_the_old_plan_is_reported(reopened):
    page = (reopened / RESULTS / "report.html").read_text(encoding="utf-8")
    for text in ("Certified", "1.089 million EUR", "0.0183 %"):
        assert text in page


def test_each_target_writes_the_files_columns_and_keys_that_it_did(reopened, tmp_path, promised):
    shutil.copytree(reopened, tmp_path, dirs_exist_ok=True)
    results = tmp_path / RESULTS
    for name in KEPT:
        (results / name).unlink()
    others = [target for target in promised["targets"] if target not in READING_TARGETS]
    run(tmp_path, *others, "--configfile", "every-target.yaml")
    assert [name for name in promised["results"] if not (results / name).is_file()] == []
    for name, old in promised["results"].items():
        assert set(old) - set(names_in(results / name)) == set(), name
