"""`gridfold.optimize` and `gridfold.solve_model` against PyPSA's own calls."""

from functools import cache

import numpy as np
import pandas as pd
import pypsa
import pytest
from added_constraints import (
    KINDS,
    add_peaker,
    capacity_target,
    hourly_reserve,
    scaled_for_a_solver,
)
from random_networks import IS_TRANSLATED, random_features, random_network
from towns import tiny

import gridfold
from gridfold._config.solve import SolveSettings
from gridfold._plan.check.matrix import check_matrix
from gridfold._plan.years import Years, solve_years
from gridfold._system.model.structure import Structure
from gridfold._system.years.year import model_year

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning")
QUIET = {"log_to_console": False, "io_api": "direct", "threads": 1}


def confirm(n, outcome, optimum, gap):
    summary, room = n.meta["gridfold"], 1e-7 * abs(optimum)
    assert outcome == ("ok", "optimal"), summary
    assert summary["lower_bound"] - room <= optimum <= summary["cost"] + room
    assert summary["status"] == "certified" and summary["gap"] <= gap
    assert n.objective == pytest.approx(summary["cost"], rel=1e-9)


def solved(n, gap=1e-4, resolution="hours", **arguments):
    """PyPSA's model is slow to build, so HiGHS solves the one that `optimize` has built."""
    arguments = {
        "include_objective_constant": False,
        "multi_investment_periods": n.has_periods,
    } | arguments
    outcome = gridfold.optimize(n, gap=gap, resolution=resolution, threads=1, **arguments)
    assert n.model.solve(**QUIET) == ("ok", "optimal")
    confirm(n, outcome, n.model.objective.value, gap)
    assert resolution == "auto" or n.meta["gridfold"]["resolution"] == resolution
    return n


def both(make, gap=1e-4, resolution="hours", **arguments):
    """gridfold's network and PyPSA's, each from its own call."""
    ours, theirs = make(), make()
    assert theirs.optimize(**arguments, **QUIET) == ("ok", "optimal")
    outcome = gridfold.optimize(ours, gap=gap, resolution=resolution, threads=1, **arguments)
    confirm(ours, outcome, theirs.objective, gap)
    for source in ours.components:
        tables = source.dynamic, theirs.components[source.name].dynamic
        filled = [{key for key, table in own.items() if table.size} for own in tables]
        assert filled[0] >= filled[1], source.name
    return ours, theirs


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.first(1)
def test_any_network_as_a_model(seed):
    # Before version 1.4, PyPSA cannot build storage units with both periods and scenarios.
    features = random_features(seed) - (set() if IS_TRANSLATED else {"periods", "growth"})
    n = random_network(seed, features, snapshots=24)
    solved(n, extra_functionality=lambda n, snapshots: None)


@pytest.mark.parametrize("features", ["periods growth", "risk"])
def test_periods_scenarios_and_risk(features):
    n = random_network(1, {*features.split(), "initial_levels"}, snapshots=12, buses=1)
    solved(n, extra_functionality=lambda n, snapshots: None)


@cache
def built(scenarios):
    n = add_peaker(
        random_network(
            3, {"storage_units"} | ({"scenarios"} if scenarios else set()), snapshots=24, buses=2
        )
    )
    model = n.optimize.create_model(include_objective_constant=False)
    model.solve(**QUIET)
    return n, model, model.objective.value


@pytest.mark.parametrize(
    ("number", "addition"), list(enumerate(KINDS)), ids=lambda v: getattr(v, "__name__", "")
)
def test_each_kind_of_addition(number, addition):
    n, model, plain = built(number % 4 == 2)
    n._model = model.copy()
    outcome = gridfold.solve_model(n, addition, gap=1e-4, resolution="hours", threads=1)
    assert n.meta["gridfold"]["resolution"] == "hours"
    assert n.model.solve(**QUIET) == ("ok", "optimal")
    confirm(n, outcome, n.model.objective.value, 1e-4)
    assert (abs(n.objective / plain - 1) > 2e-4) != (addition is scaled_for_a_solver)


def with_lines(seed):
    n = random_network(seed, {"lines", "weightings"}, snapshots=24)
    n.lines["s_nom_max"], n.lines["r"] = 400.0, 8.0
    return n


def with_commitment(seed):
    n = random_network(seed, set(), snapshots=36, buses=1)
    plant = {"p_nom": 70, "p_min_pu": 0.4, "min_up_time": 5, "min_down_time": 3}
    plant |= {"start_up_cost": 400, "shut_down_cost": 400 * (seed % 2), "stand_by_cost": 90}
    n.add("Generator", "unit", bus="bus 0", committable=True, marginal_cost=12, **plant)
    return n


@pytest.mark.parametrize("losses", [2, True])
def test_line_losses(losses):
    # With a higher maximum, all flows would lie below the first tangent and lose nothing.
    (n := with_lines(4)).lines["s_nom_max"] = 80.0
    ours = solved(n, transmission_losses=losses)
    assert (ours.lines_t.p0 + ours.lines_t.p1).sum(axis=None) > 1


@pytest.mark.parametrize("seed", [0, 1])
def test_linearised_commitment(seed):
    ours = solved(with_commitment(seed), linearized_unit_commitment=True)
    assert ours.generators_t.status["unit"].max() > 0.5


@pytest.mark.parametrize("hours", [None, slice(6, 20)])
def test_some_snapshots_and_the_objective_constant(hours):
    def make():
        n = random_network(5, set(), snapshots=30, buses=1)
        n.generators.loc[n.generators.p_nom_extendable, "p_nom"] = 40.0
        return n

    ours, theirs = both(make, snapshots=hours and make().snapshots[hours])
    assert ours.objective_constant == pytest.approx(theirs.objective_constant)
    assert ours.objective_constant > 0
    assert ours.generators_t.p.iloc[:6].any(axis=None) == (hours is None)


def test_rounds_by_groups_take_a_model_too():
    ours = random_network(2, {"stores", "co2_cap"}, snapshots=96, buses=2)
    optimum = solved(ours, extra_functionality=capacity_target).model.objective.value
    settings = SolveSettings(resolution="groups", whole_below=0, gap=0.01)
    claim = solve_years(Years({"": model_year(ours)}), settings).claim
    assert claim.resolution == "groups" and claim.report.ok
    assert 0.99 * optimum <= claim.lower_bound <= optimum <= claim.report.cost * (1 + 1e-9)


def test_results_and_duals_agree_where_they_are_unique():
    def additions(n, snapshots):
        hourly_reserve(n, snapshots)
        n.model.add_constraints(
            n.model["Generator-p_nom"].sum() >= 900, name="GlobalConstraint-target"
        )

    def make():
        return random_network(7, {"varying", "co2_cap"}, snapshots=24, buses=1)

    ours, theirs = both(make, 1e-8, extra_functionality=additions, assign_all_duals=True)
    assert theirs.global_constraints.at["target", "mu"] > 1
    for read in (
        lambda n: n.generators.p_nom_opt,
        lambda n: n.generators_t.p.sum(axis=1),
        lambda n: n.buses_t.marginal_price,
        lambda n: n.global_constraints.mu.astype(float),
        lambda n: n.generators_t.mu_lower[["bus 0 backup"]],
        lambda n: n.model.constraints["reserve"].dual.to_pandas(),
        lambda n: n.model.constraints["Generator-ext-p_nom-lower"].dual.sum().to_pandas(),
        lambda n: n.statistics.capex(),
    ):
        np.testing.assert_allclose(read(ours), read(theirs), rtol=1e-3, atol=1e-2)


def test_solve_model_takes_the_model_as_it_is(caplog, tmp_path):
    n = tiny()
    m = n.optimize.create_model(include_objective_constant=False)
    m.add_constraints(m["Generator-p_nom"].sum() >= 12, name="margin")
    assert gridfold.solve_model(n, solver_name="gurobi", BarConvTol=1e-5) == ("ok", "optimal")
    assert n.objective == pytest.approx(3 * 12 + 2 * 22)
    assert m.constraints["margin"].dual == pytest.approx(3)
    assert "does not use: solver_name, BarConvTol" in caplog.text
    n.export_to_netcdf(tmp_path / "n.nc")
    assert pypsa.Network(tmp_path / "n.nc").meta["gridfold"]["status"] == "certified"


@pytest.mark.parametrize(
    ("generator", "condition"),
    [
        ({"p_nom_max": 8}, "infeasible"),
        ({"p_nom_min": 9, "p_nom_max": 8}, "infeasible"),
        ({"capital_cost": -1}, "unbounded"),
    ],
)
def test_no_optimum_is_a_status_as_in_pypsa(generator, condition):
    n, other = tiny(**generator), tiny()
    assert gridfold.optimize(n) == ("warning", condition)
    assert gridfold.optimize(n, assign_all_duals=True) == ("warning", condition)
    gridfold.optimize(other)
    assert n.meta["gridfold"].keys() == other.meta["gridfold"].keys()
    assert n.meta["gridfold"]["cost"] is None and not n.is_solved


@pytest.mark.parametrize(
    ("generator", "named"),
    [
        ({"marginal_cost_quadratic": 1}, "quadratic"),
        (
            {"p_nom_extendable": False, "p_nom": 20, "committable": True},
            "'Generator-status'.*linearized_unit",
        ),
    ],
)
def test_what_is_not_linear_is_refused_by_name(generator, named):
    with pytest.raises(gridfold.GridfoldError, match=f"(?s){named}.*n.optimize"):
        gridfold.optimize(tiny(**generator))


def test_rows_that_tie_every_hour_to_a_distant_one_are_refused_by_name():
    def mirrored(n, snapshots):
        output = n.model["Generator-p"]
        n.model.add_constraints(output - output.roll(snapshot=1000) <= 50, name="mirror")

    n = tiny()
    n.set_snapshots(pd.RangeIndex(4000))
    with pytest.raises(gridfold.GridfoldError, match=r"(?s)'mirror' ties.*n.optimize"):
        gridfold.optimize(n, extra_functionality=mirrored)


def test_a_fault_in_finding_the_structure_cannot_certify(monkeypatch):
    """The check and the bound read the model's own matrix."""
    monkeypatch.setattr(Structure, "_add_sum", lambda self, row: None)
    n = tiny(p_nom_min=50)
    assert gridfold.optimize(n, assign_all_duals=True) == ("warning", "unknown")
    assert "Generator-ext-p_nom-lower" in n.meta["gridfold"]["check_faults"] and not n.is_solved


@pytest.mark.parametrize("sign", ["<=", "="])
def test_a_faint_coefficient_does_not_widen_the_check(sign):
    m = (n := tiny()).optimize.create_model()
    output = m["Generator-p"]
    spare = m.add_variables(0, coords=output.coords, name="spare")
    m.add_constraints(spare + 1e-17 * output, sign, 5, name="faint")
    m.add_constraints(spare >= 5, name="least")
    claim = solve_years(Years({"": model_year(n)}), SolveSettings()).claim
    assert claim.report.ok and claim.lower_bound == pytest.approx(74)
    model, values = claim.models[""].model, claim.models[""].values.copy()
    values[model.cost == 3] -= 0.1
    assert "Generator-ext-p-upper" in check_matrix(model, values, n.snapshots)[0].summary()


@pytest.mark.parametrize("seed", range(3))
def test_cheap_lines_between_high_prices_have_a_bound(seed):
    n = random_network(seed, {"lines"}, snapshots=6)
    n.lines[["s_nom_extendable", "s_nom_max", "capital_cost", "v_ang_max"]] = (
        True,
        np.inf,
        1e-3,
        np.inf,
    )
    solved(n, resolution="auto", assign_all_duals=True)


def test_pypsas_meshed_example_has_a_bound(shared):
    n = solved(
        pypsa.Network(shared / "data/networks/ac-dc-meshed.nc"),
        resolution="auto",
        assign_all_duals=True,
    )
    assert n.objective == pytest.approx(1.844102148e7)


@pytest.mark.first(0)
def test_a_fortnight_of_genx_encloses_the_optimum(shared):
    def make():
        n = pypsa.Network(shared / "data/networks/genx-3.nc")
        n.set_snapshots(n.snapshots[:336])
        return n

    solved(make(), 1e-3, linearized_unit_commitment=True)


def test_a_ratio_between_unbuilt_capacities_holds_exactly():
    n = random_network(0, set(), snapshots=48, buses=1)
    n.add("Bus", "battery")
    n.add("Store", "battery", bus="battery", e_nom_extendable=True, e_cyclic=True, capital_cost=1e4)
    ends = {"bus0": ["bus 0", "battery"], "bus1": ["battery", "bus 0"], "efficiency": 0.9}
    n.add("Link", ["in", "out"], p_nom_extendable=True, capital_cost=[1e4, 0], **ends)

    def ratio(n, snapshots):
        charger, discharger = (
            n.model["Link-p_nom"].sel(name=name, drop=True) for name in ("in", "out")
        )
        n.model.add_constraints(charger == 0.9 * discharger, name="ratio")

    assert not solved(n, 1e-3, extra_functionality=ratio).links.p_nom_opt[["in", "out"]].any()
