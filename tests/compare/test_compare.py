"""The target `compare`, run as a user would run it."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.image import imread
from small_systems import per_horizon, small_network, thermal, variable

from gridfold import GridfoldError
from gridfold._compare import measure as measuring
from gridfold._compare.entry import describe
from gridfold._compare.plots import BY_ITERATION, plot_comparison
from gridfold._config.load import load_study
from gridfold._config.solve import SolveSettings
from gridfold._system.load import save_network
from gridfold._system.translate import to_problem

EXPERIMENT = Path(__file__).parents[2] / "config/paper-experiment.yaml"


def windless_day():
    """A fuel cell at 50 % meets a day's demand, which peaks at 165 MW: 10,000 kg/h."""
    load = np.r_[np.full(24, 100.0), np.tile([35.0, 165.0], 12)]
    technologies = {
        "wind": variable(capital_cost=100_000),
        "electrolyser": {"kind": "electrolyser", "efficiency": 0.7, "capital_cost": 50_000},
        "cell": {"kind": "fuel_cell", "efficiency": 0.5, "capital_cost": 1500},
        "store": {"kind": "hydrogen_store", "capital_cost": 5},
    }
    settings = {"demand": {"electricity": "load"}, "technologies": technologies}
    return small_network(settings, wind=np.repeat([0.8, 0.0], 24), load=load)


@pytest.mark.first(0)
def test_the_target_writes_its_tables_and_figures(tmp_path):
    save_network(windless_day(), tmp_path / "grid.nc")
    (tmp_path / "study.yaml").write_text(
        "network: grid.nc\nsolve: {refinement: {start: blocks}}\ncompare: {methods: [rho]}"
    )
    command = [sys.executable, "-m", "gridfold", "run", "study.yaml", "compare", "--cores", "1"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stderr
    assert "rho: Round 2" in done.stderr

    results = tmp_path / "results/study"
    (row,) = pd.read_csv(results / "compare.csv").to_dict("records")
    assert (row["method"], row["status"], row["rounds"]) == ("rho", "certified", 2)
    assert row["cost"] == pytest.approx(row["lower_bound"], rel=1e-6)
    assert 50 < row["peak_memory_mb"] < 5000
    rounds = pd.read_csv(results / "compare/rounds.csv")
    assert rounds["fuel_cell_kg_per_h"].tolist() == pytest.approx([100 / 0.0165, 10_000])
    for name in (*BY_ITERATION, "bounds"):
        assert imread(results / f"compare/{name}.png").std() > 0


def test_a_method_that_cannot_run_leaves_the_others_standing(tmp_path, monkeypatch):
    plant = thermal(capital_cost=per_horizon(1000, 3))
    settings = {"demand": {"electricity": "load"}, "technologies": {"plant": plant}}
    network = small_network(settings, load=[10, 30, 20])
    problem = to_problem(network)
    good = measuring.measure(network, problem, SolveSettings())
    assert good.summary["cost"] == pytest.approx(30_000)
    assert good.rounds[0]["fuel_cell_kg_per_h"] is None

    def refuse(*given):
        raise GridfoldError("It has no segments.")

    monkeypatch.setattr(measuring, "fill_plan", refuse)
    bad = measuring.measure(network, problem, SolveSettings(method="consensus"))
    assert bad.summary == {"method": "consensus", "status": "failed", "note": "It has no segments."}
    lines = [line.split()[:3] for line in describe([good, bad]).splitlines()[1:]]
    assert lines == [["adaptive", "certified", "3.000000e+04"], ["consensus", "failed"]]
    plot_comparison([good, bad], {n: tmp_path / f"{n}.png" for n in (*BY_ITERATION, "bounds")})
    assert len(list(tmp_path.glob("*.png"))) == 5


@pytest.mark.parametrize(
    ("methods", "message"), [(["rho", "rho"], "more than once"), (["roh"], "rho"), ([], "methods")]
)
def test_a_bad_list_of_methods_is_refused(methods, message):
    with pytest.raises(GridfoldError, match=message):
        load_study(EXPERIMENT, {"compare": {"methods": methods}})


def test_the_experiment_is_the_papers():
    study = load_study(EXPERIMENT)
    assert study.system == load_study(EXPERIMENT.with_name("paper.yaml")).system
    assert (len(study.nodes), study.scenarios.train, study.solve.max_rounds) == (5, 2, 11)
