"""The check catches a doctored plan, whichever equation it breaks."""

import pickle

import numpy as np
import pytest
from random_networks import EXTRA_FEATURES, PYPSA_FEATURES, random_network

from gridfold._lp.whole import solve_whole
from gridfold._plan.check import check_network
from gridfold._system.translate import fill_network, to_program

HOUR = 7


def solved(network):
    program = to_program(network)
    fill_network(network, program, solve_whole(program)[1])
    assert check_network(network).ok
    return network


@pytest.fixture(scope="module")
def _plans():
    over_periods = {"periods", "growth"}
    mixes = {
        "scenarios": (PYPSA_FEATURES | EXTRA_FEATURES) - over_periods,
        "periods": {*over_periods, "expansion_limits", "stores", "initial_levels"},
    }
    return {
        name: pickle.dumps(solved(random_network(1, features, snapshots=24, buses=3)))
        for name, features in mixes.items()
    }


@pytest.fixture
def plan(_plans):
    return pickle.loads(_plans["scenarios"])


@pytest.fixture
def pathway(_plans):
    return pickle.loads(_plans["periods"])


def doctor(network, component, attribute, name, change, hour=HOUR):
    frame = network.components[component].dynamic[attribute]
    column = ("year 1", name) if network.has_scenarios else name
    frame.loc[frame.index[hour], column] += change


def broken(network):
    return {(found.rule, found.name) for found in check_network(network).violations}


def test_a_violation_names_the_component_the_scenario_the_hour_and_the_size(plan):
    doctor(plan, "Generator", "p", "bus 1 backup", 0.25)
    report = check_network(plan)
    (found,) = [found for found in report.violations if found.rule == "the balance"]
    assert (found.name, found.scenario, found.hour, found.hours) == ("bus 1", "year 1", HOUR, 1)
    assert found.size == pytest.approx(0.25, abs=1e-5)
    assert not report.ok
    assert (
        "Bus 'bus 1' breaks the balance by 0.25 MW in scenario 'year 1' at 2030-01-01 07:00:00"
        in report.summary()
    )


@pytest.mark.parametrize(
    ("component", "attribute", "name", "change", "rules"),
    [
        ("Generator", "p", "bus 0 wind", 1e5, ["the upper limit of p"]),
        ("Generator", "p", "bus 0 gas", -1e3, ["the lower limit of p", "ramp_limit_down"]),
        ("Generator", "p", "waste", 1e4, ["e_sum_max"]),
        ("Generator", "p", "contract", -1e4, ["e_sum_min"]),
        ("Generator", "p", "closed", 1.0, ["p = 0 while not active"]),
        ("Generator", "p", "coal", np.nan, ["the need for a finite p"]),
        ("Generator", "p", "coal", 1e4, [("its primary_energy", "CO2")]),
        ("Generator", "p", "tidal", -1e3, [("its limit", "tidal share")]),
        ("Generator", "p", "old steam", 1e3, [("output <= hot capacity", "steam")]),
        ("Generator", "started", "old steam", -1.0, [("the count of starts", "steam")]),
        (
            "Generator",
            "hot",
            "old steam",
            1e4,
            [("its minimum load", "steam"), ("hot capacity <= capacity", "steam")],
        ),
        ("Load", "p", "bus 0 load", -1.0, ["p_set"]),
        ("Link", "p2", "cogeneration", -1.0, ["the conversion at bus2", ("the balance", "heat")]),
        ("Link", "p0", "charger", 1e4, ["the upper limit of p0", "the conversion at bus1"]),
        ("Process", "p0", "heat pump", -1.0, ["the conversion at bus0"]),
        ("Line", "p0", "line 0", -1e4, ["the lower limit of p0", "p1 = -p0"]),
        ("Transformer", "p0", "shifter", 1e3, ["the upper limit of p0", "v_ang_max"]),
        ("Store", "e", "cells", 0.01, ["the storage step"]),
        ("Store", "e", "buffer", 100.0, ["the upper limit of e"]),
        ("Store", "e", "fuel stock", -1e5, ["the lower limit of e"]),
        ("StorageUnit", "state_of_charge", "dam", 1e4, ["the upper limit of state_of_charge"]),
        ("StorageUnit", "spill", "reservoir", 60.0, ["the upper limit of spill"]),
        ("StorageUnit", "p_store", "dam", 1.0, ["the upper limit of p_store", "the storage step"]),
        ("StorageUnit", "p_dispatch", "dam", 100.0, ["its ramp up", "p = p_dispatch - p_store"]),
    ],
)
def test_a_doctored_hour_is_caught(plan, component, attribute, name, change, rules):
    doctor(plan, component, attribute, name, change)
    assert {rule if isinstance(rule, tuple) else (rule, name) for rule in rules} <= broken(plan)


def test_a_flow_that_circles_a_loop_breaks_only_the_voltage_law(plan):
    plan.lines[["s_nom_extendable", "v_ang_max"]] = False, np.inf
    plan.lines["s_nom"] = plan.lines["s_nom_opt"] = 1e3
    for line in ("line 0", "line 1", "line 2"):
        doctor(plan, "Line", "p0", line, 0.1)
        doctor(plan, "Line", "p1", line, -0.1)
    hourly = {found.rule for found in check_network(plan).violations if found.hour is not None}
    assert hourly == {"Kirchhoff's voltage law"}


def test_a_store_that_does_not_close_its_cycle_is_caught(plan):
    doctor(plan, "Store", "e", "cells", -1.0, hour=-1)
    doctor(plan, "Store", "p", "cells", 1.0, hour=-1)
    (found,) = [found for found in check_network(plan).violations if "step" in found.rule]
    assert (found.name, found.hour, found.hours) == ("cells", 0, 1)


def test_a_store_that_starts_too_full_is_caught(plan):
    plan.stores_t.e["year 1", "fuel stock"] += 1.0
    (found,) = [found for found in check_network(plan).violations if "step" in found.rule]
    assert (found.name, found.hour, found.hours) == ("fuel stock", 0, 1)


def test_a_missed_set_point_a_late_start_and_a_missed_total_are_caught(plan):
    plan.generators_t.p["year 1", "planned"] += 0.01
    plan.generators_t["started"]["year 1", "old steam"] += 1e3
    plan.meta["extras"]["fleets"][0]["start_hours"] = 2
    plan.global_constraints.loc[(slice(None), "water"), "sense"] = "=="
    doctor(plan, "Generator", "p", "river", 1e4)
    expected = {("p_set", "planned"), ("its time to start", "steam")}
    assert expected | {("its operational_limit", "water")} <= broken(plan)


@pytest.mark.parametrize(
    ("component", "name", "change", "rule"),
    [
        ("Generator", "ordered", 1.0, ("p_nom_set", "ordered")),
        ("Generator", "tidal", -1e4, ("p_nom_min", "tidal")),
        ("Generator", "tidal", 1.0, ("one capacity for all scenarios", "tidal")),
        ("Generator", "tidal", np.nan, ("p_nom_max", "tidal")),
        ("Generator", "coal", 1.0, ("its fixed p_nom", "coal")),
        ("Generator", "ridge", 100.0, ("its limit", "land")),
        ("Link", "discharger", 1.0, ("its tie to 'charger'", "discharger")),
        ("Link", "cable 0", 100.0, ("its transmission_volume_expansion_limit", "km")),
        ("Link", "cable 1", 100.0, ("its transmission_expansion_cost_limit", "EUR")),
    ],
)
def test_a_doctored_capacity_is_caught(plan, component, name, change, rule):
    plan.components[component].static.loc[("year 1", name), "p_nom_opt"] += change
    assert rule in broken(plan)


def test_a_doctored_pathway_is_caught(pathway):
    pathway.generators.loc[["geothermal 2040", "offshore 1"], "p_nom_opt"] += 100.0
    doctor(pathway, "Generator", "p", "geothermal 2050", 1.0)
    doctor(pathway, "Store", "e", "bus 0 tank", 1.0, hour=24)
    assert {
        ("max_growth in 2040", "geothermal"),
        ("its tech_capacity_expansion_limit", "coast"),
        ("p = 0 while not active", "geothermal 2050"),
        ("the storage step", "bus 0 tank"),
    } <= broken(pathway)


def test_a_wrong_objective_is_caught(plan):
    cost = plan.objective
    plan._objective *= 1 - 1e-5
    report = check_network(plan)
    assert [found.rule for found in report.violations] == ["objective = cost of the plan"]
    assert report.cost == pytest.approx(cost, rel=1e-9)


def test_the_tolerance_is_a_millionth_of_the_peak_load(town):
    solved(town)
    doctor(town, "Generator", "p", "plant", 2e-5, hour=0)
    assert check_network(town).ok
    doctor(town, "Generator", "p", "plant", 2e-5, hour=0)
    assert broken(town) == {("the balance", "town")}


def test_a_network_without_results_fails(town):
    assert ("the balance", "town") in broken(town)


def test_a_plan_with_integer_decisions_cannot_pass(town):
    solved(town).generators["committable"] = True
    assert broken(town) == {("the need for no committable", "plant")}
