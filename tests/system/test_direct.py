import os
import time

import numpy as np
import pypsa
import pytest
from small_systems import small_network, solved, thermal, variable

from gridfold._base.errors import GridfoldError
from gridfold._config.solve import SolverSettings
from gridfold._lp.solvers import Outcome
from gridfold._methods.direct import method as direct
from gridfold._methods.direct.method import solve_direct
from gridfold._plan.check import check_network
from gridfold._system.load import load_network, save_network


def one_plant(**gas):
    gas = thermal(**{"capital_cost": 8760, "marginal_cost": 10, **gas})
    return small_network(
        {"demand": {"electricity": "load"}, "technologies": {"gas": gas}}, load=[5, 8]
    )


def everything():
    """Scenarios, a pathway, risk and every kind of extra at once."""
    random = np.random.default_rng(0)
    settings = {
        "nodes": ["A", "B"],
        "pathway": {"years": [2030, 2045], "discount_rate": 0.02},
        "risk": {"alpha": 0.6, "omega": 0.3},
        "demand": {"electricity": "load", "hydrogen": {"B": 300}},
        "co2": {"price": {2030: 5, 2045: 20}, "cap": 300000},
        "renewable_target": {"A": 0.9},
        "value_of_lost_load": 900,
        "technologies": {
            "wind": variable(capital_cost=2e5, lifetime=20, existing={2015: 30}, max_capacity=150),
            "coal": thermal(capital_cost=9e4, existing={2000: 40}, lifetime=40, emissions=0.9)
            | {"min_load": 0.4, "start_hours": 9, "start_cost": 30, "part_load_emissions": 0.1},
            "cell": {"kind": "battery", "capital_cost": 2e4, "energy": {"capital_cost": 5e3}},
            "dam": {"kind": "hydro", "capacity": {"A": 20}, "reservoir": 30, "inflow": 8}
            | {"ramp_up": 0.2, "ramp_down": 0.2},
            "split": {"kind": "electrolyser", "capital_cost": 5e4, "efficiency": 0.7},
            "tank": {"kind": "hydrogen_store", "capital_cost": 5, "lifetime": 10},
        },
        "lines": [{"from": "A", "to": "B", "capacity": 5, "capital_cost": 1e4, "loss": 0.03}],
        "pipelines": [{"from": "A", "to": "B", "capital_cost": 50, "marginal_cost": 0.01}],
    }
    wind, load = random.random((2, 6)), 50 + 50 * random.random((2, 6))
    return small_network(settings, weights=(2, 1), wind=wind, load=load)


@pytest.mark.first(0)
def test_all_features_together_agree_with_the_arrays_and_survive_files(tmp_path):
    save_network(everything(), tmp_path / "system.nc")
    network = load_network(tmp_path / "system.nc")
    result = solve_direct(network)
    assert result.cost == pytest.approx(solved(everything()).objective, rel=1e-7)
    assert result.lower_bound == pytest.approx(result.cost, rel=1e-6)
    save_network(network, tmp_path / "plan.nc")
    report = check_network(load_network(tmp_path / "plan.nc"))
    assert report.ok, report.summary()
    assert report.cost == pytest.approx(result.cost)


def test_results_and_prices_come_back_in_the_networks_units():
    network = one_plant()
    result = solve_direct(network, time_limit=60)
    assert (result.status, result.cost) == (Outcome.OPTIMAL, pytest.approx(8 * 2 + 130))
    assert network.generators_t.p["A gas"].tolist() == pytest.approx([5, 8])
    assert network.buses_t.marginal_price["A"].tolist() == pytest.approx([10, 12])
    assert network.statistics.capex().sum() == pytest.approx(16)


def test_too_low_a_limit_is_infeasible():
    network = one_plant(max_capacity=7)
    result = solve_direct(network)
    assert (result.status, result.cost, result.lower_bound) == (Outcome.INFEASIBLE, None, None)
    assert not network.is_solved


def test_demand_that_nothing_can_reach_is_named():
    settings = {"demand": {"hydrogen": 1}, "technologies": {"gas": thermal(capital_cost=1)}}
    with pytest.raises(GridfoldError, match="nothing that could serve it"):
        solve_direct(small_network(settings, hours=2), time_limit=60)


@pytest.mark.parametrize("fault", ["crash", "unknown"])
def test_a_failing_algorithm_is_followed_by_the_next(monkeypatch, caplog, fault):
    run = direct._run

    def faulty(model, attempt):
        if attempt.options["solver"] != "simplex":
            return run(model, attempt)
        return os._exit(11) if fault == "crash" else direct._Answer("unknown")

    monkeypatch.setattr(direct, "_run", faulty)
    result = solve_direct(one_plant())
    assert (result.solver, result.cost) == ("HiGHS's HiPO", pytest.approx(146))
    assert "HiGHS's simplex" in caplog.text


def test_a_limit_that_linopy_calls_ok_is_no_optimum():
    options = {"simplex_iteration_limit": 0, "presolve": "off"}
    result = solve_direct(one_plant(), SolverSettings(options=options))
    assert (result.solver, result.cost) == ("HiGHS's simplex", pytest.approx(146))


@pytest.mark.parametrize(
    ("run", "status"),
    [(lambda *_: time.sleep(60), Outcome.TIME_LIMIT), (lambda *_: 1 / 0, Outcome.FAILED)],
)
def test_no_answer_gives_no_cost(monkeypatch, run, status):
    monkeypatch.setattr(direct, "_run", run)
    result = solve_direct(one_plant(), time_limit=0.01 if status is Outcome.TIME_LIMIT else None)
    assert (result.status, result.cost) == (status, None)


def test_the_time_limit_ends_the_building_of_the_model(monkeypatch):
    monkeypatch.setattr(direct, "create_model", lambda _: time.sleep(60))
    monkeypatch.setattr(direct, "GRACE", 0.0)
    network = one_plant()
    assert solve_direct(network, time_limit=0.2).status is Outcome.TIME_LIMIT
    assert not network.is_solved


@pytest.mark.parametrize("reason", ["no duals", "duals that prove nothing"])
def test_without_a_proof_there_is_no_bound(monkeypatch, caplog, reason):
    run = direct._run

    def without_duals(model, attempt):
        answer = run(model, attempt)
        answer.result.solution.dual = np.zeros(0)
        return answer

    if reason == "no duals":
        monkeypatch.setattr(direct, "_run", without_duals)
    else:
        monkeypatch.setattr(direct, "prove", lambda *_: None)
    result = solve_direct(one_plant())
    assert (result.cost, result.lower_bound, result.proof) == (pytest.approx(146), None, None)
    assert f"{reason}, so there is no lower bound" in caplog.text


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"name": "gurubi"}, r"solve.solver.name: 'gurubi' is not installed.*highs"),
        ({"options": {"solvr": "ipx"}}, "solve.solver.options.solvr"),
        ({"options": {"solver": "magic"}}, "cannot be 'magic'"),
    ],
)
def test_wrong_solver_settings_are_named(settings, message):
    with pytest.raises(GridfoldError, match=message):
        direct.require_solver(SolverSettings(**settings))


def test_a_users_network_gives_its_listed_optimum(shared):
    network = load_network(shared / "data/networks/ac-dc-meshed.nc")
    assert solve_direct(network).cost == pytest.approx(1.844102148e7, rel=1e-8)


def test_a_csv_folder_opens_like_a_file(tmp_path):
    one_plant(start_cost=4, part_load_cost=1).export_to_csv_folder(tmp_path / "grid")
    assert solved(load_network(tmp_path / "grid")).objective == pytest.approx(146 + 3)


def test_what_is_no_network_is_refused_by_name(tmp_path):
    (tmp_path / "text.nc").write_text("hello")
    pypsa.Network().export_to_netcdf(tmp_path / "empty.nc")
    for name, message in {
        "absent.nc": "no such file",
        "text.nc": "cannot read",
        "empty.nc": "no buses",
        ".": "no buses.csv",
    }.items():
        with pytest.raises(GridfoldError, match=message):
            load_network(tmp_path / name)
