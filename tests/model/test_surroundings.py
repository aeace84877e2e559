"""The drop-in among a script's arguments, processes, threads, logs and limits."""

import logging
import multiprocessing
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from threadpoolctl import threadpool_info
from towns import tiny, town

import gridfold
from gridfold._base import memory
from gridfold._interface import solver_options
from gridfold._runner.resources import MOST_MINUTES, Needs
from gridfold._solver import solve
from gridfold._system.load import quiet_pypsa

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning")
COST = 3 * 10 + 2 * 22


def cost_of_tiny(resolution):
    n = tiny()
    assert gridfold.optimize(n, resolution=resolution) == ("ok", "optimal")
    return n.objective


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_in_a_pool_of_processes():
    context, costs = multiprocessing.get_context("fork"), multiprocessing.SimpleQueue()
    worker = context.Process(target=lambda: costs.put(cost_of_tiny("auto")), daemon=True)
    worker.start()
    worker.join(120)
    assert worker.exitcode == 0 and costs.get() == pytest.approx(COST)


def process_state():
    loggers = map(logging.getLogger, ("pypsa", "linopy", "gridfold"))
    blas = [pool["num_threads"] for pool in threadpool_info()]
    return [(one.level, one.filters[:]) for one in loggers], blas


def test_threads_leave_the_process_as_it_was(tmp_path):
    cost_of_tiny("hours")
    before, together = process_state(), threading.Barrier(4)

    def work(number):
        n = tiny(capital_cost=number)
        together.wait()
        if number == 3:
            with quiet_pypsa():
                return cost_of_tiny("auto")
        gridfold.optimize(
            n, resolution=("auto", "hours")[number % 2], log_fn=tmp_path / f"{number}"
        )
        return n.objective

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(work, range(4))) == pytest.approx([44, 54, 64, 74])
    assert process_state() == before
    for number in range(3):
        assert (tmp_path / f"{number}").read_text().count("Certified:") == 1


def test_quiet_lasts_until_the_last_thread_leaves():
    logger, first, second = logging.getLogger("pypsa"), quiet_pypsa(), quiet_pypsa()
    before = logger.level
    first.__enter__(), second.__enter__(), first.__exit__(None, None, None)
    assert logger.level == logging.ERROR
    second.__exit__(None, None, None)
    assert logger.level == before != logging.ERROR


@pytest.mark.parametrize(
    ("arguments", "advice"),
    [
        ({"branch_outages": ["a"]}, r"register\(\).*optimize_security_constrained\(branch_outages"),
        ({"horizon": 24, "solver_name": "gurobi"}, "optimize_with_rolling_horizon"),
        ({"transmision_losses": 2}, "Did you mean transmission_losses"),
        ({"linearised_unit_commitment": True, "solver_name": "cplex"}, "Did you mean linearized_"),
        ({"xyz": 1}, "It takes PyPSA's arguments, and gap"),
        ({"solver_name": "gridfold", "solver_options": {"timelimit": 9}}, "mean time_limit"),
        ({"solver_options": {"gap": -1}}, "gap"),
        ({"log_fn": "/dev/null/log"}, "log_fn: /dev/null/log"),
    ],
)
def test_an_argument_that_would_be_lost_is_an_error(arguments, advice):
    with pytest.raises(gridfold.GridfoldError, match=advice):
        gridfold.optimize(n := tiny(), **arguments)
    assert not n.is_solved


def test_what_shapes_a_model_cannot_be_passed_once_it_is_built():
    (n := tiny()).optimize.create_model()
    with pytest.raises(gridfold.GridfoldError, match=r"'transmission_losses'.*create_model"):
        gridfold.solve_model(n, transmission_losses=2)


def test_options_of_other_solvers_are_noted(caplog):
    listed = {"run_crossover": "off", "BarConvTol": 1e-5, "Threads": 0}
    given = {"io_api": "direct", "keep_files": False, "method": 2, "presolve": "on"}
    assert gridfold.optimize(tiny(), solver_options=listed, **given) == ("ok", "optimal")
    assert "does not use: run_crossover, BarConvTol, io_api, method, presolve." in caplog.text


@pytest.mark.parametrize(
    ("variable", "arguments", "threads"),
    [
        (None, {}, 8),
        ("1", {}, 1),
        ("2,1", {}, 2),
        ("", {"solver_options": {"threads": 1}}, 1),
        ("1", {"solver_name": "gurobi", "solver_options": {"Threads": 32}}, 8),
        ("1", {"threads": 3}, 3),
    ],
)
def test_a_job_keeps_to_its_threads(variable, arguments, threads, monkeypatch):
    monkeypatch.setattr(solver_options, "_cores", lambda: 8)
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    if variable is not None:
        monkeypatch.setenv("OMP_NUM_THREADS", variable)
    seen, inner = [], solve._Solver.start
    monkeypatch.setattr(
        solve._Solver, "start", lambda *given: seen.append(given[0].settings) or inner(*given)
    )
    gridfold.optimize(tiny(), resolution="hours", **arguments)
    assert [settings.threads for settings in seen] == [threads]


@pytest.mark.parametrize(("level", "to_console"), [("WARNING", None), ("INFO", False)])
def test_the_log_file_has_the_progress_that_the_console_lacks(level, to_console, tmp_path, caplog):
    caplog.set_level(level)
    caplog.handler.setLevel(0)
    gridfold.optimize(tiny(), log_fn=tmp_path / "logs/solver.log", log_to_console=to_console)
    assert "Certified: the plan holds" in (tmp_path / "logs/solver.log").read_text()
    assert "Certified" not in caplog.text


def test_pypsas_warnings_and_errors_come_without_a_model_too(caplog):
    n = tiny()
    n.add("Store", "tank", bus="b", e_nom=5, e_cyclic=True, e_initial=2, carrier="unknown")
    assert gridfold.optimize(n) == ("ok", "optimal")
    assert caplog.text.count("e_initial will be ignored") == 1
    assert "carriers which are not defined" in caplog.text
    with pytest.raises(ValueError, match="Objective function could not be created"):
        gridfold.optimize(tiny(capital_cost=0, marginal_cost=0))
    late = tiny(capital_cost=0, marginal_cost=[0.0, 1.0, 1.0, 1.0])
    assert gridfold.optimize(late) == ("ok", "optimal") and late.objective == pytest.approx(17)


def conflict(n):
    labels = n.model.compute_infeasibilities()
    return {n.model.constraints.get_name_by_label(label) for label in labels}, len(labels)


@pytest.mark.parametrize("arguments", [{}, {"assign_all_duals": True, "resolution": "hours"}])
def test_an_infeasible_model_names_the_rows_that_conflict(arguments, caplog):
    n = tiny(p_nom_max=8)
    outcome = gridfold.optimize(n, compute_infeasibilities=True, **arguments)
    assert outcome == (n.model.status, n.model.termination_condition) == ("warning", "infeasible")
    names = {"Generator-ext-p_nom-upper", "Generator-ext-p-upper", "Bus-nodal_balance"}
    assert conflict(n) == (names, 3)
    assert "= 10" in n.model.format_infeasibilities() and "Bus-nodal_balance[" in caplog.text
    n.copy()
    n.model.remove_constraints("Generator-ext-p_nom-upper")
    assert gridfold.solve_model(n) == ("ok", "optimal")


def test_conflicts_within_bounds_and_over_a_whole_year():
    gridfold.optimize(n := tiny(p_nom_min=9, p_nom_max=8))
    assert conflict(n) == ({"Generator-ext-p_nom-lower", "Generator-ext-p_nom-upper"}, 2)
    gridfold.optimize(n := tiny(e_sum_max=21))
    assert conflict(n)[0] >= {"Generator-e_sum_max", "Bus-nodal_balance"}


def test_a_conflict_that_is_not_made_smaller_in_time_is_one_all_the_same(monkeypatch):
    monkeypatch.setattr("gridfold._plan.conflict.conflicting_rows", lambda *_: None)
    monkeypatch.setattr("gridfold._plan.conflict._in_fewer_hours", lambda rows, *_: rows)
    n = town()
    n.add("Bus", "far")
    n.add("Load", "far", bus="far", p_set=2.0)
    n.add("Generator", "far", bus="far", p_nom=1.0)
    assert gridfold.optimize(n) == ("warning", "infeasible")
    assert conflict(n) == ({"Bus-nodal_balance", "Generator-fix-p-upper"}, 2 * len(n.snapshots))


@pytest.mark.parametrize(
    ("membership", "folder", "files"),
    [
        ("0::/job", "job", ("memory.max", "memory.current", "inactive_file")),
        (
            "4:memory:/job",
            "memory",
            ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
        ),
    ],
)
def test_each_job_in_a_container_sees_what_the_other_uses(
    membership, folder, files, tmp_path, monkeypatch
):
    monkeypatch.setattr(memory, "_GROUPS", tmp_path)
    monkeypatch.setattr(memory, "_MEMBERSHIP", tmp_path / "cgroup")
    (tmp_path / "cgroup").write_text(membership)
    (group := tmp_path / folder).mkdir()
    (group / files[0]).write_text("8000000000\n")
    (group / files[1]).write_text("7900000000\n")
    (group / "memory.stat").write_text(f"anon 7700000000\n{files[2]} 200000000\n")
    assert memory.free_gigabytes() == pytest.approx(0.3)


def test_a_retry_on_a_cluster_stays_within_the_day():
    assert [Needs(1, 600).runtime(None, attempt) for attempt in (1, 2, 3)] == [600, 1200, 1440]
    assert Needs(1, MOST_MINUTES).runtime(None, 3) == 1440


def test_the_drop_in_imports_no_workflow_and_no_plots():
    """PyPSA imports some of these for itself, so they are forgotten and barred after it."""
    script = """
import sys, pypsa
for name in list(sys.modules) + ["snakemake"]:
    if name.split(".")[0] in ("snakemake", "matplotlib", "plotly", "statsmodels", "flask"):
        sys.modules[name] = None
import gridfold
gridfold.register()
n = pypsa.Network()
n.add("Bus", "b"), n.add("Load", "l", bus="b", p_set=2)
n.add("Generator", "g", bus="b", p_nom=5, marginal_cost=3)
print(gridfold.optimize(n), n.optimize(solver_name="gridfold"), n.objective)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout.strip() == "('ok', 'optimal') ('ok', 'optimal') 6.0", done.stderr
