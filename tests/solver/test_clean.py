"""The plan is fit to publish: no needless cycling, and exactly 0 in what is not used."""

import runpy

import numpy as np
import pytest
from hydrogen_systems import hydrogen_network
from random_networks import solve_with_pypsa
from towns import town, with_free_capacities

import gridfold
from gridfold._config.solve import SolveSettings
from gridfold._lp.cycling import cycling_stores
from gridfold._lp.problem import Solution
from gridfold._methods.rounds import vertex
from gridfold._plan.solve import solve_network
from gridfold._solver.ending import without_spikes
from gridfold._system.load import load_network
from gridfold._system.translate import to_problem

WAYS = pytest.mark.parametrize("resolution", ["hours", "auto"])


def sunny_town(hours=96):
    """The sun is so cheap that most of its hours have a surplus."""
    n = town(hours)
    n.generators.loc["sun", "capital_cost"] = 0.5 * hours
    with_free_capacities(n)
    n.links.loc["in", "capital_cost"] = 1.0
    losses = {"efficiency_store": 0.9, "efficiency_dispatch": 0.9}
    n.add("StorageUnit", "pumped", bus="town", p_nom=30, max_hours=4, **losses)
    return n


def charged_back(charged, given):
    return np.minimum(charged, given).sum() / given.sum()


def cycling(n):
    units, links = n.storage_units_t, n.links_t
    return max(
        charged_back(units.p_store["pumped"], units.p_dispatch["pumped"]),
        charged_back(links.p0["in"], -links.p1["out"]),
    )


@WAYS
@pytest.mark.parametrize("gap", [0.01, 1e-8])
def test_no_store_cycles_and_the_cost_is_the_users(resolution, gap):
    n = sunny_town()
    optimum = solve_with_pypsa(n.copy())
    summary = solve_network(n, SolveSettings(gap=gap, resolution=resolution), 2).summary
    assert (summary["status"], summary["dispatch"], summary["notes"]) == ("certified", "clean", [])
    assert summary["resolution"] == {"hours": "hours", "auto": "whole"}[resolution]
    assert cycling(n) == 0
    assert summary["cost"] == pytest.approx(optimum, rel=min(gap, 1e-6))
    assert summary["lower_bound"] <= optimum * (1 + 1e-9)


def test_a_plan_of_no_cost_does_not_cycle():
    """Its gap is proven only when the point is far too near the optimum to feel the tie-break."""
    n = town(24)
    n.generators["p_nom_extendable"] = False
    n.generators["p_nom"], n.generators["marginal_cost"] = [400.0, 1000.0], [1e4, 0.0]
    for name, power, hours, efficiency in (("pumped", 100, 12, 0.9), ("lake", 200, 200, 0.6)):
        losses = {"efficiency_store": efficiency, "efficiency_dispatch": efficiency}
        sizes = {"p_nom": power, "max_hours": hours, "cyclic_state_of_charge": True}
        n.add("StorageUnit", name, bus="town", **sizes, **losses)
    options = {"assign_all_duals": True, "include_objective_constant": False}
    assert gridfold.optimize(n, resolution="hours", **options) == ("ok", "optimal")
    assert n.objective == pytest.approx(0.0, abs=1e-6)
    assert not (n.storage_units_t.p_store * n.storage_units_t.p_dispatch).any(axis=None)


def test_a_small_lp_without_time_for_a_clean_vertex_is_rough(monkeypatch):
    monkeypatch.setattr(vertex, "GRACE", -1e6)
    summary = solve_network(sunny_town(), SolveSettings(time_limit=600)).summary
    assert (summary["status"], summary["resolution"]) == ("certified", "whole")
    assert summary["dispatch"] == "rough"


def test_stopping_at_the_gap_is_quicker_and_says_that_it_is_rough():
    n, settings = sunny_town(), SolveSettings(resolution="hours")
    rough = solve_network(n, settings.model_copy(update={"stop_at_gap": True}))
    assert (rough.summary["status"], rough.summary["dispatch"]) == ("certified", "rough")
    assert cycling(n) > 0.1
    clean = solve_network(sunny_town(), settings)
    assert rough.convergence.solver_iterations.item() < clean.convergence.solver_iterations.item()


def test_hydrogen_is_not_burnt_while_it_is_made():
    n = hydrogen_network(0)
    solve_network(n, SolveSettings(resolution="hours"), 2)
    links, flows = n.links, n.links_t.p0
    for node in set(links.node[links.kind == "electrolyser"]):
        made, burnt = (
            flows.loc[:, ((links.node == node) & (links.kind == kind)).to_numpy()].to_numpy()
            for kind in ("electrolyser", "fuel_cell")
        )
        assert burnt.any()
        assert not np.minimum(made, burnt).any()


@WAYS
def test_what_is_not_built_or_not_run_is_exactly_0(resolution):
    n = town(200)
    with_free_capacities(n)
    n.stores["capital_cost"] = n.links.loc["in", "capital_cost"] = 50_000.0
    n.add("Generator", "atom", bus="town", p_nom_extendable=True, capital_cost=50_000)
    n.add("Generator", "shedding", bus="town", p_nom=1e4, marginal_cost=1e5)
    n.add("Generator", "oil", bus="town", p_nom=20, marginal_cost=80)
    solve_with_pypsa(theirs := n.copy())
    solve_network(n, SolveSettings(resolution=resolution), 2)
    assert n.generators.p_nom_opt["atom"] == n.stores.e_nom_opt["cells"] == 0
    assert not n.links.p_nom_opt.any()
    assert not n.stores_t.p.to_numpy().any()
    is_off = theirs.generators_t.p.abs() < 1e-7
    assert 0 < is_off["oil"].mean() < 1
    assert ((n.generators_t.p == 0) == is_off).all(axis=None)


@WAYS
@pytest.mark.parametrize("own_model", [False, True])
def test_cycling_that_pays_stays_and_is_noted(resolution, own_model):
    n = sunny_town(48)
    n.add("Generator", "atom", bus="town", p_nom=150, p_min_pu=1.0)
    n.add("Generator", "dump", bus="town", p_nom=200, p_min_pu=-1, p_max_pu=0, marginal_cost=-50)
    n.remove("Link", ["in", "out"])
    optimum = solve_with_pypsa(n.copy())
    options = {"assign_all_duals": own_model, "include_objective_constant": False}
    assert gridfold.optimize(n, resolution=resolution, **options) == ("ok", "optimal")
    assert n.objective == pytest.approx(optimum, rel=1e-6)
    units = n.storage_units_t
    assert charged_back(units.p_store["pumped"], units.p_dispatch["pumped"]) > 0.9
    (note,) = n.meta["gridfold"]["notes"]
    assert "charge and discharge in the same hour" in note
    assert "'pumped'" in note


@WAYS
def test_a_capacity_that_is_not_extended_keeps_its_last_digit(resolution):
    n, least = town(), np.random.default_rng(0).uniform(1, 5, 20)
    old = {"bus": "town", "p_nom_extendable": True, "capital_cost": 1e5}
    n.add("Generator", [f"old {i}" for i in range(20)], p_nom=least, p_nom_min=least, **old)
    plan = solve_network(n, SolveSettings(resolution=resolution))
    assert not plan.capacities["added"][plan.capacities["name"].str.startswith("old")].any()


def test_the_prices_carry_no_tie_break():
    """Between hours of surplus, the tie-break alone would set a price of 1e-4 of the mean."""
    n = sunny_town()
    solve_with_pypsa(theirs := n.copy())
    plan = solve_network(n, SolveSettings(resolution="hours"))
    assert plan.summary["gap"] < 1e-5
    paid = (n.buses_t.marginal_price["town"] * n.loads_t.p_set["homes"]).sum()
    wanted = (theirs.buses_t.marginal_price["town"] * n.loads_t.p_set["homes"]).sum()
    assert paid == pytest.approx(wanted, rel=1e-5)


def test_model_energy_does_not_cycle(shared):
    n = load_network(shared / "data/networks/model-energy.nc")
    plan = solve_network(n, SolveSettings())
    assert plan.summary["cost"] == pytest.approx(8.078135675e9, rel=1e-8)
    assert plan.convergence.solver_iterations.item() <= 20
    units = n.storage_units_t
    assert charged_back(units.p_store.to_numpy(), units.p_dispatch.to_numpy()) < 0.001


@pytest.mark.first(0)
def test_no_hour_has_a_price_that_its_plants_contradict(shared):
    """In this year, taking the tie-break out of the prices overshoots by 28 EUR/MWh."""
    years_of = runpy.run_path(str(shared / "tools/years.py"))["years_of"]
    ((_, n),) = years_of(load_network(shared / "data/networks/italy-5.nc"), "IT", "eraa", [2010])
    gridfold.optimize(n, gap=0.001, threads=2)
    plants = n.generators
    prices = n.buses_t.marginal_price[plants.bus].set_axis(plants.index, axis=1)
    assert (plants.marginal_cost - prices).where(n.generators_t.p > 1).max(axis=None) < 0.5


def test_a_spike_keeps_the_price_of_the_point():
    own = np.full((1, 100), 40.004)
    stepped = np.r_[-120.0, np.full(99, 40.0)][None]
    assert without_spikes(stepped, own).tolist() == [[40.004] + [40.0] * 99]


def test_the_cycling_of_a_trace_is_worth_no_note():
    problem = to_problem(sunny_town())
    (subproblem,) = problem.subproblems
    for size, count in ((1e-8, 0), (1.0, 1)):
        dispatch = np.full((len(subproblem.columns), subproblem.hours), size)
        solution = Solution(problem.first_stage.lower, (dispatch,))
        assert len(cycling_stores(problem, solution)) == count
