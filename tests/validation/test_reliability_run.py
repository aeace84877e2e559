"""The targets `validate` and `reliability`, as a user runs them."""

import json
import subprocess
import sys

import pandas as pd
import pytest
import yaml

STUDY = {
    "name": "held",
    "nodes": ["DE"],
    "history": "synthetic",
    "scenarios": {"train": 1, "test": 1, "hours": 48, "model": "paper"},
    "demand": {"electricity": 100},
    "technologies": {
        "wind": {"kind": "variable", "profile": "wind", "capital_cost": 100_000},
        "battery": {"kind": "battery", "hours": 8, "efficiency": 0.9, "capital_cost": 60_000},
    },
    "reliability": {"lole": 0, "pool": 5, "add": 1, "max_steps": 2, "fresh": 3},
}


@pytest.mark.first(0)
def test_the_worst_year_joins_the_plan(tmp_path):
    (tmp_path / "study.yaml").write_text(yaml.safe_dump(STUDY))
    command = ["gridfold", "run", "study.yaml", "validate", "reliability", "--cores", "2"]
    run = subprocess.run([sys.executable, "-m", *command], cwd=tmp_path, capture_output=True)
    assert run.returncode == 0, run.stderr.decode()
    results = tmp_path / "results" / "held"
    steps = pd.read_csv(results / "reliability" / "steps.csv")
    assert list(steps["training_years"]) == [1, 2]
    assert steps["cost"][1] >= steps["cost"][0] * (1 - 1e-9)
    assert json.loads((results / "summary.json").read_text())["status"] == "certified"

    adequacy = pd.read_csv(results / "adequacy.csv")
    assert list(adequacy["scenario"]) == ["train-1", steps["added"][0], "test-1"]
    assert list(adequacy["set"]) == ["train", "train", "test"]
    assert adequacy["demand_met"][1]
    summary = json.loads((results / "reliability" / "summary.json").read_text())
    assert summary["fresh"]["scenarios"] == 3
    assert summary["target_met"] == (summary["fresh"]["demand_met"] == 3)
