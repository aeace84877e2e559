"""Both methods in the loop, against the optimum of the whole hourly LP."""

import pickle
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from random_networks import EXTRA_FEATURES, PYPSA_FEATURES, random_features, random_network
from small_systems import per_horizon, small_network, thermal, variable

from gridfold._base.errors import GridfoldError, InfeasibleStudy
from gridfold._config.solve import SolveSettings
from gridfold._lp.monolithic import solve_monolithic
from gridfold._lp.partition import Partition
from gridfold._lp.simplify import Simplified
from gridfold._lp.solvers import simplex
from gridfold._methods.consensus.subproblems import ConsensusSubproblems
from gridfold._methods.lagrangian.dual import (
    Dual,
    Multipliers,
    capacity_limits,
    cost_with_half_the_investment,
)
from gridfold._methods.loop import advance, run
from gridfold._methods.rounds import clock
from gridfold._methods.rounds.check import check_subproblems
from gridfold._methods.rounds.state import State, Status
from gridfold._methods.rounds.task import Task, solve_partitions
from gridfold._methods.segments.coarse_lp import first_coarse_lp
from gridfold._methods.segments.cutting import SegmentLP
from gridfold._methods.segments.lazy import solve_lazily
from gridfold._plan.solve import solve_network
from gridfold._system.translate import to_problem

METHODS = ("lagrangian", "consensus")
SEEDS = (1, 3, 5, 7, 9)


def settings_of(method, own=None, **common):
    own = {"segment_hours": 10, "iterations_per_round": 4, **(own or {})}
    return SolveSettings.model_validate({"method": method, method: own, **common})


def task_of(problem, settings):
    return Task(problem, settings, State(), (), None, 1, None)


def features_of(seed):
    return random_features(
        seed, PYPSA_FEATURES - {"risk"} | (EXTRA_FEATURES if seed % 2 else set())
    )


@cache
def case(seed):
    """A random program, its optimal cost in its own units, and its optimal shared variables."""
    network = random_network(seed, features_of(seed), snapshots=32, buses=2)
    problem = Simplified(to_problem(network)).problem
    cost, solution = solve_monolithic(problem)
    return problem, cost / problem.units.money, solution.first_stage


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.first(2)
def test_no_multipliers_give_a_bound_above_the_optimum(seed):
    problem, optimum, best = case(seed)
    limits = capacity_limits(problem, optimum, cost_with_half_the_investment(problem))
    assert (best <= limits + 1e-6).all()
    task = task_of(problem, settings_of("lagrangian"))
    dual, rng = Dual(task, limits), np.random.default_rng(seed)
    exact = dual.at_prices_of(
        solve_partitions(task, tuple(map(Partition.hourly, problem.subproblems))).candidate
    )
    found = dual.evaluate(exact, None)
    # The hourly LP's own prices leave no gap, so a wrong sign would show. Only the rent of a limit
    # on several capacities is not always shared out at its best.
    loss = 2e-3 if "expansion_limits" in features_of(seed) else 1e-5
    assert optimum - loss * abs(optimum) <= found.value <= optimum + 1e-7 * abs(optimum)
    for noise in (1e-3, 0.1, 1.0):
        prices, charges = (a * rng.normal(1, noise, a.shape) for a in (exact.prices, exact.charges))
        found = dual.evaluate(dual.projected(Multipliers(prices, charges)), found)
        assert not found.proven or found.value <= optimum + 1e-7 * abs(optimum)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.first(4)
def test_the_optimum_lies_between_every_bound_and_every_cost(method, seed):
    problem, optimum, _ = case(seed)
    own = {"max_iterations": 3}
    if method == "lagrangian":
        own = {"start": "prices" if seed % 3 else "equal"}
    state = run(problem, settings_of(method, own, max_rounds=2 if method == "lagrangian" else 60))
    slack = 1e-6 * abs(optimum)
    assert state.best.cost >= optimum - slack
    if method == "consensus":
        assert (state.lower_bound, state.status) == (None, Status.HALTED)
    else:
        assert state.lower_bound <= optimum + slack


def cycling_system(**changes):
    hour = np.arange(48)
    coal = thermal(
        capital_cost=per_horizon(600, 48),
        marginal_cost=20,
        min_load=0.4,
        start_hours=3,
        start_cost=80,
    )
    technologies = {
        "wind": variable(capital_cost=per_horizon(500, 48)),
        "coal": coal,
        "gas": thermal(capital_cost=per_horizon(150, 48), marginal_cost=90),
        "river": {"kind": "hydro", "capacity": 30, "reservoir": 300, "inflow": 8, "ramp_up": 0.5},
    }
    settings = {"demand": {"electricity": "load"}, "technologies": technologies, **changes}
    wind = np.random.default_rng(1).random(48) * (0.6 + 0.4 * np.cos(hour / 8))
    return small_network(settings, wind=wind, load=100 + 30 * np.sin(hour / 4))


def test_both_methods_agree_with_direct():
    def summary(settings):
        return solve_network(cycling_system(), settings).summary

    optimum = summary(SolveSettings(method="direct"))["cost"]
    proven = summary(settings_of("lagrangian", {"segment_hours": 12}, gap=0.05))
    assert proven["status"] == "certified"
    assert proven["lower_bound"] <= optimum <= proven["cost"]
    agreed = summary(settings_of("consensus", {"segment_hours": 12}))
    assert (agreed["status"], agreed["lower_bound"], agreed["notes"]) == ("halted", None, [])
    assert optimum <= agreed["cost"] <= 1.1 * optimum


def test_a_binding_target_gets_headroom_until_a_later_plan_holds():
    problem = Simplified(to_problem(cycling_system(renewable_target=0.6))).problem
    own = {"segment_hours": 12, "iterations_per_round": 6}
    first, *_, last = run(problem, settings_of("lagrangian", own, gap=0.02, max_rounds=7)).records
    assert last.lower_bound <= solve_monolithic(problem)[0] <= last.cost < 0.8 * first.cost


def test_a_study_of_one_segment_is_solved_whole():
    problem = Simplified(to_problem(cycling_system())).problem
    state = run(problem, SolveSettings(method="lagrangian", gap=1e-6))
    assert (state.status, len(state.records)) == (Status.CERTIFIED, 1)


@pytest.mark.parametrize("warm", [False, True])
def test_lazy_rows_leave_the_optimum_as_it_is(warm):
    # What goes cold in the second hour cannot be back in the third.
    coal = thermal(capital_cost=per_horizon(10, 6), min_load=1, start_hours=3)
    settings = {"demand": {"electricity": "load"}, "technologies": {"coal": coal}}
    whole = SegmentLP.of(to_problem(small_network(settings, load=[10, 0, 10, 10, 10, 10])))
    without = whole.lp.restricted(np.arange(len(whole.lp.cost)), np.flatnonzero(~whole.lazy))
    optimum = whole.lp.cost @ simplex(whole.lp).values
    assert without.cost @ simplex(without).values == pytest.approx(optimum / 2)
    basis = simplex(replace(whole.lp, cost=whole.lp.cost**2)).basis if warm else None
    answer = solve_lazily(whole.lp, whole.lazy, basis, primal=warm)
    assert whole.lp.violation(answer.values) < 1e-6
    assert whole.lp.dual_objective(answer.duals, answer.values) == pytest.approx(optimum)


def test_the_steps_climb_from_equal_prices_on_warm_segments():
    problem = Simplified(to_problem(cycling_system())).problem
    own = {"start": "equal", "segment_hours": 12, "iterations_per_round": 8}
    first, *_, last = records = run(problem, settings_of("lagrangian", own, max_rounds=4)).records
    optimum = solve_monolithic(problem)[0]
    assert first.lower_bound < 0.9 * optimum < 0.95 * optimum < last.lower_bound <= optimum
    assert np.mean([r.solver_iterations for r in records[1:]]) / 8 < first.solver_iterations / 2


@pytest.mark.parametrize("method", METHODS)
def test_a_run_from_stored_rounds_on_two_threads_ends_alike(method):
    problem = Simplified(to_problem(cycling_system())).problem
    settings = settings_of(method, gap=1e-4, max_rounds=3)
    state, checks = State(), []
    while state.status is None:
        state = pickle.loads(pickle.dumps(advance(problem, settings, state, checks, threads=2)))
        checks = [check_subproblems(problem, settings, state, [0], 1)] if state.needs_check else []
    whole = run(problem, settings)
    assert len(state.records) == 3
    assert (state.best.cost, state.lower_bound) == (whole.best.cost, whole.lower_bound)


@pytest.mark.parametrize("method", METHODS)
def test_a_time_limit_ends_with_a_plan(method, monkeypatch):
    monkeypatch.setattr(clock, "GRACE", 600.0)
    problem = Simplified(to_problem(cycling_system())).problem
    state = run(problem, settings_of(method, gap=1e-6, time_limit=1e-6))
    assert (state.status, len(state.records)) == (Status.TIME_LIMIT, 1)
    assert state.best.cost * problem.units.money >= solve_monolithic(problem)[0]


def test_a_segment_starts_what_its_neighbour_left_cold_and_shares_the_cost():
    coal = thermal(capital_cost=1, marginal_cost=1, min_load=1, start_cost=50)
    settings = {"demand": {"electricity": "load"}, "technologies": {"coal": coal}}
    problem = Simplified(to_problem(small_network(settings, load=[4, 4, 10, 10]))).problem
    task = task_of(problem, settings_of("consensus", {"segment_hours": 2}))
    segments = ConsensusSubproblems(task, [0], problem.first_stage.lower, first_coarse_lp(task))
    handed = segments.optima(segments.optima(None))
    attributes = [column.key.attribute for column in problem.subproblems[0].columns]
    started = handed.dispatch[0][attributes.index("started")] * problem.units.energy
    assert started == pytest.approx([0, 0, 6, 0])

    last_hot = segments.lps[0].columns[0][attributes.index("hot"), -1]
    cost = segments.lp_of(0, handed).cost[last_hot] * problem.units.money / problem.units.energy
    assert cost == pytest.approx(-50 * 6 / 10 / 2)


def test_consensus_sizes_seasonal_storage_afterwards_and_says_so():
    technologies = {
        "wind": variable(capital_cost=per_horizon(100, 96)),
        "gas": thermal(capital_cost=per_horizon(100, 96), marginal_cost=100),
        "electrolyser": {"kind": "electrolyser", "efficiency": 1.0, "capital_cost": 10},
        "cavern": {"kind": "hydrogen_store", "capital_cost": 1},
    }
    settings = {"demand": {"electricity": 0, "hydrogen": 3000}, "technologies": technologies}
    network = small_network(settings, wind=[1.0] * 48 + [0.0] * 48)
    plan = solve_network(network, settings_of("consensus", {"segment_hours": 24}))
    (note,) = plan.summary["notes"]
    assert note.startswith("Seasonal storage was sized afterwards: A cavern grew from 0 to")
    assert plan.summary["cost"] is not None


def test_years_in_turn_see_a_rising_co2_price_through_the_linkage():
    technologies = {
        "coal": thermal(
            capital_cost=per_horizon(10, 4), lifetime=20, marginal_cost=10, emissions=1
        ),
        "clean": thermal(capital_cost=per_horizon(10, 4), lifetime=20, marginal_cost=30),
    }
    settings = {
        "pathway": {"years": [2030, 2040]},
        "demand": {"electricity": 100},
        "co2": {"price": {2030: 0, 2040: 50}},
        "technologies": technologies,
    }
    # Coal is the cheaper in 2030, but not with half of the later 50 EUR/MWh.
    problem = Simplified(to_problem(small_network(settings, hours=4))).problem
    candidate = run(problem, settings_of("consensus", {"segment_hours": 2})).latest.candidate
    built = dict(
        zip((key.name for key in problem.first_stage.keys), candidate.first_stage, strict=True)
    )
    assert built["A clean 2030"] * problem.units.energy == pytest.approx(100)


@pytest.mark.parametrize("method", METHODS)
def test_a_risk_preference_is_refused_by_name(method):
    problem = to_problem(random_network(0, {"risk"}, snapshots=24, buses=1))
    with pytest.raises(GridfoldError, match=f"{method} cannot take a risk preference"):
        run(problem, settings_of(method))


@pytest.mark.parametrize("method", METHODS)
def test_a_shortage_that_only_a_segment_sees_is_explained(method):
    river = {"kind": "hydro", "capacity": 200, "reservoir": 1e5, "inflow": 200, "ramp_up": 0.1}
    settings = {"demand": {"electricity": "load"}, "technologies": {"river": river}}
    network = small_network(settings, load=[50] * 25 + [60] * 2 + [50] * 21)
    with pytest.raises(InfeasibleStudy):
        solve_network(network, settings_of(method, max_rounds=1))


def test_an_unbounded_segment_proves_nothing():
    problem = Simplified(to_problem(cycling_system())).problem
    dual = Dual(task_of(problem, settings_of("lagrangian")), problem.first_stage.upper)
    paid_to_build = replace(dual.equal(), prices=-dual.equal().prices)
    assert not dual.evaluate(paid_to_build, None).proven
