"""No prices and no units make a bound pass the optimum, or a wrong plan count as right."""

import numpy as np
import pypsa
import pytest
from odd_units import CHANGES, in_odd_units, plain_network, without_leaks
from random_networks import random_network, solve_with_pypsa

import gridfold
from gridfold._base.errors import InfeasibleStudy
from gridfold._lp.bound import prove
from gridfold._lp.monolithic import solve_monolithic
from gridfold._lp.problem import Prices
from gridfold._system.load import load_network
from gridfold._system.translate import to_problem

WAYS = {
    "default": {},
    "groups": {"resolution": "groups", "whole_below": 0},
    "hours": {"resolution": "hours"},
}
each_way = pytest.mark.parametrize("way", WAYS)


def assert_certified_around(network, way, optimum):
    summary = gridfold.plan(network, {"solve": WAYS[way]}).summary
    assert summary["status"] == "certified"
    assert summary["lower_bound"] <= optimum * (1 + 1e-7)
    assert summary["cost"] >= optimum * (1 - 1e-7)


def spoiled(prices, spoil):
    rows, budgets = (tuple(map(spoil, arrays)) for arrays in (prices.rows, prices.budgets))
    return Prices(rows, budgets, spoil(prices.first_stage_rows))


@pytest.mark.parametrize(
    "features",
    [
        {"stores", "ramps", "co2_cap", "lines", "expansion_limits"},
        {"risk", "storage_units", "energy_limits"},
        {"periods", "initial_levels", "operational_limit", "fleets"},
    ],
    ids=["grid", "risk", "periods"],
)
def test_spoiled_prices_never_prove_more_than_the_optimum(features):
    problem = to_problem(random_network(2, features, snapshots=8, buses=1))
    cost, solution = solve_monolithic(problem)
    optimum, rng = cost / problem.units.money, np.random.default_rng(0)
    assert prove(problem, solution.prices).bound == pytest.approx(optimum, rel=1e-6)
    spoils = [
        *(lambda p, n=n: p * rng.normal(1, n, p.shape) for n in (1e-12, 1e-8, 1e-4, 0.1, 3)),
        *(lambda p, n=n: p + rng.normal(0, n, p.shape) for n in (1e-9, 1e-4, 1e3)),
        *(lambda p, f=f: p * f for f in (1 + 1e-6, 1.5, 0.0, -1.0, 1e15, 1e300)),
        lambda p: np.where(rng.random(p.shape) < 0.05, rng.choice([np.nan, np.inf, 1e18]), p),
    ]
    proofs = [prove(problem, spoiled(solution.prices, spoil)) for spoil in spoils]
    assert all(proof.bound <= optimum * (1 + 1e-9) for proof in proofs if proof)
    assert proofs[1].bound == pytest.approx(optimum, rel=1e-4)
    assert sum(map(bool, proofs)) >= 10


@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.first(2)
def test_odd_units_leave_the_optimum_where_it_is(change):
    seed = list(CHANGES).index(change)
    plain = plain_network(seed)
    plain = without_leaks(plain) if change == "weighting" else plain
    optimum = solve_with_pypsa(plain.copy())
    for number, way in enumerate(WAYS):
        network, factor = in_odd_units(plain, change, 3 * seed + number)
        assert_certified_around(network, way, factor * optimum)


@each_way
@pytest.mark.parametrize(
    ("name", "optimum"),
    [
        ("dear-shedding", 3_676_824.42),
        ("dearer-shedding", 59_194_700),
        ("generator-in-watts", 22_461_765),
        ("small-island", 2050),
        ("co2-in-gigatonnes", 9_850_000),
        ("tiny-weighting", 4_700_000),
        ("huge-store", 304_962.674),
    ],
)
def test_networks_with_extreme_numbers(shared, name, optimum, way):
    assert_certified_around(load_network(shared / f"faults/networks/{name}.nc"), way, optimum)


@each_way
@pytest.mark.parametrize("connected", [False, True])
def test_a_small_load_that_cannot_be_served_is_infeasible(connected, way):
    n = pypsa.Network()
    n.set_snapshots(range(6))
    n.add("Bus", ["land", "island"])
    n.add("Load", ["land", "island"], bus=["land", "island"], p_set=[1e9, 5.0])
    n.add("Generator", "large", bus="land", p_nom_extendable=True, capital_cost=10, marginal_cost=1)
    n.add("Generator", "small", bus="island", p_nom=3.0, marginal_cost=50)
    if connected:
        n.add("Link", "cable", bus0="land", bus1="island", p_nom=1.0)
    with pytest.raises(
        InfeasibleStudy, match=f"island.* falls short by {6 if connected else 12} MWh"
    ):
        gridfold.plan(n, {"solve": WAYS[way]})
