"""How a study ends when it cannot be certified."""

import os
import re
import signal

import pytest
from hydrogen_systems import hydrogen_network

from gridfold import GridfoldError
from gridfold._base.errors import InfeasibleStudy
from gridfold._config.solve import SolveSettings
from gridfold._lp import solvers
from gridfold._lp.monolithic import solve_monolithic
from gridfold._methods.rounds import clock
from gridfold._plan.solve import solve_network
from gridfold._system.translate import to_problem


@pytest.mark.parametrize(
    ("limit", "status"), [({"max_rounds": 1}, "round_limit"), ({"time_limit": 1e-3}, "time_limit")]
)
def test_a_limit_returns_a_plan_that_holds_and_no_certificate(limit, status, monkeypatch):
    monkeypatch.setattr(clock, "GRACE", 600.0)
    network = hydrogen_network(0)
    optimum, _ = solve_monolithic(to_problem(network))
    summary = solve_network(network, SolveSettings(gap=0.001, whole_below=0, **limit)).summary
    assert (summary["status"], summary["rounds"]) == (status, 1)
    assert summary["lower_bound"] < optimum < summary["cost"]
    assert summary["gap"] == pytest.approx(1 - summary["lower_bound"] / summary["cost"])


def crash(*_):
    os.kill(os.getpid(), signal.SIGKILL)


def lie(lp, _):
    return solvers.Answer(
        solvers.Outcome.OPTIMAL, lp.lower.clip(min=1e3), 0 * lp.matrix[:, 0].toarray().ravel()
    )


@pytest.mark.parametrize("fault", [crash, lie])
def test_a_solver_that_fails_is_replaced(fault, monkeypatch, caplog):
    network = hydrogen_network(0, nodes="A", hours=400)
    optimum, _ = solve_monolithic(to_problem(network))
    monkeypatch.setattr(solvers, "_run_piqp", fault)
    summary = solve_network(network, SolveSettings()).summary
    assert summary["cost"] == pytest.approx(optimum, rel=1e-6)
    assert summary["status"] == "certified"
    assert "Trying the next solver" in caplog.text


@pytest.mark.parametrize("method", ["adaptive", "direct"])
def test_a_low_wind_limit_is_named_with_its_node(method):
    network = hydrogen_network(
        0, hours=48, solar=None, lines=[], pipelines=[], wind_farm={"max_capacity": {"B": 700}}
    )
    with pytest.raises(InfeasibleStudy) as raised:
        solve_network(network, SolveSettings(method=method, whole_below=0))
    message = str(raised.value)
    assert "at B falls short by" in message
    assert "wind_farm at B: max_capacity of 700 MW" in message
    assert "at A" not in message


def test_a_shortfall_that_only_single_hours_show_is_found():
    network = hydrogen_network(
        0, nodes="A", hours=48, wind_farm=None, fuel_cell={"max_capacity": 5e4}
    )
    load = network.loads_t.p_set
    load.iloc[:, 0] = 100.0
    load.iloc[2, 0] = 1000.0
    with pytest.raises(InfeasibleStudy, match=r"electricity at A falls short by 175 MWh") as raised:
        solve_network(network, SolveSettings(whole_below=0))
    assert "02:00" in str(raised.value)
    assert "fuel_cell at A: max_capacity of 50,000 kg/h" in str(raised.value)


def test_a_shortfall_has_the_dates_of_its_weather_year():
    network = hydrogen_network(0, nodes="A", hours=24, weights=(1, 1), wind_farm=None, store=None)
    with pytest.raises(InfeasibleStudy) as raised:
        solve_network(network, SolveSettings())
    dated = re.findall(r"in scenario (s\d), within .* hours \((\d{4})-01-01", str(raised.value))
    assert set(dated) == {("s0", "2010"), ("s1", "2011")}


def test_a_cost_without_a_floor_is_refused():
    network = hydrogen_network(0, nodes="A", hours=24)
    network.generators["capital_cost"] = -1.0
    with pytest.raises(GridfoldError, match="fall without end"):
        solve_network(network, SolveSettings(whole_below=0))
