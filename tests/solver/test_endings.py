"""Which way `adaptive` goes, and how solving by hours ends, falls back and resumes."""

import os
import subprocess
import sys
import time

import numpy as np
import pytest
from hydrogen_systems import hydrogen_network
from random_networks import random_network

from gridfold._base.errors import InfeasibleStudy
from gridfold._config.load import load_study
from gridfold._config.solve import SolveSettings
from gridfold._history.quality import Log
from gridfold._lp.monolithic import solve_monolithic
from gridfold._lp.scaling import Prepared
from gridfold._methods.adaptive import method as adaptive
from gridfold._methods.adaptive.hours import resume
from gridfold._methods.loop import advance
from gridfold._methods.rounds import check, clock
from gridfold._methods.rounds.state import State
from gridfold._plan.solve import solve_network
from gridfold._solver import ending, solve, termination
from gridfold._solver.estimate import estimate
from gridfold._solver.kkt.kernels.columns import Move
from gridfold._solver.standard_form import StandardForm
from gridfold._system.stages import history_of, training_networks, training_years
from gridfold._system.translate import to_problem

AUTO = SolveSettings(gap=0.001, whole_below=1)
THREADS = 2


@pytest.fixture(scope="module")
def optimum():
    return solve_monolithic(to_problem(hydrogen_network(0)))[0]


def planned(optimum, **settings):
    summary = solve_network(hydrogen_network(0), AUTO.model_copy(update=settings), THREADS).summary
    assert summary["lower_bound"] <= optimum * (1 + 1e-8)
    assert summary["cost"] >= optimum * (1 - 1e-8)
    return summary


def after_step(monkeypatch, number, action):
    """Call `action(kkt)` after every step from this one on."""
    take_step, taken = solve.take_step, []

    def counted(kkt):
        take_step(kkt)
        taken.append(1)
        if len(taken) >= number:
            action(kkt)

    monkeypatch.setattr(solve, "take_step", counted)


def spoil(kkt):
    kkt.move(Move(np.nan, np.nan))


def run_out_of_time(monkeypatch):
    monkeypatch.setattr(termination.Termination, "seconds_left", 0.0)


def test_stores_go_by_hours(optimum):
    summary = planned(optimum)
    assert (summary["status"], summary["resolution"]) == ("certified", "hours")


def test_ramps_and_starts_go_by_groups_where_hours_would_take_long(monkeypatch):
    monkeypatch.setattr(adaptive, "QUICK_SECONDS", 0.0)
    problem = Prepared(to_problem(random_network(1, {"fleets", "ramps"}, snapshots=48))).problem
    monkeypatch.setattr(
        adaptive, "_by_groups_within", lambda task, _: adaptive.groups.run_round(task)
    )
    assert advance(problem, AUTO, State()).latest.resolution == "groups"


def test_the_reference_pathway_leaves_groups_the_time_that_they_need(shared):
    study = load_study(shared / "cases/pathway.yaml")
    networks = training_networks(study, training_years(study, history_of(study, Log())[0]))
    (name,) = networks.makers
    needs = estimate(StandardForm(networks.year(name).problem).problem)
    # By hours, an iteration takes 30 s on 2 cores. Groups close a gap of 0.5 % in about 160 s.
    assert needs.core_seconds / 2 > 2 * 160


def test_slow_groups_hand_over_to_hours(optimum):
    problem = Prepared(to_problem(hydrogen_network(0))).problem
    settings = SolveSettings(gap=0.001, whole_below=0)
    state = advance(problem, settings, State())
    assert state.latest.resolution == "groups"
    checked = check.check_subproblems(problem, settings, state, range(len(problem.subproblems)), 1)
    state = advance(problem, settings, state, [type(checked)(checked.checks, seconds=1e4)])
    assert (state.status, state.best.resolution) == ("certified", "hours")


def test_too_little_memory_goes_by_groups_and_says_so(optimum):
    summary = planned(optimum, memory_limit=1e-4)
    assert (summary["status"], summary["prices"]) == ("certified", "merged")
    assert "solve.memory_limit is 0.0001 GB" in summary["notes"][0]
    assert "resolution" not in summary["notes"][1]


def test_numerical_trouble_goes_on_by_groups(optimum, monkeypatch):
    after_step(monkeypatch, 5, spoil)
    summary = planned(optimum)
    assert (summary["status"], summary["resolution"]) == ("certified", "groups")
    assert "has met numerical trouble" in summary["notes"][0]


def test_a_stall_goes_on_by_groups(optimum, monkeypatch):
    monkeypatch.setattr(solve, "take_step", lambda _: None)
    summary = planned(optimum)
    assert (summary["status"], summary["resolution"]) == ("certified", "groups")
    assert "has stalled" in summary["notes"][0]


def test_late_trouble_keeps_the_plan_and_the_bound_so_far(optimum, monkeypatch):
    def spoil_late(kkt):
        if kkt.residuals.complementarity < 1e-6 * kkt.residuals.objective:
            spoil(kkt)

    after_step(monkeypatch, 1, spoil_late)
    summary = planned(optimum, gap=1e-9, max_rounds=1)
    assert (summary["status"], summary["resolution"]) == ("round_limit", "hours")
    assert summary["gap"] < 1e-3


@pytest.mark.parametrize("cause", ["numerical trouble", "out of time", "out of memory"])
def test_a_last_stretch_that_fails_returns_the_certified_plan(optimum, monkeypatch, cause):
    def fail(kkt):
        if kkt.tie_break and cause == "out of time":
            run_out_of_time(monkeypatch)
        elif kkt.tie_break and cause == "out of memory":
            raise MemoryError
        elif kkt.tie_break:
            spoil(kkt)

    after_step(monkeypatch, 1, fail)
    summary = planned(optimum)
    assert (summary["status"], summary["resolution"]) == ("certified", "hours")
    assert summary["dispatch"] == "rough"
    assert "the dispatch is rough" in summary["notes"][0]
    assert cause in summary["notes"][0]


def test_purification_watches_the_clock(optimum, monkeypatch):
    def guess(kkt):
        run_out_of_time(monkeypatch)
        monkeypatch.setattr(
            kkt, "factorise", lambda *_: pytest.fail("it factorised after the limit")
        )
        kkt.blend((1e9, 0.0))
        return 1e-3

    monkeypatch.setattr(ending, "guess_optimal_face", guess)
    summary = planned(optimum)
    assert (summary["status"], summary["dispatch"]) == ("certified", "rough")
    assert "out of time" in summary["notes"][0]


def test_a_purified_point_that_misses_its_rows_is_refused(optimum, monkeypatch):
    monkeypatch.setattr(ending, "guess_optimal_face", lambda kkt: kkt.blend((1e9, 0.0)) or 0.0)
    summary = planned(optimum)
    assert (summary["status"], summary["dispatch"]) == ("certified", "rough")


def test_an_infeasible_study_is_explained():
    network = hydrogen_network(0, hours=48, solar=None, wind_farm={"max_capacity": 100})
    with pytest.raises(InfeasibleStudy, match="max_capacity of 100 MW"):
        solve_network(network, SolveSettings(resolution="hours"), THREADS)


def test_a_time_limit_keeps_the_plan_so_far(optimum, monkeypatch):
    after_step(
        monkeypatch, 1, lambda kkt: kkt.residuals.primal < 1e-4 and run_out_of_time(monkeypatch)
    )
    summary = planned(optimum, gap=1e-9, time_limit=600)
    assert (summary["status"], summary["resolution"]) == ("time_limit", "hours")


@pytest.mark.parametrize(
    "settings",
    [{}, {"resolution": "groups"}, {"method": "rho"}, {"method": "lagrangian"}],
    ids=str,
)
def test_no_time_at_all_says_that_no_plan_is_known(settings, monkeypatch):
    monkeypatch.setattr(clock, "GRACE", 0.0)
    limited = AUTO.model_copy(update=settings | {"time_limit": 1e-9})
    summary = solve_network(hydrogen_network(0), limited, THREADS).summary
    assert (summary["status"], summary["cost"]) == ("time_limit", None)


def test_a_check_that_never_ends_is_stopped(monkeypatch):
    monkeypatch.setattr(check, "pinned_pass", lambda *_: time.sleep(600))
    monkeypatch.setattr(check, "seconds_to_the_end", lambda *_: 0.1)
    limited = SolveSettings(resolution="groups", whole_below=0, time_limit=300)
    summary = solve_network(hydrogen_network(0), limited).summary
    assert (summary["status"], summary["cost"]) == ("time_limit", None)
    assert summary["lower_bound"] > 0


@pytest.mark.parametrize("phase", ["bound", "last stretch"])
def test_a_killed_solve_resumes_from_its_checkpoint(tmp_path, monkeypatch, caplog, phase):
    problem, file = Prepared(to_problem(hydrogen_network(0))).problem, tmp_path / "iterate"
    unbroken = advance(problem, AUTO, State())
    last = 8 if phase == "bound" else unbroken.latest.iterations - 1
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(resume, "SECONDS", 0.0)
        patch.setattr(resume, "SHARE", np.inf)
        after_step(patch, last + 1, lambda _: (_ for _ in ()).throw(KeyboardInterrupt))
        advance(problem, AUTO, State(), iterate_file=file)
    other = Prepared(to_problem(hydrogen_network(1))).problem
    assert resume.CheckpointFile(file, other, AUTO.gap).load() is None
    for_tighter_gap = resume.CheckpointFile(file, problem, 1e-7).load()
    assert (for_tighter_gap is None) == (phase == "last stretch")

    caplog.clear()
    resumed = advance(problem, AUTO, State(), threads=3, iterate_file=file)
    assert f"Resuming from iteration {last}." in caplog.text
    assert (resumed.status, resumed.best.is_clean) == ("certified", True)
    assert resumed.latest.iterations <= unbroken.latest.iterations + 2
    assert not file.exists()


def test_a_solve_without_memory_leaves_its_last_checkpoint(tmp_path, monkeypatch):
    problem, file = Prepared(to_problem(hydrogen_network(0))).problem, tmp_path / "iterate"
    monkeypatch.setattr(resume, "SECONDS", 0.0)
    monkeypatch.setattr(resume, "SHARE", np.inf)
    after_step(monkeypatch, 4, lambda _: (_ for _ in ()).throw(MemoryError))
    assert "out of memory" in advance(problem, AUTO, State(), iterate_file=file).instead_of_hours
    assert resume.CheckpointFile(file, problem, AUTO.gap).load().iteration == 3


def test_a_time_limit_keeps_the_checkpoint(tmp_path, monkeypatch, caplog):
    problem, file = Prepared(to_problem(hydrogen_network(0))).problem, tmp_path / "iterate"
    with monkeypatch.context() as patch:
        after_step(patch, 4, lambda _: run_out_of_time(patch))
        assert advance(problem, AUTO, State(), iterate_file=file).status == "time_limit"
    assert advance(problem, AUTO, State(), iterate_file=file).status == "certified"
    assert "Resuming from iteration 4." in caplog.text


@pytest.mark.first(0)
def test_another_processor_with_no_folder_for_the_cache():
    """Strips are narrower without AVX-512, and the kernels are then compiled anew each time."""
    script = """
from hydrogen_systems import hydrogen_network
from numba.core.caching import CacheImpl
CacheImpl._locator_classes = []
from gridfold._config.solve import SolveSettings
from gridfold._solver.kkt.kernels import factor, simd
from gridfold._plan.solve import solve_network
battery = {"kind": "battery", "hours": 4, "efficiency": 0.9, "capital_cost": 3e4}
network = hydrogen_network(0, nodes="ABC", hours=70, battery=battery)
summary = solve_network(network, SolveSettings(resolution="hours"), 2).summary
print(simd.WIDTH, factor.add_border.stats.cache_path, summary["status"], summary["resolution"])
"""
    changes = {"NUMBA_CPU_NAME": "generic", "PYTHONPATH": os.pathsep.join(sys.path)}
    found = subprocess.run(
        [sys.executable, "-c", script], env=os.environ | changes, capture_output=True, text=True
    )
    assert found.stdout.split() == ["8", "None", "certified", "hours"], found.stderr
