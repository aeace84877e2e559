"""Solving by hours, held to PyPSA's own optimum. No case may fall back on groups."""

import numpy as np
import pytest
from degenerate_networks import degenerate_network
from hydrogen_systems import hydrogen_network
from random_networks import (
    EXTRA_FEATURES,
    PYPSA_FEATURES,
    random_features,
    random_network,
    solve_with_pypsa,
)
from towns import town, with_free_capacities

from gridfold._config.solve import SolveSettings
from gridfold._methods.direct.method import solve_direct
from gridfold._plan.solve import solve_network
from gridfold._system.load import load_network


def by_hours(network, gap=1e-4, threads=2):
    plan = solve_network(network, SolveSettings(gap=gap, resolution="hours"), threads)
    summary = plan.summary
    assert (summary["status"], summary["resolution"]) == ("certified", "hours")
    assert (summary["rounds"], summary["prices"], summary["dispatch"]) == (1, "hourly", "clean")
    assert [note for note in summary["notes"] if "cycling lowers the cost" not in note] == []
    return plan


def assert_encloses(plan, optimum):
    slack = 1e-7 * abs(optimum) + 1e-3
    assert plan.summary["lower_bound"] - slack <= optimum <= plan.summary["cost"] + slack


@pytest.mark.parametrize(
    ("seed", "features", "snapshots"),
    [
        (0, PYPSA_FEATURES - {"periods", "growth", "scenarios", "risk"}, 70),
        (1, PYPSA_FEATURES - {"scenarios", "risk"}, 12),
        (2, PYPSA_FEATURES - {"periods", "growth"}, 20),
        *((seed, random_features(seed), 24) for seed in (5, 6, 7, 8)),
    ],
)
@pytest.mark.first(2)
def test_every_feature_of_pypsa(seed, features, snapshots):
    network = random_network(seed, features, snapshots=snapshots, buses=2)
    optimum = solve_with_pypsa(network.copy())
    assert_encloses(by_hours(network), optimum)


@pytest.mark.parametrize("seed", [1, 2, 5])
def test_gridfolds_own_equations(seed):
    def network():
        return random_network(seed, EXTRA_FEATURES | {"stores"}, snapshots=70, buses=1)

    assert_encloses(by_hours(network()), solve_direct(network()).cost)


@pytest.mark.parametrize("threads", [1, 3, 5])
def test_any_number_of_segments_gives_the_optimum(threads):
    network = hydrogen_network(3, hours=170)
    optimum = solve_with_pypsa(network.copy())
    assert_encloses(by_hours(network, 1e-6, threads), optimum)


def with_free_store(n):
    n.add("Store", "lake", bus="town", e_nom_extendable=True, e_cyclic=True)


def with_unlimited_link(n):
    n.add("Bus", "suburb")
    n.add("Load", "suburb", bus="suburb", p_set=10)
    n.add("Link", "cable", bus0="town", bus1="suburb", p_nom=np.inf, p_min_pu=-1)


def with_island(n):
    n.add("Bus", "island")
    n.add("Load", "island", bus="island", p_set=0.01)
    n.add("Generator", "diesel", bus="island", p_nom=1, marginal_cost=300)


def with_dependent_rows(n):
    n.add("Bus", ["a", "b", "c"], v_nom=220)
    for one, other in ("ab", "bc", "ca"):
        n.add("Line", one + other, bus0=one, bus1=other, x=10, s_nom=50)


def with_assets_of_size_0(n):
    n.add("Bus", "cells")
    n.add("Store", "cells", bus="cells", e_cyclic=True)
    n.add("Link", "in", bus0="town", bus1="cells", p_nom=10)
    n.add("StorageUnit", "none", bus="town", max_hours=4)
    n.add("Generator", "banned", bus="town", p_nom_extendable=True, p_nom_max=0)


def with_must_run(n):
    fixed = {"p_min_pu": 0.9, "p_max_pu": 0.9, "marginal_cost": 5, "capital_cost": 1000}
    n.add("Generator", "atom", bus="town", p_nom_extendable=True, **fixed)


def with_dear_shedding(n):
    n.generators.loc["gas", "p_nom_max"] = 100
    n.add("Generator", "shedding", bus="town", p_nom=1e9, marginal_cost=1e6)


@pytest.mark.parametrize(
    "change",
    [
        with_free_capacities,
        with_free_store,
        with_unlimited_link,
        with_island,
        with_dependent_rows,
        with_assets_of_size_0,
        with_must_run,
        with_dear_shedding,
    ],
)
def test_what_real_networks_hold(change):
    network = town()
    change(network)
    optimum = solve_with_pypsa(network.copy())
    assert_encloses(by_hours(network), optimum)


@pytest.mark.parametrize("seed", [82, 118, 201, 266, 318, *range(10)])
@pytest.mark.first(2)
def test_degenerate_networks_reach_a_tight_gap(seed):
    network = degenerate_network(seed)
    optimum = solve_with_pypsa(network.copy())
    assert_encloses(by_hours(network, 1e-6), optimum)


@pytest.mark.parametrize(
    ("network", "most"),
    [
        (town, 14),
        (lambda: hydrogen_network(0), 22),
        (lambda: random_network(3, {"lines", "stores", "co2_cap"}, snapshots=100), 22),
        (lambda: random_network(1, {"scenarios", "ramps", "inflow"}, snapshots=70), 22),
    ],
)
def test_the_iterations_stay_few(network, most):
    assert by_hours(network(), 1e-3).convergence.solver_iterations.item() <= most


def test_prices_and_angles_are_pypsas():
    features = {"lines", "co2_cap", "expansion_limits", "weightings", "varying"}
    network = random_network(1, features, snapshots=24)
    solve_with_pypsa(theirs := network.copy())
    by_hours(network, gap=1e-7)
    mu = theirs.global_constraints["mu"]
    assert (mu.abs() > 1e-3).sum() >= 2
    assert network.global_constraints["mu"].to_numpy() == pytest.approx(mu, rel=1e-3, abs=1e-3)
    grid = network.lines.bus0.unique()
    wanted = theirs.buses_t.marginal_price[grid].to_numpy()
    assert np.ptp(wanted) > 5
    assert network.buses_t.marginal_price[grid].to_numpy() == pytest.approx(wanted, abs=0.05)
    # The flows are not unique, so both are held to what defines the angles.
    for n in (network, theirs):
        angle, lines = n.buses_t.v_ang, n.lines
        across = angle[lines.bus0].to_numpy() - angle[lines.bus1].to_numpy()
        assert across == pytest.approx((n.lines_t.p0 * lines.x_pu_eff).to_numpy(), abs=1e-7)
        assert angle[grid].sum(axis=1).abs().max() < 1e-7 < np.abs(across).max()


def test_the_listed_prices(shared):
    folder = shared / "faults/networks"
    capped = by_hours(load_network(folder / "prices.nc"), gap=1e-6).network
    assert capped.global_constraints["mu"].item() == pytest.approx(-228.43, abs=0.02)
    averse = by_hours(load_network(folder / "cvar-prices.nc"), gap=1e-6).network
    means = averse.buses_t.marginal_price.mean()
    assert sorted(means) == pytest.approx([28, 104], abs=0.01)
