"""Daily operation, on systems that can be worked out by hand."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pypsa
import pytest
from random_networks import random_network
from small_systems import small_network, solved, thermal, variable

from gridfold._base.errors import GridfoldError
from gridfold._config.validation import OperationSettings, ReliabilitySettings
from gridfold._dispatch.days import operate, starting_from
from gridfold._dispatch.policy import policy_of
from gridfold._lp.operation import Operation
from gridfold._reliability.steps import judge
from gridfold._system.translate import read_solution
from gridfold._validation.fixed_plan import Place
from gridfold._validation.tables import adequacy_rows
from gridfold._validation.training import prepare_fixed_plan
from gridfold._validation.year import OperatedYear
from gridfold._validation.year_result import Loss
from gridfold._validation.years import operate_training_years


def island(wind, size=1000.0, cyclic=True, step="1h"):
    """100 MW of demand, 300 MW of wind, and a store that returns half of what it holds."""
    network = pypsa.Network()
    network.set_snapshots(pd.date_range("2030-01-01", periods=len(wind), freq=step))
    network.snapshot_weightings[:] = pd.Timedelta(step) / pd.Timedelta("1h")
    network.add("Bus", "grid")
    network.add("Bus", "tank", carrier="H2")
    network.add("Load", "town", bus="grid", p_set=100.0)
    network.add("Generator", "wind", bus="grid", p_nom=300.0, p_max_pu=np.array(wind, float))
    network.add("Link", "in", bus0="grid", bus1="tank", p_nom=50.0, efficiency=0.8, marginal_cost=1)
    network.add("Link", "out", bus0="tank", bus1="grid", p_nom=200.0, efficiency=0.5)
    network.add("Store", "store", bus="tank", e_nom=size, e_cyclic=cyclic, e_initial=300.0)
    return network


def findings(network, has_dispatch=False, **settings):
    fixed_plan, problem = prepare_fixed_plan(network, has_dispatch=has_dispatch)
    found = operate_training_years(fixed_plan, problem, OperationSettings(**settings))
    return found, adequacy_rows(found, fixed_plan)


# Two windy days fill the store. On the third, it serves 1000 * 0.5 / 100 = 5 of 8 calm hours.
CALM = [1] * 50 + [0] * 8 + [1] * 38


@pytest.mark.parametrize(
    "settings", [{}, {"look_ahead": 48}, {"controller": "rule"}, {"start_level": 0.0}]
)
def test_failing_day_and_unserved_energy(settings):
    (found,), (row,) = findings(island(CALM), foresight=True, **settings)
    assert (row["demand_met"], row["storage_restored"]) == (False, True)
    assert (row["first_failing_day"], row["first_failing_date"]) == (3, "2030-01-03")
    assert (row["loss_of_load_hours"], row["unserved_mwh"]) == pytest.approx((3, 300))
    assert row["shedding_cost"] == pytest.approx(300 * 30_000)
    assert (row["cause"], row["foresight_unserved_mwh"]) == ("capacity", pytest.approx(300))
    (event,) = found.events
    assert (event.start, event.end) == ("2030-01-03 07:00:00", "2030-01-03 09:00:00")


def test_snapshots_of_two_hours():
    _, (row,) = findings(island(CALM[::2], step="2h"))
    # The store runs out halfway through a snapshot, which counts whole.
    assert (row["first_failing_day"], row["loss_of_load_hours"]) == (3, 4)
    assert row["unserved_mwh"] == pytest.approx(300)


def test_bad_operation_is_told_from_a_small_plan():
    """Unsteered, the store gets only what two windy hours of the third day put in."""
    network = island(CALM, size=1600.0)
    blind = {"loss_weight": 0, "reward_weight": 0, "reserve_weight": 0, "start_level": 0.0}
    _, (row,) = findings(network, foresight=True, **blind)
    assert row["unserved_mwh"] == pytest.approx(800 - 2 * 50 * 0.8 * 0.5)
    assert (row["cause"], row["foresight_unserved_mwh"]) == ("operation", 0)
    for soft_bounds in ({"loss_weight": 2.0}, {"reward_weight": 1.1}):
        assert findings(network, **blind | soft_bounds)[1][0]["demand_met"]


def test_the_store_that_lasts_longest_is_drawn_first():
    """Four slack days need one converter. Ten calm hours then need both, and 800 MWh of the small
    store, which would hold some 500 had both stores given the same share of their size."""
    network = island([0.2] * 96 + [0] * 10 + [1] * 14, size=12_000.0)
    network.links.loc["out", "p_nom"] = 120.0
    network.add("Bus", "flask", carrier="H2")
    network.add("Link", "in 2", bus0="grid", bus1="flask", p_nom=50.0, efficiency=0.8)
    network.add("Link", "out 2", bus0="flask", bus1="grid", p_nom=120.0, efficiency=0.5)
    network.add("Store", "small", bus="flask", e_nom=1200.0, e_cyclic=True)
    _, (row,) = findings(network, start_level=1.0, loss_weight=0)
    assert (row["demand_met"], row["unserved_mwh"]) == (True, 0)


@pytest.mark.parametrize("controller", ["rolling_horizon", "rule"])
def test_demand_comes_before_the_final_level(controller):
    _, (row,) = findings(island([1] * 45 + [0] * 3), start_level=1.0, controller=controller)
    assert (row["demand_met"], row["storage_restored"]) == (True, False)
    assert row["storage_change_mwh"] == pytest.approx(-600)


@pytest.mark.parametrize("controller", ["rolling_horizon", "rule"])
def test_a_given_initial_level_is_kept(controller):
    network = island([0] * 2 + [1] * 46, cyclic=False)
    _, (row,) = findings(network, start_level=1.0, controller=controller)
    assert (row["first_failing_day"], row["unserved_mwh"]) == (1, pytest.approx(200 - 150))


@pytest.mark.parametrize("controller", ["rolling_horizon", "rule"])
def test_hydrogen_has_its_own_columns(controller):
    network = island([1] * 48, size=0.0)
    network.add("Load", "works", bus="tank", p_set=40.0 + 33.0)
    _, (row,) = findings(network, controller=controller)
    assert (row["demand_met"], row["unserved_mwh"], row["loss_of_load_hours"]) == (False, 0, 0)
    assert row["hydrogen_loss_of_load_hours"] == 48
    assert row["unserved_hydrogen_kg"] == pytest.approx(48 * 1000)


def test_a_node_with_enough_of_its_own_does_not_shed():
    network = island([0.4] * 48, size=0.0)
    network.add("Bus", "far")
    network.add("Load", "city", bus="far", p_set=50.0)
    network.add("Link", "line", bus0="grid", bus1="far", p_nom=500.0, p_min_pu=-1.0)
    (found,), _ = findings(network)
    assert found.losses[Place("grid", "electricity")].energy == 0
    assert found.losses[Place("far", "electricity")] == pytest.approx((48, 48 * 30, 30))


def test_lost_load_counts_as_unserved_at_its_own_price():
    settings = {
        "demand": {"electricity": "load"},
        "value_of_lost_load": 500,
        "technologies": {"gas": thermal(marginal_cost=50, capital_cost=1000, max_capacity=100)},
    }
    network = solved(small_network(settings, load=[100] * 30 + [120] + [100] * 17))
    _, (row,) = findings(network, has_dispatch=True)
    assert (row["first_failing_day"], row["loss_of_load_hours"]) == (2, 1)
    assert (row["unserved_mwh"], row["shedding_cost"]) == pytest.approx((20, 20 * 500))
    assert row["operating_cost"] + row["shedding_cost"] == pytest.approx(
        row["planned_operating_cost"]
    )


def test_a_cap_is_spread_over_the_days_and_a_pathway_is_summed():
    settings = {
        "pathway": {"years": [2030, 2040]},
        "demand": {"electricity": 100},
        "co2": {"cap": 3600 * 8760 / 72},
        "technologies": {
            "coal": thermal(marginal_cost=30, emissions=1, capital_cost=1, lifetime=30),
            "clean": thermal(marginal_cost=80, capital_cost=1, lifetime=30),
        },
    }
    found, (row,) = findings(solved(small_network(settings, hours=72)), has_dispatch=True)
    assert [one.period for one in found] == [2030, 2040]
    assert row["demand_met"] and row["budgets_kept"]
    assert row["operating_cost"] == pytest.approx(2 * 3600 * (30 + 80))


def test_a_cap_holds_where_one_flow_is_itself_tonnes_of_co2():
    """Of 240 t, a process takes 96. The rest is 720 MWh of gas, and biogas gives the other 240."""
    n = pypsa.Network(snapshots=pd.date_range("2021", periods=96, freq="h"))
    n.add("Carrier", "co2", co2_emissions=-1.0)
    n.add("Bus", ["power", "gas", "process", "air"], carrier=["AC", "gas", "process", "co2"])
    n.add("Load", ["lights", "kiln"], bus=["power", "process"], p_set=[10.0, -1.0])
    n.add("Generator", ["well", "biogas"], bus=["gas", "power"], p_nom=99, marginal_cost=[20, 60])
    n.add("Link", ["a", "b"], bus0="gas", bus1="power", bus2="air", efficiency2=0.2, p_nom=5)
    n.add("Link", "chimney", bus0="process", bus1="air", p_nom=1)
    n.add("Store", "air", bus="air", carrier="co2", e_nom=1e4)
    n.add("GlobalConstraint", "cap", sense="<=", constant=240)
    (found,), _ = findings(solved(n), has_dispatch=True)
    assert found.budgets_kept
    assert found.operating_cost == pytest.approx(720 * 20 + 240 * 60)


def test_no_fuel_is_burnt_to_hoard_a_reservoir():
    settings = {
        "demand": {"electricity": 100},
        "technologies": {
            "gas": thermal(marginal_cost=50, capital_cost=1),
            "hydro": {"kind": "hydro", "capacity": 100, "reservoir": 1e5, "inflow": "water"},
        },
    }
    network = solved(small_network(settings, water=[40] * 72))
    levels = network.storage_units_t.state_of_charge
    levels -= levels.min()
    _, (row,) = findings(network, has_dispatch=True)
    assert row["demand_met"] and row["storage_restored"]
    assert row["operating_cost"] == pytest.approx(72 * 60 * 50)


def test_a_battery_is_kept_for_the_peak():
    """Hydrogen has energy to spare but too little power, so the battery must wait for day 2."""
    network = island([1] * 20 + [0] * 8 + [1] * 68, size=5000.0)
    network.loads_t.p_set["town"] = np.where(np.arange(96) == 24, 200.0, 100.0)
    network.add(
        "StorageUnit",
        "battery",
        bus="grid",
        p_nom=100.0,
        efficiency_store=0.9,
        cyclic_state_of_charge=True,
    )
    assert findings(network)[1][0]["demand_met"]


def test_a_step_adds_the_worst_failing_years_until_the_target_holds():
    network = island(CALM)
    (found,), _ = findings(network)
    whole = Place("", "electricity")
    pool = [
        replace(found, scenario=name, losses={whole: Loss(3, energy)})
        for name, energy in (("mild", 1), ("worst", 9), ("bad", 5))
    ]
    pool.append(replace(found, scenario="sound", losses={}, first_failure=None, shortfall_hours=0))
    fixed_plan = prepare_fixed_plan(network, has_dispatch=False)[0]

    def added(step=1, **settings):
        return judge(pool, fixed_plan, step, ReliabilitySettings(**settings), 0.95)["added"]

    lole = 9 / 4 * 8760 / 96
    assert added(lole=lole - 1) == ["worst", "bad"]
    assert added(lole=0, add=4) == ["worst", "bad", "mild"]
    assert added(lole=lole + 1) == added(step=2, lole=0, max_steps=2) == []


def test_resuming_from_a_failure():
    network = solved(island(CALM, size=1600.0))
    problem = prepare_fixed_plan(network)[1][0].problem
    solution = read_solution(network, problem)
    operation = Operation(problem.subproblems[0], solution.first_stage)
    policy = policy_of(
        operation,
        [0 * solution.dispatch[0]],
        1.0,
        OperationSettings(reward_weight=0, reserve_weight=0),
    )
    stopped = operate(operation, policy, starting_from(operation, [0.0]), stop_at_failure=True)
    assert set(stopped.failing_hours // 24) == {2}
    assert not stopped.dispatch[:, 72:].any()
    resumed = operate(operation, policy, stopped.dispatch, first_day=3)
    assert not len(resumed.failing_hours) and resumed.dispatch[:, 72:].any()


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.first(3)
def test_operation_of_random_networks_obeys_their_rows(seed):
    """Whatever the features, each row holds but for what is reported as unserved or missed."""
    fixed_plan, years = prepare_fixed_plan(solved(random_network(seed)))
    for problem, subproblem in ((y.problem, one) for y in years for one in y.problem.subproblems):
        tested = OperatedYear(fixed_plan, problem, subproblem, OperationSettings())
        run, operation = tested.run(), tested.operation
        activity = operation.activity(run.dispatch)
        activity[operation.demand_rows] += run.unserved
        excess = np.maximum(operation.row_lower - activity, activity - operation.row_upper)
        # The first hours look back to the start, where the dispatch now holds its last hour.
        settled = slice(max(operation.reach.max(), 1), None)
        assert (excess <= run.missed + 1e-5)[:, settled].all()
        assert (run.unserved <= tested.demand + 1e-6).all()


def test_the_rule_refuses_what_it_cannot_run():
    settings = {
        "demand": {"electricity": 100},
        "technologies": {
            "wind": variable(capital_cost=1),
            "coal": thermal(capital_cost=1, min_load=0.5, start_cost=10),
        },
    }
    network = solved(small_network(settings, wind=[0, 1] * 12))
    with pytest.raises(GridfoldError, match=r"cannot run the hot of Fleet.*rolling_horizon"):
        findings(network, has_dispatch=True, controller="rule")
