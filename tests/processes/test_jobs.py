"""The MPI job of a study: on two hosts, under SLURM, and when it is stopped or a rank fails."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil
import pytest
import yaml
from on_ranks import plan_until_fault
from yearly_networks import stochastic_optimum, study_of, yearly_networks

import gridfold
from gridfold._base.paths import workflow_root
from gridfold._config.load import load_study
from gridfold._config.solve import SolveSettings
from gridfold._interface.check import check_data
from gridfold._interface.effort import effort_lines
from gridfold._plan.processes import on_ranks
from gridfold._plan.verify.folder import verify

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning")
PLAN = "gridfold", "run", "study.yaml", "plan"


@pytest.fixture(scope="module")
def years(tmp_path_factory):
    networks = yearly_networks(5, {"stores", "storage_units", "co2_cap"}, 70)
    study = study_of(networks, tmp_path_factory.mktemp("years"))
    return study | {"solve": {"gap": 1e-4, "processes": 2}}, stochastic_optimum(networks)


@pytest.fixture
def folder(years, tmp_path):
    (tmp_path / "study.yaml").write_text(yaml.safe_dump(years[0]))
    return tmp_path


def assert_optimum(folder, optimum, processes):
    summary = json.loads((folder / "results/years/summary.json").read_text())
    assert (summary["status"], summary["processes"]) == ("certified", processes)
    assert summary["lower_bound"] <= optimum * (1 + 1e-8) <= summary["cost"] * (1 + 1e-7)
    assert verify(folder / "results/years").has_bound


def ranks_in(folder):
    """The launcher and the ranks have the job's folder among their arguments."""
    found = []
    for process in psutil.process_iter():
        with suppress(psutil.Error):
            if any(str(folder) in word and ".ranks-" in word for word in process.cmdline()):
                found.append(process)
    return found


def assert_none_is_left(folder):
    _, alive = psutil.wait_procs(ranks_in(folder), timeout=60)
    assert not alive


@pytest.mark.parametrize(
    ("fault", "said", "processes"),
    [("killed", "processes was killed", 3), ("memory", "process 1 has run out of memory", 1)],
)
@pytest.mark.first(0)
def test_after_a_fault_any_number_of_ranks_resumes(
    years, folder, run, monkeypatch, fault, said, processes
):
    with pytest.raises(gridfold.GridfoldError, match=f"{said}.* The same command resumes"):
        plan_until_fault(years[0], folder / "results/years/work", fault, monkeypatch)
    assert_none_is_left(folder)
    changes = f"solve.processes={processes}", "solve.resolution=hours"
    assert "Resuming from iteration 4." in run(folder, *PLAN, "--config", *changes)
    assert_optimum(folder, years[1], processes)
    assert not list((folder / "results/years/work").glob("iterate*"))


@pytest.mark.parametrize("how", ["Ctrl-C", "the job is killed"])
@pytest.mark.first(0)
def test_a_run_that_is_stopped_leaves_no_process(folder, start, how):
    process = start(folder, *PLAN)
    while len(found := ranks_in(folder)) < 3:
        assert process.poll() is None, process.communicate()[0]
        time.sleep(0.05)
    if how == "Ctrl-C":
        os.killpg(process.pid, signal.SIGINT)
    else:
        min(found, key=psutil.Process.create_time).parent().kill()
    process.communicate(timeout=120)
    assert process.returncode
    assert_none_is_left(folder)
    assert not (folder / "results/years/summary.json").exists()


@pytest.mark.first(0)
def test_a_time_limit_keeps_the_iterate(years, folder, run, tmp_path):
    long = yearly_networks(5, {"stores", "storage_units", "lines"}, 8000, buses=4)
    study = study_of(long, tmp_path) | {"solve": {"processes": 2, "time_limit": 0.1, "gap": 1e-9}}
    (folder / "study.yaml").write_text(yaml.safe_dump(study))
    assert "Not certified (time_limit)" in run(folder, *PLAN)
    assert (folder / "results/years/work/iterate.pickle").exists()
    assert_none_is_left(folder)


def test_a_launcher_that_is_missing_is_named(tmp_path):
    with pytest.raises(gridfold.GridfoldError, match=r"needs mpi4py and the program `absent`"):
        on_ranks(print, 2, "absent --quiet", tmp_path)


def within(script, folder, *command):
    """Run gridfold by a script that makes its own network namespace."""
    can_isolate = not subprocess.run(["unshare", "--net", "true"], capture_output=True).returncode
    if not (can_isolate and shutil.which("ip")):
        pytest.skip("network namespaces need root and iproute2")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    done = subprocess.run(
        [script, sys.executable, "-m", *command],
        cwd=folder,
        env=os.environ | {"PATH": path},
        capture_output=True,
        text=True,
        timeout=600,
    )
    assert not done.returncode, done.stdout + done.stderr
    return done.stdout + done.stderr


@pytest.mark.skipif(not shutil.which("unshare"), reason="needs Linux")
@pytest.mark.first(0)
def test_two_hosts(years, folder):
    script = Path(__file__).with_name("two-hosts.sh")
    launcher = f"mpiexec -hosts 10.0.0.1,10.0.0.2 -launcher ssh -launcher-exec {script}"
    said = within(script, folder, *PLAN, "--set-resources", f"solve_model:mpi='{launcher}'")
    assert int(re.search(r"second host: (\d+)", said)[1]) > 100_000
    assert_optimum(folder, years[1], 2)


@pytest.mark.skipif(not shutil.which("slurmctld"), reason="needs slurm-wlm and munge")
@pytest.mark.first(0)
def test_one_node_slurm(years, folder):
    script = workflow_root() / "workflow/profiles/slurm/one-node.sh"
    flags = "--slurm", "--slurm-status-command", "squeue", "--slurm-no-account"
    within(script, folder, *PLAN, *flags, "--set-threads", "solve_model=1")
    assert_optimum(folder, years[1], 2)


def test_check_says_how_many_processes_a_study_needs(years):
    assert "in each of the 2 processes" in " ".join(check_data(load_study(years[0])))
    # Each process has 0.6 GB of libraries, and 8 GB of its 10 are to be used.
    said = " ".join(effort_lines(7200, 30, 12, 6, SolveSettings(memory_limit=10)))
    assert "about 2 hours on one core, and 31 GB" in said and "`solve.processes: 6`" in said
