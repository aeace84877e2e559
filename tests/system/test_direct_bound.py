"""The bound of `direct`. A dual that reaches the wrong row leaves it short of the cost."""

import pypsa
import pytest
from random_networks import PYPSA_FEATURES, random_network

from gridfold._lp.bound import prove
from gridfold._methods.direct.method import solve_direct
from gridfold._plan.check import check_network
from gridfold._system.load import load_network, save_network


def assert_proves(result, optimum):
    assert result.cost == pytest.approx(optimum, rel=1e-7)
    assert result.lower_bound == pytest.approx(optimum, rel=1e-6)
    problem, prices = result.proof
    assert prove(problem, prices).bound * problem.units.money == pytest.approx(result.lower_bound)


@pytest.mark.first(0)
def test_the_bound_meets_the_cost_with_all_features_of_pypsa():
    """Scenarios, which double PyPSA's time, are in test_direct.py with risk and the extras."""
    network = random_network(1, PYPSA_FEATURES - {"scenarios", "risk"}, snapshots=6, buses=3)
    result = solve_direct(network)
    assert_proves(result, check_network(network).cost)


def plants(*carriers):
    """Each carrier is dearer than the one before, and together they serve 10 MW."""
    network = pypsa.Network(snapshots=[0])
    network.add("Bus", "town")
    network.add("Load", "town", bus="town", p_set=10)
    for cost, carrier in enumerate(carriers, 1):
        network.add("Carrier", carrier)
        plant = {"p_nom_extendable": True, "marginal_cost": cost, "carrier": carrier}
        network.add("Generator", carrier, bus="town", **plant)
    return network


def test_each_carrier_has_its_own_growth_limit():
    network = plants("wind", "coal", "gas")
    network.investment_periods = [2030]
    network.carriers.loc[["wind", "coal"], "max_growth"] = [5.0, 2.0]
    assert_proves(solve_direct(network), 5 * 1 + 2 * 2 + 3 * 3)


def test_a_global_constraint_has_a_price_in_each_scenario_even_under_a_scenarios_name():
    network = plants("coal", "gas")
    limit = {"type": "operational_limit", "carrier_attribute": "coal", "sense": "<="}
    network.add("GlobalConstraint", "dry", constant=4, **limit)
    network.set_scenarios({"dry": 0.25, "wet": 0.75})
    assert_proves(solve_direct(network, time_limit=60), 4 * 1 + 6 * 2)
    assert network.global_constraints.mu.tolist() == pytest.approx([-0.25, -0.75])


def test_a_network_with_stored_sub_networks_gets_voltage_angles(tmp_path):
    network = plants("gas")
    network.add("Bus", "farm")
    network.add("Line", "line", bus0="town", bus1="farm", x=0.01, s_nom=10)
    network.add("Load", "farm", bus="farm", p_set=3)
    network.determine_network_topology()
    save_network(network, tmp_path / "grid.nc")
    network = load_network(tmp_path / "grid.nc")
    solve_direct(network, time_limit=60)
    angles = network.buses_t.v_ang.loc[0]
    assert angles["town"] - angles["farm"] == pytest.approx(0.03)


@pytest.mark.parametrize(
    ("name", "optimum"), [("co2-in-gigatonnes", 9_850_000), ("small-island", 2_050)]
)
def test_buses_in_very_different_units_are_solved_right(shared, name, optimum):
    assert_proves(solve_direct(load_network(shared / f"faults/networks/{name}.nc")), optimum)
