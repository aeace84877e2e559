"""The solver by itself: its statuses, its callback, and its warm start."""

from dataclasses import replace

import numpy as np
import pytest
from hydrogen_systems import hydrogen_network
from random_networks import random_network, solve_with_pypsa
from towns import town

import gridfold
from gridfold._lp.monolithic import solve_monolithic
from gridfold._lp.scaling import Prepared
from gridfold._solver.result import Status
from gridfold._solver.settings import Settings
from gridfold._solver.solve import solve
from gridfold._system.load import load_network
from gridfold._system.translate import to_problem


def lp_of(network):
    return Prepared(to_problem(network)).problem


def optimized(network, **options):
    outcome = gridfold.optimize(network, include_objective_constant=False, **options)
    return outcome, network.meta["gridfold"]


def subsidised(n):
    n.generators.loc["sun", "capital_cost"] = -1.0
    return ["sun"]


def arbitrage(n):
    buyer = {"p_min_pu": -1, "p_max_pu": 0, "marginal_cost": 100, "capital_cost": 100}
    n.add("Generator", "export", bus="town", p_nom_extendable=True, **buyer)
    return ["export"]


def paid_losses(n):
    n.add("Bus", "farm")
    for name, ends in (("out", ("town", "farm")), ("back", ("farm", "town"))):
        n.add("Link", name, bus0=ends[0], bus1=ends[1], p_nom=np.inf, efficiency=0.99)
    n.links.loc["out", "marginal_cost"] = -5.0
    return ["out"]


@pytest.mark.parametrize("change", [subsidised, arbitrage, paid_losses])
def test_an_unbounded_lp_is_seen_early_and_its_ray_names_the_asset(change):
    names = change(network := town(200))
    result = solve(lp_of(network), Settings())
    assert (result.status, result.plan) == (Status.UNBOUNDED, None)
    assert [key.name for key in result.ray] == names
    assert result.iterations <= 25


@pytest.mark.parametrize("change", [subsidised, arbitrage])
@pytest.mark.parametrize("resolution", ["auto", "hours", "groups"])
def test_an_unbounded_study_is_explained_without_noise(change, resolution, caplog):
    (name,) = change(network := town(500))
    outcome, summary = optimized(network, resolution=resolution)
    assert outcome == ("warning", "unbounded")
    assert f"Generator {name!r}" in summary["notes"][0]
    assert "Trying the next solver" not in caplog.text


@pytest.mark.parametrize("iterations", range(1, 6))
def test_an_unbounded_lp_that_is_cut_short_has_no_plan(iterations):
    subsidised(network := town(200))
    assert solve(lp_of(network), Settings(max_iterations=iterations)).plan is None


@pytest.mark.parametrize("change", [subsidised, arbitrage])
def test_a_far_limit_is_not_taken_for_none(change):
    change(network := town(200))
    network.generators["p_nom_max"] = 1e6
    optimum = solve_with_pypsa(network.copy())
    outcome, summary = optimized(network, resolution="hours")
    assert outcome == ("ok", "optimal")
    assert summary["cost"] == pytest.approx(optimum, rel=1e-3)


def too_little_gas(n):
    n.generators.loc["gas", "p_nom_max"] = 120


def too_little_fuel(n):
    n.generators.loc["gas", "e_sum_max"] = 5000


def an_outage(n):
    n.add("Bus", "island")
    n.add("Load", "island", bus="island", p_set=1)
    n.add("Generator", "diesel", bus="island", p_nom=1, p_max_pu=1.0 * (np.arange(200) != 7))


@pytest.mark.parametrize("change", [too_little_gas, too_little_fuel, an_outage])
def test_an_infeasible_lp_is_seen_in_fewer_iterations_than_a_feasible_one_takes(change):
    change(network := town(200))
    result = solve(lp_of(network), Settings())
    assert (result.status, result.plan) == (Status.INFEASIBLE, None)
    assert result.iterations < solve(lp_of(town(200)), Settings()).iterations
    outcome, summary = optimized(network, resolution="hours")
    assert outcome == ("warning", "infeasible")
    assert "falls short" in summary["notes"][0]
    assert "_max_max" not in summary["notes"][0]


def test_each_limit_has_its_status_and_a_checkpoint():
    problem = lp_of(hydrogen_network(0))
    assert solve(problem, Settings(seconds=0.0)).status is Status.TIME_LIMIT
    stopped = solve(problem, Settings(max_iterations=5))
    assert (stopped.status, stopped.iterations) == (Status.ITERATION_LIMIT, 5)
    seen = []
    result = solve(problem, Settings(), stopped.checkpoint, seen.append)
    assert (result.status, result.is_clean, result.checkpoint) == (Status.OPTIMAL, True, None)
    assert [progress.iteration for progress in seen] == list(range(6, result.iterations + 1))
    assert (seen[0].is_certified, seen[-1].is_certified) == (False, True)


def test_a_warm_start_saves_a_quarter_of_the_iterations():
    problem = lp_of(hydrogen_network(0))
    start = solve(problem, Settings(keeps_warm_start=True)).warm_start
    factors = np.random.default_rng(0).uniform(0.8, 1.25, len(problem.first_stage.keys))
    first_stage = replace(problem.first_stage, cost=factors * problem.first_stage.cost)
    variant = replace(problem, first_stage=first_stage)
    cold, warm = (solve(variant, Settings(), own) for own in (None, start))
    assert warm.iterations <= 0.75 * cold.iterations
    assert warm.plan.cost * problem.units.money == pytest.approx(
        solve_monolithic(variant)[0], rel=1e-6
    )


@pytest.mark.parametrize("seed", range(4))
def test_a_warm_start_from_an_unlike_lp_does_no_harm(seed):
    features = {"stores", "co2_cap", "ramps"}
    other = lp_of(random_network(seed + 10, features - {"ramps"}, snapshots=40, buses=2))
    start = solve(other, Settings(keeps_warm_start=True)).warm_start
    problem = lp_of(random_network(seed, features, snapshots=40 + seed // 3, buses=2))
    result = solve(problem, Settings(), start)
    assert result.is_clean
    assert result.plan.cost * problem.units.money == pytest.approx(
        solve_monolithic(problem)[0], rel=1e-6
    )


@pytest.mark.parametrize("resolution", ["auto", "hours"])
@pytest.mark.parametrize("own_model", [False, True])
@pytest.mark.first(1)
def test_limits_that_cross(resolution, own_model):
    def run(**attributes):
        (network := town()).add("Generator", "odd", bus="town", marginal_cost=90, **attributes)
        return optimized(network, resolution=resolution, assign_all_duals=own_model)

    optimum = solve_with_pypsa(town())
    for attributes in (
        {"p_nom": 0.3 - 0.1 - 0.2},
        {"p_nom_extendable": True, "p_nom_min": -4.5, "capital_cost": 1e4},
    ):
        outcome, summary = run(**attributes)
        assert outcome == ("ok", "optimal")
        assert summary["cost"] == pytest.approx(optimum, rel=1e-6)
    outcome, summary = run(p_nom=-12.5)
    assert outcome == ("warning", "infeasible")
    assert "odd" in summary["notes"][0]


@pytest.mark.parametrize("resolution", ["auto", "hours"])
@pytest.mark.parametrize(
    ("name", "options", "cost"),
    [
        ("full-reservoir", {}, 353_947.34),
        ("tight-gap", {"gap": 1e-6}, 151_444_997.46),
        ("zero-optimum", {"assign_all_duals": True}, 0.0),
        ("negative-by-rounding", {}, 198_000.0),
        ("negative-minimum", {}, 198_000.0),
    ],
)
def test_the_listed_faults(shared, name, options, cost, resolution):
    network = load_network(shared / f"faults/networks/{name}.nc")
    outcome, summary = optimized(network, resolution=resolution, **options)
    assert (outcome, summary["prices"], summary["notes"]) == (("ok", "optimal"), "hourly", [])
    assert summary["cost"] == pytest.approx(cost, rel=1e-7, abs=1e-6)
    assert resolution == "auto" or summary["resolution"] == "hours"
