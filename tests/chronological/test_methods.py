"""The methods `random`, `rho` and `rolling_horizon`, in the loop."""

import pickle
from functools import cache

import numpy as np
import pytest
from small_systems import per_horizon, thermal

from gridfold._config.load import load_study
from gridfold._config.solve import SolveSettings
from gridfold._lp.aggregate import aggregate
from gridfold._lp.monolithic import solve_monolithic
from gridfold._lp.simplify import Simplified
from gridfold._lp.solvers import simplex
from gridfold._methods.chronological.intervals import coarse_days
from gridfold._methods.loop import advance
from gridfold._methods.rolling_horizon import method as rolling_horizon
from gridfold._methods.rolling_horizon.method import DayPosition, Failure, day_to_blame
from gridfold._methods.rounds.infeasible import Shortage
from gridfold._methods.rounds.state import State, Status
from gridfold._system.stages import network_of
from gridfold._system.translate import to_problem

METHODS = ("random", "rho", "rolling_horizon")
OPTIMA = {"paper": 4.6567946e10, "annual": 1.1392507e10}


@cache
def fortnight(file):
    return Simplified(to_problem(network_of(load_study(file)))).problem


def rounds(problem, count, method, **refinement):
    """The states of the first rounds, each of which has been through a file's worth of bytes."""
    settings = SolveSettings.model_validate({"method": method, "refinement": refinement})
    states = [State()]
    for _ in range(count):
        states.append(pickle.loads(pickle.dumps(advance(problem, settings, states[-1]))))
    return states[1:]


def hourly_days(problem, state):
    coarse = coarse_days(problem.subproblems, state.latest.partitions)
    return sorted({*range(problem.subproblems[0].hours // 24)} - {*coarse})


def assert_bounds_rise_to(state, optimum):
    bounds = [record.lower_bound for record in state.records]
    assert bounds == sorted(bounds)
    assert bounds[-1] <= optimum * (1 + 1e-7)
    assert state.records[-1].cost >= optimum * (1 - 1e-7)


@pytest.mark.parametrize(
    ("case", "method"), [("paper", "rho"), ("annual", "random"), ("annual", "rolling_horizon")]
)
@pytest.mark.first(0)
def test_fortnights_reach_their_listed_optimum(shared, plan, case, method):
    problem = fortnight(shared / f"cases/{case}-fortnight.yaml")
    state = plan(problem, method, days_per_round=7, warm_start=False)
    assert_bounds_rise_to(state, OPTIMA[case])
    if method != "rolling_horizon":
        last = state.records[-1]
        assert (state.status, last.round, last.groups) == (Status.CERTIFIED, 3, 672)
        assert [last.lower_bound, last.cost] == pytest.approx([OPTIMA[case]] * 2, rel=1e-6)


@pytest.mark.parametrize(
    ("method", "settings"),
    [
        *((method, {}) for method in METHODS),
        ("random", {"parts": 4, "days_per_round": 3, "start": "peaks"}),
        ("rho", {"score": "sign_changes", "start": "blocks", "block_hours": 48}),
    ],
)
def test_warm_rounds_end_at_the_hourly_optimum(gusty, plan, method, settings):
    state, optimum = plan(gusty, method, **settings), solve_monolithic(gusty)[0]
    assert_bounds_rise_to(state, optimum)
    assert state.status is Status.CERTIFIED
    assert state.records[0].lower_bound < 0.95 * optimum
    assert state.records[-1].cost == pytest.approx(optimum, rel=1e-5)


def test_a_round_limit_gives_a_plan_that_holds_but_no_certificate(gusty, plan):
    state = plan(gusty, "rho", max_rounds=2)
    assert state.status is Status.ROUND_LIMIT
    assert [record.cost is None for record in state.records] == [True, False]
    assert_bounds_rise_to(state, solve_monolithic(gusty)[0])


def test_checks_come_at_the_chosen_interval(gusty):
    states = rounds(gusty, 2, "random", check_every=2)
    assert [state.needs_check for state in states] == [False, True]


def test_the_basis_survives_between_jobs_and_saves_steps(gusty):
    round_results = [state.latest for state in rounds(gusty, 5, "random")][1:]
    cold = [simplex(aggregate(gusty, one.partitions).lp) for one in round_results]
    assert sum(one.iterations for one in round_results) < 0.5 * sum(one.iterations for one in cold)
    assert all(one.memory.basis is not None for one in round_results)


def test_the_seed_sets_the_days(gusty):
    def days(seed):
        last = rounds(gusty, 2, "random", seed=seed, days_per_round=2, warm_start=False)[-1]
        return tuple(hourly_days(gusty, last))

    assert days(0) == days(0)
    assert len(days(0)) == 2
    assert len({days(seed) for seed in range(4)}) > 1


def test_each_score_finds_its_day(system):
    # The lull of day 0 sizes the wind at 400 MW, which leaves 200 MW on the other days.
    wind = np.repeat([0.25, 0.5, 0.5], 24)
    # One swing that nearly cancels on day 1, and a shortfall in every other hour of day 2.
    load = np.r_[np.full(24, 100.0), np.tile(np.repeat([100, 290], 6), 2), np.tile([100, 201], 12)]
    problem = system(wind, load, others={"plant": thermal(existing=1, marginal_cost=1e6)})
    for score, day in (("variance", 1), ("sign_changes", 2)):
        assert hourly_days(problem, rounds(problem, 2, "rho", start="blocks", score=score)[-1]) == [
            day
        ]


def test_rho_halts_at_once_where_it_is_constant(system, plan):
    # Wind and demand move together, so the wind is built for 100 / 0.5 MW, and nothing else.
    shape = np.random.default_rng(1).uniform(0.5, 1.5, 48)
    state = plan(system(0.5 * shape, 100 * shape, others={}), "rho")
    assert (state.status, len(state.records), state.records[0].groups) == (Status.CERTIFIED, 1, 4)
    assert state.records[0].cost == pytest.approx(200 * 100_000 * 48 / 8760)


def test_a_rho_solution_curtails_in_proportion(system, plan):
    wind = np.r_[np.full(24, 0.25), np.random.default_rng(2).uniform(0.4, 0.9, 24)]
    state = plan(system(wind, others={}), "rho", start="blocks")
    assert (state.status, len(state.records)) == (Status.CERTIFIED, 1)
    assert state.records[0].cost == pytest.approx(400 * 100_000 * 48 / 8760)


def test_a_rho_solution_carries_storage(system, plan):
    problem = system(np.repeat([0.8, 0.1, 0.6, 0.0], 12))
    state = plan(problem, "rho", start="blocks")
    assert (state.status, len(state.records)) == (Status.CERTIFIED, 1)
    assert state.records[0].cost == pytest.approx(solve_monolithic(problem)[0], rel=1e-6)


def test_rho_goes_on_where_an_hour_would_exceed_a_converter(system, plan):
    # One node's net load always agrees with itself, but the fuel cell is sized for the mean.
    load = np.r_[np.full(24, 100.0), np.tile([50.0, 150.0], 12)]
    problem = system(np.repeat([0.8, 0.0], 24), load)
    state = plan(problem, "rho", start="blocks")
    assert [record.groups for record in state.records] == [4, 26]
    assert state.records[0].lower_bound < 0.99 * state.records[1].cost
    assert state.records[1].cost == pytest.approx(solve_monolithic(problem)[0], rel=1e-6)


def peaky(system, peaks):
    """A plant for 100 MW in four days, with a higher demand at each (scenario, hour)."""
    load = np.full((2, 96), 100.0)
    for where, value in peaks.items():
        load[where] = value
    plant = thermal(capital_cost=per_horizon(1000, 96))
    return system(np.zeros((2, 96)), load, others={"plant": plant})


def test_rolling_horizon_takes_the_failing_days_in_turn_and_halts(system, plan, monkeypatch):
    problem = peaky(system, {(0, 60): 130, (1, 30): 160})
    starts, failures = [], rolling_horizon.failures
    monkeypatch.setattr(
        rolling_horizon, "failures", lambda *given: starts.append(given[2]) or failures(*given)
    )
    state = plan(problem, "rolling_horizon")
    assert hourly_days(problem, state) == [1, 2]
    assert starts == [DayPosition(*at) for at in [(0, 0), (0, 2), (1, 0), (1, 1), (0, 0), (1, 0)]]
    bounds = [record.lower_bound for record in state.records]
    assert bounds == pytest.approx([105_000, 130_000, 160_000])
    assert state.records[-1].cost == pytest.approx(160_000)


def test_an_hourly_failing_day_blames_where_storage_fell_behind():
    coarse, fallen = np.array([0, 1, 3, 6]), np.array([1.0, 4, 9, 2, 0, 0, 7])
    assert day_to_blame(Failure(3, fallen), coarse) == 3
    assert day_to_blame(Failure(5, fallen), coarse) == 1
    assert day_to_blame(Failure(7, fallen), coarse) == 6
    assert day_to_blame(Failure(5, 0 * fallen), coarse) == 3


@pytest.mark.parametrize("method", METHODS)
def test_an_hour_that_cannot_be_met_ends_in_a_proof(system, plan, method):
    wind = np.full(48, 0.5)
    wind[30] = 0.0
    with pytest.raises(Shortage):
        plan(system(wind, others={}), method)
