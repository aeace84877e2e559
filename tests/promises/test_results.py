"""Results of commit 2da989b open, validate and report, and each target writes what it did."""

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
READING_TARGETS = ["all", "validate", "plots", "report", "weather"]
"""These read the files above. The other targets write them."""


def run(folder, targets):
    command = [sys.executable, "-m", "gridfold", "run", "study.yaml", *targets]
    command += ["--configfile", "every-target.yaml", "--rerun-triggers", "mtime"]
    process = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=900)
    assert process.returncode == 0, process.stdout + process.stderr


def read_json(file):
    return json.loads(file.read_text())


@pytest.fixture(scope="module")
def folder(tmp_path_factory, interfaces):
    """Today's code plans. Then the old files take the place of its own, which go to `today/`."""
    # The braces cost nothing here, and spare the tests of such paths a whole run.
    folder = tmp_path_factory.mktemp("promises") / "{project}"
    shutil.copytree(STUDY, folder)
    targets = interfaces["2da989b"]["targets"]
    run(folder, [target for target in targets if target not in READING_TARGETS])
    (folder / "today/weather").mkdir(parents=True)
    dates = {}
    for name in KEPT:
        result, own = folder / RESULTS / name, folder / "today" / name
        result.rename(own)
        shutil.copyfile(WRITTEN / name, result)
        # With the same date, Snakemake sees no reason to fit or to plan again.
        shutil.copystat(own, result)
        dates[result] = result.stat().st_mtime_ns
    assert not (folder / RESULTS / "adequacy.csv").exists()
    run(folder, READING_TARGETS)
    assert {result: result.stat().st_mtime_ns for result in dates} == dates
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


def test_the_old_plan_validates(folder):
    both = (WRITTEN, folder / RESULTS)
    old, new = (read_json(one / "validation/summary.json") for one in both)
    for key in ("capital_cost", "planned_cost"):
        assert new[key] == pytest.approx(old[key], rel=1e-9)
    old, new = (pd.read_csv(one / "adequacy.csv", index_col="scenario") for one in both)
    assert new["set"].to_dict() == old["set"].to_dict()
    # A better operator may shed less, but a calm of 29 hours is beyond any.
    assert new.at["test-1", "demand_met"]
    unserved = old.at["test-4", "unserved_mwh"]
    assert new.at["test-4", "unserved_mwh"] == pytest.approx(unserved, rel=0.25)


def test_the_old_plan_is_reported(folder):
    page = (folder / RESULTS / "report.html").read_text(encoding="utf-8")
    for text in ("Certified", "1.089 million EUR", "0.0183 %"):
        assert text in page


def test_each_target_writes_the_files_columns_and_keys_that_it_did(folder, promised):
    for name, old in promised["results"].items():
        file = folder / ("today" if name in KEPT else RESULTS) / name
        assert file.is_file(), name
        assert set(old) - set(names_in(file)) == set(), name
