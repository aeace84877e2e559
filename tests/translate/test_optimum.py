"""The program has the optimum that PyPSA finds, and its solution fills a sound network."""

import numpy as np
import pypsa
import pytest
from random_networks import (
    EXTRA_FEATURES,
    PYPSA_FEATURES,
    random_features,
    random_network,
    solve_with_pypsa,
)

from gridfold._lp.monolithic import solve_monolithic
from gridfold._lp.operation import Operation
from gridfold._methods.direct.method import solve_direct
from gridfold._plan.check import check_network
from gridfold._plan.fill import fill_network
from gridfold._system.translate import read_solution, to_problem

OVER_PERIODS = {"periods", "growth"}
STOCHASTIC = {"scenarios", "risk"}


def solve_and_check(network):
    problem = to_problem(network)
    cost, solution = solve_monolithic(problem)
    fill_network(network, problem, solution)
    report = check_network(network)
    assert report.ok, report.summary()
    assert report.cost == pytest.approx(cost, rel=1e-7)
    return problem, solution, cost


def assert_fits(solved, problem):
    """Another solver's plan passes the check, and is a solution of the program."""
    report = check_network(solved)
    assert report.ok, report.summary()
    solution = read_solution(solved, problem)
    for subproblem, dispatch in zip(problem.subproblems, solution.dispatch, strict=True):
        assert Operation(subproblem, solution.first_stage).holds(dispatch)
    for row in problem.first_stage.rows:
        total = sum(factor * solution.first_stage[k] for k, factor in row.terms.items())
        assert row.lower - 1e-5 <= total <= row.upper + 1e-5


@pytest.mark.parametrize(
    ("seed", "features"),
    [
        (2, PYPSA_FEATURES - OVER_PERIODS),
        (3, PYPSA_FEATURES - STOCHASTIC - {"transformers", "processes", "set_points"}),
    ],
    ids=["scenarios", "periods"],
)
@pytest.mark.first(1)
def test_the_optimum_is_that_of_pypsa(seed, features):
    ours, theirs = (random_network(seed, features, snapshots=24, buses=2) for _ in range(2))
    problem, _, cost = solve_and_check(ours)
    assert cost == pytest.approx(solve_with_pypsa(theirs), rel=1e-7)
    assert_fits(theirs, problem)


def test_the_optimum_with_extras_is_that_of_the_direct_method():
    features = EXTRA_FEATURES | {"risk", "periods"}
    ours, theirs = (random_network(5, features, snapshots=24, buses=1) for _ in range(2))
    problem, _, cost = solve_and_check(ours)
    solve_direct(theirs, threads=1)
    assert cost == pytest.approx(theirs.objective, rel=1e-6)
    assert_fits(theirs, problem)


@pytest.mark.parametrize("seed", range(10, 16))
def test_the_optimum_of_any_mix_passes_the_check_and_reads_back(seed):
    among = PYPSA_FEATURES | EXTRA_FEATURES if seed % 2 else PYPSA_FEATURES
    network = random_network(seed, random_features(seed, among), snapshots=30)
    problem, solution, _ = solve_and_check(network)
    for written, read in zip(
        solution.dispatch, read_solution(network, problem).dispatch, strict=True
    ):
        np.testing.assert_allclose(read, written, atol=1e-9)


def test_a_stored_plan_keeps_its_results_and_its_risk_preference(tmp_path):
    features = {"risk", "periods", "initial_levels", "fleets", "ties", "storage_units"}
    network = random_network(6, features, snapshots=24, buses=1)
    _, solution, cost = solve_and_check(network)
    network.export_to_netcdf(tmp_path / "network.nc")
    stored = pypsa.Network(tmp_path / "network.nc")
    report = check_network(stored)
    assert report.ok, report.summary()
    assert stored.objective == pytest.approx(cost) == report.cost
    problem = to_problem(stored)
    assert problem.risk.omega == network.risk_preference["omega"]
    np.testing.assert_allclose(
        read_solution(stored, problem).first_stage, solution.first_stage, atol=1e-6
    )


@pytest.mark.parametrize(
    ("name", "optimum"), [("ac-dc-meshed", 1.844102148e7), ("model-energy", 8.078135675e9)]
)
def test_pypsa_s_example_networks(shared, name, optimum):
    network = pypsa.Network(shared / "data" / "networks" / f"{name}.nc")
    *_, cost = solve_and_check(network)
    assert cost == pytest.approx(optimum, rel=1e-6)
    statistics = network.statistics
    assert statistics.capex().sum() + statistics.opex().sum() == pytest.approx(optimum, rel=1e-6)
