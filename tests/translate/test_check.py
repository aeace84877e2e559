"""The check catches a doctored plan, whichever equation it breaks."""

import pickle

import numpy as np
import pypsa
import pytest
from random_networks import EXTRA_FEATURES, PYPSA_FEATURES, random_network

from gridfold._lp.monolithic import solve_monolithic
from gridfold._plan.check import check_network
from gridfold._plan.fill import fill_network
from gridfold._system.translate import to_problem

HOUR = 7


def solved(network):
    problem = to_problem(network)
    fill_network(network, problem, solve_monolithic(problem)[1])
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


def test_the_tolerance_is_a_millionth_of_the_largest_term(town):
    solved(town)
    doctor(town, "Generator", "p", "plant", 2e-5, hour=0)
    assert check_network(town).ok
    doctor(town, "Generator", "p", "plant", 2e-5, hour=0)
    assert broken(town) == {("the balance", "town")}


def by_hand(network, cost, **dispatch):
    """Give a network of fixed assets its results, such as `generators_p={"river": 5.0}`."""
    network.loads_t.p = network.get_switchable_as_dense("Load", "p_set")
    for name, series in dispatch.items():
        table, attribute = name.split("_")
        for asset, values in series.items():
            getattr(network, f"{table}_t")[attribute][asset] = values
    for table, nominal in (("generators", "p_nom"), ("links", "p_nom"), ("stores", "e_nom")):
        getattr(network, table)[f"{nominal}_opt"] = getattr(network, table)[nominal]
    network._objective = cost
    return network


def two_hours(**loads):
    network = pypsa.Network(snapshots=range(2))
    for bus, load in loads.items():
        network.add("Bus", bus)
        if load:
            network.add("Load", bus, bus=bus, p_set=load)
    return network


@pytest.mark.parametrize(
    ("size", "served", "faults"),
    [
        (1e9, 5.0, set()),
        (1e9, 0.0, {("the balance", "island")}),
        (4.999, 5.0, {("the upper limit of p", "diesel")}),
    ],
)
def test_a_small_island_is_judged_by_its_own_size(size, served, faults):
    network = two_hours(island=5.0, water=1e9)
    network.add("Generator", "river", bus="water", p_nom=2e9)
    network.add("Generator", "diesel", bus="island", p_nom=size)
    network.add("Link", "pump", bus0="water", bus1="island")
    assert broken(by_hand(network, 0.0, generators_p={"river": 1e9, "diesel": served})) == faults


def test_a_bus_without_load_cannot_feed_a_small_neighbour_from_a_large_ones_noise():
    network = two_hours(island=5.0, water=1e9, weir=0.0)
    network.add("Generator", "river", bus="water", p_nom=2e9)
    network.add("Link", ["in", "out"], bus0=["water", "weir"], bus1=["weir", "island"], p_nom=1e9)
    flows = {"links_p0": {"out": 5.0}, "links_p1": {"out": -5.0}}
    by_hand(network, 0.0, generators_p={"river": 1e9}, **flows)
    assert broken(network) == {("the balance", "weir")}


@pytest.mark.parametrize(
    ("gas", "stored", "faults"),
    [
        (2.5e3, 5e-7, set()),
        (1e5, 2e-5, {("the upper limit of e", "co2")}),
        (1e5, 5e-7, {("the balance", "co2")}),
    ],
)
def test_emissions_in_gigatonnes_are_judged_in_gigatonnes(gas, stored, faults):
    network = two_hours(power=5e4, gas=0.0, co2=0.0)
    network.add("Generator", ["well", "clean"], bus=["gas", "power"], p_nom=1e6)
    ends = {"bus0": "gas", "bus1": "power", "bus2": "co2"}
    network.add("Link", "plant", **ends, efficiency=0.5, efficiency2=2e-10, p_nom=1e6)
    network.add("Store", "co2", bus="co2", e_nom=1e-6)
    flows = {f"links_p{k}": {"plant": gas * rate} for k, rate in enumerate((1, -0.5, -2e-10))}
    flows |= {"stores_p": {"co2": -stored}, "stores_e": {"co2": [stored, 2 * stored]}}
    by_hand(network, 0.0, generators_p={"well": gas, "clean": 5e4 - gas / 2}, **flows)
    assert broken(network) == faults


@pytest.mark.parametrize(("lost", "faults"), [(0.0, set()), (1.0, {("the storage step", "fuel")})])
def test_a_huge_store_may_round_but_not_leak(lost, faults):
    network = two_hours(town=100.1)
    network.add("Store", "fuel", bus="town", e_nom=1e13, e_initial=1e13)
    levels = np.nextafter(1e13 - (100.1 + lost) * np.array([1, 2]), [0, np.inf])
    by_hand(network, 0.0, stores_p={"fuel": 100.1}, stores_e={"fuel": levels})
    assert broken(network) == faults


@pytest.mark.parametrize("unit", [1e-9, 1.0, 1e9])
@pytest.mark.parametrize(("noise", "passes"), [(1e-6, True), (1e-4, False)])
def test_the_noise_of_an_unbuilt_bus_follows_its_unit(unit, noise, passes):
    network = two_hours(town=100.0, hydrogen=0.0)
    network.add("Generator", "plant", bus="town", p_nom=1e9)
    network.add("Link", "electrolyser", bus0="town", bus1="hydrogen", efficiency=0.7 * unit)
    network.add("Store", "tank", bus="hydrogen")
    by_hand(network, 0.0, generators_p={"plant": 100.0}, stores_p={"tank": noise * unit})
    assert check_network(network).ok == passes


def test_a_network_without_results_fails(town):
    assert ("the balance", "town") in broken(town)


def test_a_plan_with_integer_decisions_cannot_pass(town):
    solved(town).generators["committable"] = True
    assert broken(town) == {("the need for no committable", "plant")}
