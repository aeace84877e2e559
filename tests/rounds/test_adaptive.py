"""The bounds of `adaptive`, with refinement forced on, held to the optimum of the hourly LP."""

import pytest
from hydrogen_systems import hydrogen_network
from random_networks import (
    EXTRA_FEATURES,
    PYPSA_FEATURES,
    random_features,
    random_network,
    solve_with_pypsa,
)

import gridfold
from gridfold._config.solve import SolveSettings
from gridfold._lp.monolithic import solve_monolithic
from gridfold._lp.partition import GROUPS
from gridfold._lp.problem import RowKind
from gridfold._lp.simplify import Simplified
from gridfold._methods.direct.method import solve_direct
from gridfold._methods.loop import advance
from gridfold._methods.rounds.state import State
from gridfold._plan.solve import solve_network
from gridfold._system.load import load_network
from gridfold._system.translate import to_problem

REFINE = SolveSettings(gap=0.001, whole_below=0, resolution="groups")

SYSTEMS = {
    "one node": {"nodes": "A"},
    "an island": {
        "nodes": "ABC",
        "lines": [{"from": "A", "to": "B", "capacity": 300}],
        "pipelines": [],
    },
    "zero demand": {"load": 0.0},
    "no wind": {"wind": 0.0},
    "free storage": {"store": {"capital_cost": 0}},
    "a binding limit": {"solar": {"max_capacity": 500}},
    "unequal weights": {"weights": (0.9, 0.1), "hours": 72},
    "no whole weeks": {"nodes": "A", "hours": 401},
    "a holding cost": {"nodes": "A", "hours": 401, "store": {"holding_cost": 0.002}},
    "a battery": {
        "battery": {"kind": "battery", "hours": 4, "efficiency": 0.9, "capital_cost": 3e4}
    },
}


def assert_encloses(summary, optimum, tolerance=1e-7):
    slack = tolerance * abs(optimum) + 1e-3
    assert summary["status"] == "certified"
    assert summary["lower_bound"] - slack <= optimum <= summary["cost"] + slack
    assert summary["gap"] <= 0.001


@pytest.mark.parametrize(("seed", "name"), list(enumerate(SYSTEMS)))
@pytest.mark.first(3)
def test_small_systems_against_pypsa(seed, name):
    plan = solve_network(hydrogen_network(seed, **SYSTEMS[name]), REFINE)
    assert_encloses(plan.summary, solve_direct(hydrogen_network(seed, **SYSTEMS[name])).cost)
    assert plan.convergence["lower_bound"].is_monotonic_increasing
    assert plan.convergence["groups"].iloc[0] < plan.convergence["hours"].iloc[0] / 10


@pytest.mark.parametrize(
    ("seed", "features"),
    [
        (0, PYPSA_FEATURES - {"periods", "growth", "scenarios", "risk"}),
        (1, {"periods", "growth", "initial_levels", "inflow", "ramps", "energy_limits"}),
        (2, {"risk", "co2_cap", "storage_units", "lines", "varying"}),
        (3, {"risk", "stores", "multi_links"}),
    ],
)
@pytest.mark.first(1)
def test_random_networks_against_pypsa(seed, features):
    def network():
        return random_network(seed, features, snapshots=36, buses=2)

    assert_encloses(solve_network(network(), REFINE).summary, solve_with_pypsa(network()))


@pytest.mark.parametrize("seed", range(10, 18))
@pytest.mark.first(3)
def test_each_round_on_random_networks_with_extras(seed):
    features = random_features(seed, PYPSA_FEATURES | EXTRA_FEATURES) - {"scenarios", "risk"}
    network = random_network(seed, features, snapshots=30, buses=2)
    optimum, _ = solve_monolithic(to_problem(network))
    plan = solve_network(network, REFINE)
    assert_encloses(plan.summary, optimum)
    assert (plan.convergence["lower_bound"] <= optimum + 1e-7 * abs(optimum)).all()


def test_a_holding_cost_is_certified_far_short_of_hours():
    network = hydrogen_network(1, nodes="A", hours=1500, store={"holding_cost": 0.0002})
    last = solve_network(
        network, SolveSettings(gap=0.002, whole_below=0, resolution="groups")
    ).convergence.iloc[-1]
    assert last["gap"] <= 0.002
    assert last["groups"] < last["hours"] / 2


def test_batteries_share_the_groups_and_hydrogen_does_not():
    problem = Simplified(to_problem(hydrogen_network(9, hours=400, **SYSTEMS["a battery"]))).problem
    partition = advance(problem, REFINE, State()).latest.partitions[0]
    rows = zip(problem.subproblems[0].rows, partition.layer_of_row, strict=True)
    shares = {row.key.name: layer == GROUPS for row, layer in rows if row.kind is RowKind.STORAGE}
    assert len(shares) == 4
    assert shares == {name: "battery" in name for name in shares}


def test_a_year_that_sizes_the_system_is_refined_alone(caplog):
    network = hydrogen_network(2, hours=240, weights=(1,) * 4)
    network.loads_t.p_set["s1"] *= 3
    optimum, _ = solve_monolithic(to_problem(network))
    plan = solve_network(network, REFINE)
    assert "Refining s1 alone" in caplog.text
    assert_encloses(plan.summary, optimum)
    assert (plan.convergence["lower_bound"] <= optimum * (1 + 1e-7)).all()


def test_a_small_study_is_solved_whole_and_says_so(caplog):
    summary = solve_network(hydrogen_network(0, hours=24), SolveSettings()).summary
    assert (summary["status"], summary["rounds"]) == ("certified", 1)
    assert "solved whole" in caplog.text


@pytest.mark.parametrize(
    ("case", "optimum"),
    [
        ("paper-fortnight", 4.6567946e10),
        ("annual-fortnight", 1.1392507e10),
        ("batteries-fortnight", 1.0555653e10),
        ("pathway-fortnight", 1.3143991e10),
    ],
)
@pytest.mark.first(1)
def test_reference_cases(shared, case, optimum):
    plan = gridfold.plan(shared / f"cases/{case}.yaml", {"solve": {"method": "adaptive"}})
    assert_encloses(plan.summary, optimum)


@pytest.mark.parametrize(
    ("name", "optimum"), [("model-energy", 8.078135675e9), ("ac-dc-meshed", 1.844102148e7)]
)
def test_reference_networks(shared, name, optimum):
    plan = solve_network(load_network(shared / f"data/networks/{name}.nc"), REFINE)
    assert_encloses(plan.summary, optimum)
    assert plan.network.statistics.optimal_capacity().sum() > 0
