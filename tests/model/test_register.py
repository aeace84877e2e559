"""`solver_name="gridfold"` in PyPSA's calls and helpers, against HiGHS."""

import time

import numpy as np
import pandas as pd
import pypsa
import pytest
from random_networks import random_network
from towns import tiny

import gridfold
from gridfold._plan import years
from gridfold._system.years import year

pytestmark = [
    pytest.mark.filterwarnings("ignore::FutureWarning"),
    pytest.mark.usefixtures("registered"),
]
HIGHS = {"solver_name": "highs", "log_to_console": False, "io_api": "direct", "threads": 1}


def by_name(**options):
    return {"solver_name": "gridfold", "solver_options": {"gap": 1e-6, "threads": 1} | options}


def test_the_name_takes_options_and_other_solvers_stay():
    gridfold.register()
    n = tiny()
    assert n.optimize(**by_name(gap=0.01, resolution="hours", time_limit=600)) == ("ok", "optimal")
    summary = n.meta.pop("gridfold")
    assert (summary["allowed_gap"], summary["resolution"]) == (0.01, "hours")
    assert n.model.constraints["Bus-nodal_balance"].dual.sel(snapshot=1).item() == pytest.approx(
        5, rel=1e-4
    )
    assert n.optimize.solve_model(None, "gridfold", {"gap": 0.02}) == ("ok", "optimal")
    assert n.meta.pop("gridfold")["allowed_gap"] == 0.02
    assert n.optimize(log_to_console=False) == n.optimize.solve_model(**HIGHS) == ("ok", "optimal")
    assert n.model.solver_name == "highs" and "gridfold" not in n.meta
    with pypsa.option_context("params.optimize.solver_name", "gridfold"):
        n.optimize()
    assert n.meta["gridfold"]["cost"] == pytest.approx(74)


def meshed(seed, snapshots=12, buses=5):
    n = random_network(seed, {"lines", "storage_units"}, snapshots=snapshots, buses=buses)
    n.remove("Link", n.links.index)
    return n


@pytest.mark.parametrize(
    ("seed", "resolution", "outages"),
    [(0, "hours", None), (1, "auto", ["line 1", "line 3"]), (2, "hours", None), (3, "auto", None)],
)
@pytest.mark.first(1)
def test_security_constrained(seed, resolution, outages, caplog):
    ours, theirs, plain = meshed(seed), meshed(seed), meshed(seed)
    for n, solver in ((ours, by_name(resolution=resolution)), (theirs, HIGHS)):
        outcome = n.optimize.optimize_security_constrained(branch_outages=outages, **solver)
        assert outcome == ("ok", "optimal")
    plain.optimize(**HIGHS)
    assert ours.objective == pytest.approx(theirs.objective, rel=2e-6)
    assert plain.objective < ours.meta["gridfold"]["lower_bound"] <= theirs.objective * (1 + 1e-9)
    assert "after an outage. Solving again" in caplog.text


def test_a_plan_that_fails_after_an_outage_is_never_returned(monkeypatch):
    n, run, solves = meshed(0, 4, 3), years.run, []
    with monkeypatch.context() as patch:
        patch.setattr(years, "run", lambda *given: solves.append(run(*given)) or solves[-1])
        patch.setattr(years.Ranks, "now", lambda _: time.monotonic() + 1000 * len(solves))
        outcome = n.optimize.optimize_security_constrained(**by_name(time_limit=600))
    assert outcome == ("warning", "time_limit") and not n.is_solved
    monkeypatch.setattr(year, "to_enforce", lambda *_: [])
    assert n.optimize.solve_model(**by_name()) == ("warning", "unknown")
    assert "-security-for-" in n.meta["gridfold"]["check_faults"]


def dispatched(seed):
    """Prices that never tie, so that each window has one optimum."""
    rng, n = np.random.default_rng(seed), pypsa.Network(snapshots=pd.RangeIndex(24))
    n.add("Bus", "b")
    n.add("Load", "l", bus="b", p_set=rng.uniform(40, 100, 24))
    for name, size in (("base", 60), ("peak", 100)):
        costs = rng.uniform(0.5, 1, 24) * size
        n.add("Generator", name, bus="b", p_nom=size, marginal_cost=costs, ramp_limit_up=0.7)
    n.add("StorageUnit", "s", bus="b", p_nom=20, max_hours=3, efficiency_store=0.9)
    return n


@pytest.mark.parametrize(("seed", "resolution"), [(0, "hours"), (1, "auto")])
@pytest.mark.first(1)
def test_rolling_horizon(seed, resolution):
    ours, theirs = dispatched(seed), dispatched(seed)
    for n, solver in ((ours, by_name(resolution=resolution)), (theirs, HIGHS)):
        n.optimize.optimize_with_rolling_horizon(horizon=11, overlap=3, **solver)
    assert ours.storage_units_t.p_dispatch.sum(axis=None) > 20
    np.testing.assert_allclose(ours.generators_t.p, theirs.generators_t.p, atol=1e-3)


@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.first(1)
def test_iterative_expansion(seed):
    ours, theirs = meshed(seed, 8, 3), meshed(seed, 8, 3)
    for n, solver in ((ours, by_name()), (theirs, HIGHS)):
        n.lines[["s_nom", "s_nom_min", "s_nom_opt"]] = 10.0
        n.lines["s_nom_max"] = np.inf
        helper = n.optimize.optimize_transmission_expansion_iteratively
        assert helper(max_iterations=2, track_iterations=True, **solver) == ("ok", "optimal")
    assert ours.objective == pytest.approx(theirs.objective, rel=1e-5)
    np.testing.assert_allclose(ours.lines.s_nom_opt, theirs.lines.s_nom_opt, rtol=1e-3, atol=1e-3)


def planned(seed):
    n = random_network(seed, {"storage_units"}, snapshots=24, buses=1)
    n.optimize(**HIGHS)
    n.model.solver_model = None
    return n


def total(n, carrier):
    return {
        "Generator": {"p_nom": dict.fromkeys(n.generators.query("carrier == @carrier").index, 1)}
    }


@pytest.mark.parametrize(
    ("seed", "carrier", "sense", "resolution"),
    [(0, "wind", "max", "hours"), (1, "solar", "min", "hours"), (2, "gas", "min", "auto")],
)
@pytest.mark.first(1)
def test_modelling_to_generate_alternatives(seed, carrier, sense, resolution):
    ours = (theirs := planned(seed)).copy()
    for n, solver in ((ours, by_name(resolution=resolution)), (theirs, HIGHS)):
        outcome = n.optimize.optimize_mga(weights=total(n, carrier), sense=sense, **solver)
        assert outcome == ("ok", "optimal")
    assert ours.objective == pytest.approx(theirs.objective, rel=2e-6, abs=1e-6)


@pytest.mark.first(0)
def test_alternatives_in_processes_of_their_own():
    n = planned(0)
    dimensions = {carrier: total(n, carrier) for carrier in ("wind", "solar")}
    helper, directions = n.optimize.optimize_mga_in_multiple_directions, [{"wind": 1, "solar": 0.5}]
    ours, theirs = (
        helper(directions, dimensions, max_parallel=1, **own)[1] for own in (by_name(), HIGHS)
    )
    assert ours.shape == (1, 2)
    np.testing.assert_allclose(ours, theirs, rtol=1e-3)
