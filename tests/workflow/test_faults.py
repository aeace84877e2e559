"""One study through kills, reruns, a full disk and a change. It is solved once for all tests."""

import json
import os
import re
import resource
import shutil
import signal
import time
from contextlib import suppress

import numpy as np
import pandas as pd
import psutil
import pytest
from scipy.optimize import linprog

PLAN = ("gridfold", "run", "étude 1/study.yaml", "plan", "--cores", "2")
RESULTS = "results/mon étude"
PLAN_FILES = ("summary.json", "capacities.csv", "convergence.csv", "network.nc")

# The script to catch running, and a file that shows how far the run has come by then.
KILL_POINTS = [
    ("solve_round", "work/problem.pickle"),
    ("check_round", "work/rounds/1/agenda.json"),
    ("solve_round", "work/rounds/1/check-1.pickle"),
    ("write_plan", "work/rounds/2/agenda.json"),
]


def optimum(folder, wind_cost=100_000):
    """The tiny study's LP, written out: two capacities, then charge, discharge and level."""
    wind = pd.read_csv(folder / "étude 1/wind.csv")["NO"].to_numpy()[:, None]
    n = len(wind)
    eye, none, ones, zeros = np.eye(n), np.zeros((n, n)), np.ones((n, 1)), np.zeros((n, 1))
    limits = np.block(
        [
            [-wind, zeros, eye, -eye, none],
            [zeros, -ones, eye, none, none],
            [zeros, -ones, none, eye, none],
            [zeros, -8 * ones, none, none, eye],
        ]
    )
    storage = np.block([[zeros, zeros, 0.9 * eye, -eye, np.roll(eye, 1, axis=0) - eye]])
    costs = np.r_[wind_cost, 60_000, np.zeros(3 * n)] * n / 8760
    return linprog(costs, limits, np.r_[[-100] * n, [0] * 3 * n], storage, np.zeros(n)).fun


def assert_certified(folder, least):
    summary = json.loads((folder / RESULTS / "summary.json").read_text())
    assert summary["status"] == "certified"
    assert summary["lower_bound"] <= least * (1 + 1e-7)
    assert least * (1 - 1e-7) <= summary["cost"] <= least / 0.99


def is_running(process, script):
    with suppress(psutil.Error):
        children = psutil.Process(process.pid).children(recursive=True)
        return any(child.name() == script for child in children)
    return False


def rules_due(output):
    return set(re.findall(r"^(\w+) +\d+$", output, re.MULTILINE))


@pytest.fixture(scope="module")
def resumed(tmp_path_factory, write_study, start, run):
    """The folder of a study that was killed at each point, and what its last run printed."""
    folder = tmp_path_factory.mktemp("faults") / "à moi"
    write_study(folder / "étude 1", name="mon étude")
    for script, reached in KILL_POINTS:
        process = start(folder, *PLAN)
        while not ((folder / RESULTS / reached).exists() and is_running(process, script)):
            assert process.poll() is None, process.communicate()[0]
            time.sleep(0.03)
        os.killpg(process.pid, signal.SIGKILL)
        process.communicate()
        assert not (folder / RESULTS / "summary.json").exists()
    return folder, run(folder, *PLAN)


@pytest.fixture
def solved(resumed, tmp_path):
    """That folder, put back as it was after the test. Its path is part of what Snakemake notes."""
    folder = resumed[0]
    shutil.copytree(folder, tmp_path / "copy")
    yield folder
    shutil.rmtree(folder)
    shutil.copytree(tmp_path / "copy", folder)


@pytest.mark.first(0)
def test_a_killed_run_resumes_from_its_last_round_to_a_certified_plan(resumed):
    folder, output = resumed
    assert_certified(folder, optimum(folder))
    assert "Certified" in output
    assert "Round" not in output


@pytest.mark.first(0)
def test_a_second_run_does_nothing(solved, run):
    assert "Nothing to be done" in run(solved, *PLAN)


@pytest.mark.first(0)
def test_a_new_price_reads_no_weather_again_and_uses_no_old_round(solved, run):
    weather = solved / RESULTS / "work/train.nc"
    made = weather.stat().st_mtime_ns
    output = run(solved, *PLAN, "--config", "technologies.wind.capital_cost=40000")
    assert_certified(solved, optimum(solved, wind_cost=40_000))
    assert weather.stat().st_mtime_ns == made
    assert "Round 1:" in output


@pytest.mark.first(0)
def test_a_new_gap_builds_no_new_system(solved, run):
    due = rules_due(run(solved, *PLAN, "--dry-run", "--config", "solve.gap=0.001"))
    assert "solve_round" in due
    assert "build_system" not in due


@pytest.mark.first(0)
def test_a_check_runs_on_a_cluster_that_states_no_total_of_cores(solved, run):
    checks = f"{RESULTS}/work/rounds/1/check-1.pickle"
    (solved / checks).unlink()
    (solved / "submit.sh").write_text('echo "$1" > asked; bash "$2" >&2; echo $$\n')
    cluster = [
        "--executor",
        "cluster-generic",
        "--jobs",
        "1",
        "--seconds-between-status-checks",
        "1",
    ]
    run(
        solved,
        *PLAN[:3],
        checks,
        *cluster,
        "--cluster-generic-submit-cmd",
        "sh submit.sh {threads}",
    )
    assert (solved / checks).exists()
    assert (solved / "asked").read_text() == "2\n"


@pytest.mark.first(0)
def test_a_job_that_cannot_write_leaves_the_previous_results(solved, run):
    def room_for_small_files_only():
        resource.setrlimit(resource.RLIMIT_FSIZE, (40_000, 40_000))

    before = {name: (solved / RESULTS / name).read_bytes() for name in PLAN_FILES}
    again = (*PLAN, "--forcerun", "write_plan")
    output = run(solved, *again, succeeds=False, preexec_fn=room_for_small_files_only)
    assert "Error in rule write_plan" in output
    assert {name: (solved / RESULTS / name).read_bytes() for name in PLAN_FILES} == before
    assert not list(solved.rglob(".partial-*"))
    # They may be of other settings, so they must not pass for current.
    assert "write_plan" in rules_due(run(solved, *PLAN, "--dry-run"))
