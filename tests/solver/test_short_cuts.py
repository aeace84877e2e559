"""What makes a large LP quicker changes no optimum: ties, idle capacities and single precision."""

import numpy as np
import pytest
from random_networks import random_network, solve_with_pypsa
from yearly_networks import corridor

import gridfold
from gridfold._config.solve import SolveSettings
from gridfold._lp.scaling import Prepared
from gridfold._plan.solve import solve_network
from gridfold._solver import constants, idle
from gridfold._solver.kkt.segment import Segment
from gridfold._solver.kkt.system import KKTSystem
from gridfold._solver.settings import Settings
from gridfold._solver.solve import solve
from gridfold._solver.standard_form import StandardForm
from gridfold._system.translate import to_problem
from gridfold._system.years.year import model_year

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning")


def with_tank(cost):
    """The discharger is free and has no limit, so without the tank its row forces it to 0."""
    n = corridor(1, 80)
    n.add("Bus", "tank")
    n.add("Store", "tank", bus="tank", e_nom_extendable=True, e_cyclic=True, capital_cost=cost)
    ends = {"bus0": ["town", "tank"], "bus1": ["tank", "town"], "capital_cost": [10 * cost, 0]}
    n.add("Link", ["in", "out"], efficiency=0.9, p_nom_extendable=True, **ends)
    return n


def ties(n, snapshots):
    power, energy = n.model["Link-p_nom"], n.model["Store-e_nom"].sel(name="tank", drop=True)
    charger, discharger = (power.sel(name=name, drop=True) for name in ("in", "out"))
    n.model.add_constraints(charger == 0.9 * discharger, name="ratio")
    n.model.add_constraints(energy == 12 * charger, name="hours")


@pytest.mark.parametrize("bounds", [{}, {"p_nom_max": 3.0}, {"p_nom_min": 400.0}])
def test_tied_capacities_are_one_variable_and_get_their_duals_back(bounds):
    ours, theirs = with_tank(5.0), with_tank(5.0)
    for n in (ours, theirs):
        n.links.loc["out", list(bounds)] = list(bounds.values())
    theirs.optimize(extra_functionality=ties, log_to_console=False)
    gridfold.optimize(ours, extra_functionality=ties, gap=1e-7, resolution="hours")
    assert ours.meta["gridfold"]["status"] == "certified"
    assert ours.objective == pytest.approx(theirs.objective, rel=1e-6)
    assert ours.stores.e_nom_opt["tank"] == pytest.approx(12 * 0.9 * ours.links.p_nom_opt["out"])
    for name in ("ratio", "hours"):
        duals = [float(n.model.constraints[name].dual) for n in (ours, theirs)]
        assert duals[0] == pytest.approx(duals[1], rel=1e-3, abs=1e-3)
    assert not StandardForm(model_year(ours).problem).problem.first_stage.rows


@pytest.fixture
def partitions(monkeypatch):
    """Small LPs take the short cuts too. The list gets each partition that is solved."""
    seen, rebuild = [], KKTSystem.rebuild
    monkeypatch.setattr(constants, "IDLE_FROM", 0)
    monkeypatch.setattr(constants, "SINGLE_FROM", 0)
    monkeypatch.setattr(
        KKTSystem, "rebuild", lambda *given: (seen.append(given[1]), rebuild(*given))
    )
    return seen


def test_an_idle_store_goes_with_its_row_and_keeps_its_price(partitions):
    n = with_tank(1e4)
    optimum = solve_with_pypsa(n.copy())
    summary = solve_network(n, SolveSettings(gap=1e-3, resolution="hours")).summary
    assert (summary["status"], summary["dispatch"]) == ("certified", "clean")
    assert summary["lower_bound"] <= optimum and summary["cost"] == pytest.approx(optimum, rel=1e-6)
    whole, smaller = (partition.blocks[0] for partition in partitions)
    assert (len(whole.order.linked), len(smaller.order.linked)) == (2, 1)
    assert len(smaller.order.local) == len(whole.order.local)
    assert n.stores.e_nom_opt["tank"] == 0 and (n.buses_t.marginal_price["tank"] > 0).all()


@pytest.mark.parametrize("count", [1, 99])
def test_a_wrong_guess_goes_back_to_the_whole_lp(partitions, monkeypatch, count):
    """Without wind the LP is too dear for the bound, and without any plant it is infeasible."""
    n, guesses = corridor(1, 80), [{}]
    problem = Prepared(to_problem(n)).problem
    guesses.append(dict.fromkeys(range(len(problem.first_stage.keys))[:count], 0.0))
    monkeypatch.setattr(idle.Watch, "idle", lambda _: guesses.pop())
    result = solve(problem, Settings())
    assert len(partitions) == 3 and result.is_clean
    assert result.plan.cost * problem.units.money == pytest.approx(solve_with_pypsa(n), rel=1e-6)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.first(0)
def test_random_networks_keep_their_optimum(partitions, seed):
    n = random_network(seed, snapshots=40)
    optimum = solve_with_pypsa(n.copy())
    summary = solve_network(n, SolveSettings(gap=1e-3, resolution="hours"), 2).summary
    assert (summary["status"], summary["dispatch"]) == ("certified", "clean")
    assert summary["lower_bound"] <= optimum + 1e-9 * abs(optimum)
    assert summary["cost"] == pytest.approx(optimum, rel=1e-4)


def test_a_step_that_single_precision_spoils_is_found_again(partitions, monkeypatch):
    factorise, used = Segment.factorise, []

    def spoilt(segment, added, precision):
        used.append(precision)
        is_spoilt = precision is np.float32 and len(used) > 3
        return factorise(segment, added, precision) * (np.nan if is_spoilt else 1.0)

    monkeypatch.setattr(Segment, "factorise", spoilt)
    result = solve(Prepared(to_problem(corridor(1, 80))).problem, Settings())
    assert result.is_clean and used[:5] == [np.float32] * 4 + [np.float64]
