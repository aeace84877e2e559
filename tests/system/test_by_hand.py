"""Each setting moves the optimum as its equation says. The costs are worked out in the comments."""

import numpy as np
import pytest
from small_systems import per_horizon, small_network, solved, thermal, variable

from gridfold._methods.direct.method import solve_direct
from gridfold._plan.check import check_network
from gridfold._system.capacities import capacity_table
from gridfold._system.extras import read_extras

LOAD = {"electricity": "load"}
PEAKER = thermal(existing=1000, marginal_cost=100)


def by_direct(network):
    """Solve through PyPSA, and hold both the stored dispatch and the arrays to the same cost."""
    arrays = solved(network.copy()).objective
    result = solve_direct(network)
    report = check_network(network)
    assert report.ok, report.summary()
    assert [report.cost, arrays, result.lower_bound] == pytest.approx([result.cost] * 3)
    return result.cost


def cost(settings, **series):
    return solved(small_network(settings, **series)).objective


def totals(network):
    return capacity_table(network).set_index("name")["total"].to_dict()


def test_hydrogen_chain_keeps_the_papers_units():
    # Hour 2 needs 33 MWh: 2000 kg at 0.033 * 0.5. With 2 * 200 kg of demand, hour 1 makes 2400 kg
    # from 100 MWh at 30 * 0.8, and stores all but 200 kg.
    network = small_network(
        {
            "demand": LOAD | {"hydrogen": 200},
            "technologies": {
                "wind": variable(capital_cost=per_horizon(1, 2), unit_size=7),
                "in": {"kind": "electrolyser", "efficiency": 0.8, "marginal_cost": 3}
                | {"capital_cost": per_horizon(2, 2)},
                "out": {"kind": "fuel_cell", "efficiency": 0.5, "marginal_cost": 0.1}
                | {"capital_cost": per_horizon(0.2, 2)},
                "tank": {"kind": "hydrogen_store", "holding_cost": 0.01}
                | {"capital_cost": per_horizon(0.5, 2)},
            },
        },
        wind=[1, 0],
        load=[0, 33],
    )
    assert solved(network).objective == pytest.approx(100 * (1 + 2 + 3) + 2000 * 0.3 + 2200 * 0.51)
    assert totals(network) == pytest.approx(
        {"A wind": 100, "A in": 100, "A out": 2000, "A tank": 2200}
    )
    assert capacity_table(network)["whole_units"].iloc[0] == 15


def test_scenarios_share_capacity_and_weigh_running_costs():
    gas = thermal(capital_cost=per_horizon(5, 1), marginal_cost=10)
    settings = {"demand": LOAD, "technologies": {"gas": gas}}
    assert cost(settings, weights=(3, 1), load=[[10], [30]]) == pytest.approx(150 + 75 + 75)


def test_lossy_line_shares_one_addition_between_directions():
    # B gets 90 of 100 sent in hour 1, and A 45 of 50 in hour 2. 30 MW exist.
    network = small_network(
        {
            "nodes": ["A", "B"],
            "demand": {"electricity": {"A": "late", "B": "early"}},
            "technologies": {"wind": variable({"A": "early_wind", "B": "late_wind"}, existing=500)},
            "lines": [
                {"from": "B", "to": "A", "capacity": 30, "loss": 0.1, "marginal_cost": 2}
                | {"capital_cost": per_horizon(7, 2)}
            ],
        },
        early=[90, 0],
        late=[0, 45],
        early_wind=[1, 0],
        late_wind=[0, 1],
    )
    assert by_direct(network) == pytest.approx(70 * 7 + 150 * 2)
    assert totals(network)["B-A line"] == pytest.approx(100)


@pytest.mark.parametrize(
    ("battery", "expected"),
    [
        # 80 MWh come out over two hours, and 100 go in within one.
        ({"hours": 4}, 100 * 3),
        ({"hours": 0.5}, 160 * 3),
        ({"hours": 4, "existing": 30}, 70 * 3),
        ({"hours": 4, "energy": {"capital_cost": per_horizon(2, 3)}}, 100 * (3 + 4 * 2)),
        ({"energy": {"capital_cost": per_horizon(2, 3), "existing": 10}}, 100 * 3 + 70 * 2),
        ({"hours": 4, "marginal_cost": 1}, 300 + 80),
        # Half is lost each hour, so 2 * 40 + 4 * 40 must be stored.
        ({"hours": 4, "standing_loss": 0.5}, 240 / 0.8 * 3),
    ],
)
def test_battery(battery, expected):
    battery = {"kind": "battery", "efficiency": 0.8, "capital_cost": per_horizon(3, 3), **battery}
    settings = {"demand": LOAD, "technologies": {"wind": variable(existing=999), "cell": battery}}
    assert cost(settings, wind=[1, 0, 0], load=[0, 40, 40]) == pytest.approx(expected)


def test_wind_classes_share_a_limit():
    # 60 MW of the better class give 36. The 40 MW left, with the 10 that exist, give 20.
    settings = {
        "demand": {"electricity": 100},
        "technologies": {
            "good": variable(0.5, profile_factor=1.2, capital_cost=0, max_capacity=60),
            "poor": variable(0.5, capital_cost=0, existing=10),
            "peaker": PEAKER,
        },
        "shared_limits": {"land": {"technologies": ["good", "poor"], "max_capacity": 100}},
    }
    assert cost(settings, hours=1) == pytest.approx(44 * 100)


def test_lost_load_cannot_be_exported():
    settings = {
        "nodes": ["A", "B"],
        "demand": {"electricity": {"A": "load", "B": 50}},
        "value_of_lost_load": {"A": 10, "B": 1000},
        "lines": [{"from": "A", "to": "B", "capacity": 100}],
    }
    assert cost(settings, load=[5, 20]) == pytest.approx(25 * 10 + 100 * 1000)


@pytest.mark.parametrize(
    ("co2", "expected"),
    [
        ({"price": 10}, 100 * 30),
        ({"price": 200}, 100 * 100),
        ({"cap": per_horizon(40, 1)}, 40 * 20 + 60 * 100),
    ],
)
def test_co2(co2, expected):
    coal = thermal(existing=100, efficiency=0.4, fuel_cost=8, fuel_emissions=0.4)
    settings = {"demand": LOAD, "co2": co2, "technologies": {"coal": coal, "peaker": PEAKER}}
    assert cost(settings, load=[100]) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("rate", "annuity"), [(0.0, 0.5), (0.1, 0.1 * 1.21 / 0.21)], ids=["no interest", "interest"]
)
def test_overnight_cost_is_an_annuity_plus_upkeep(rate, annuity):
    gas = thermal(overnight_cost=8760, lifetime=2, fixed_cost=8760)
    settings = {"demand": LOAD, "costs": {"interest_rate": rate}, "technologies": {"gas": gas}}
    assert cost(settings, load=[10]) == pytest.approx(10 * (annuity + 1))


@pytest.mark.parametrize(("reservoir", "unmet"), [(0, 20 + 50), (15, 55), (500, 20 + 20)])
def test_hydro_is_held_by_its_reservoir_and_its_turbines(reservoir, unmet):
    hydro = {"kind": "hydro", "capacity": 30, "reservoir": reservoir, "inflow": "river"}
    settings = {"demand": {"electricity": 50}, "technologies": {"hydro": hydro, "peaker": PEAKER}}
    assert cost(settings, river=[90, 0]) == pytest.approx(unmet * 100)


@pytest.mark.parametrize(
    ("ramps", "reservoir", "output"),
    [
        ({"ramp_up": 1.0}, 999, [10, 20, 40]),
        # The last hour leads to the first, whose demand is 10.
        ({"ramp_down": 0.5}, 0, [10, 40, 20]),
    ],
)
def test_hydro_ramps_are_shares_of_the_last_output(ramps, reservoir, output):
    hydro = {"kind": "hydro", "capacity": 100, "reservoir": reservoir, "inflow": 100, **ramps}
    settings = {"demand": LOAD, "technologies": {"hydro": hydro, "peaker": PEAKER}}
    network = small_network(settings, load=[10, 100, 100])
    assert by_direct(network) == pytest.approx((210 - sum(output)) * 100)


@pytest.mark.parametrize(("start_hours", "from_coal"), [(0, 200), (2, 200), (3, 100)])
def test_start_up_time_keeps_a_plant_cold(start_hours, from_coal):
    # With no demand nothing can be hot. Each gap is two hours long, and a lag of 3 reaches over it,
    # so the two peaks together get the plant's capacity only once.
    coal = thermal(existing=100, min_load=0.5, start_hours=start_hours)
    settings = {"demand": LOAD, "technologies": {"coal": coal, "peaker": PEAKER}}
    network = small_network(settings, load=[100, 0, 0, 100, 0, 0])
    found = by_direct(network) if start_hours == 3 else solved(network).objective
    assert found == pytest.approx((200 - from_coal) * 100, abs=1e-6)


@pytest.mark.parametrize(
    ("cycling", "expected", "hot"),
    [
        ({"start_cost": 10, "part_load_cost": 2}, 60 * 2, 100),
        ({"start_cost": 10, "part_load_cost": 20}, 60 * 10, 40),
        # At most 80 MW stay hot on an output of 40.
        ({"start_cost": 10, "part_load_cost": 2, "min_load": 0.5}, 40 * 2 + 20 * 10, 80),
        ({"start_emissions": 1, "part_load_emissions": 0.2, "min_load": 0.5}, 280, 80),
    ],
)
def test_part_load_is_weighed_against_a_start(cycling, expected, hot):
    coal = thermal(existing=100, **cycling)
    settings = {"demand": LOAD, "co2": {"price": 10}, "technologies": {"coal": coal}}
    network = small_network(settings, load=[100, 40])
    found = by_direct(network) if hot == 80 else solved(network).objective
    assert found == pytest.approx(expected)
    assert network.generators_t["hot"]["A coal existing"].tolist() == pytest.approx([100, hot])


def test_cap_counts_the_emissions_of_starts_and_part_load():
    # Coal gives 40 in hour 2. Each further MW in hour 1 emits 1 + 0.5, as it stays hot unused.
    coal = thermal(existing=100, emissions=1, start_emissions=2, part_load_emissions=0.5)
    settings = {
        "demand": LOAD,
        "co2": {"cap": per_horizon(80 + 30 * 1.5, 2)},
        "technologies": {"coal": coal, "peaker": PEAKER},
    }
    assert by_direct(small_network(settings, load=[100, 40])) == pytest.approx(30 * 100)


@pytest.mark.parametrize(
    ("target", "wind"),
    [(None, 0), ({"A": 0.6}, 120), ({"AB": 0.4}, 160 - 20), (0.1, 20)],
    ids=["none", "node", "country", "each node"],
)
def test_renewable_target_binds(target, wind):
    # Wind costs 60 EUR/MWh against 10 for gas. B's hydro gives 10 MW, and counts only for B.
    settings = {
        "nodes": ["A", "B"],
        "countries": {"AB": ["A", "B"]},
        "demand": {"electricity": 100},
        "renewable_target": target,
        "technologies": {
            "wind": variable(0.5, nodes=["A"], capital_cost=per_horizon(30, 1)),
            "river": {"kind": "hydro", "capacity": {"B": 10}, "inflow": 10},
            "gas": thermal(existing=100, marginal_cost=10),
        },
    }
    network = small_network(settings, hours=1)
    found = by_direct(network) if target == {"AB": 0.4} else solved(network).objective
    assert found == pytest.approx(wind * 30 + (190 - wind / 2) * 10)


@pytest.mark.parametrize("rate", [0.0, 0.05])
def test_plants_retire_and_pay_the_price_of_their_year_while_they_stand(rate):
    # The 60 MW of 2020 are gone in 2040, and the 40 MW of 2030 in 2050.
    gas = thermal(
        lifetime=20,
        existing={2020: 60},
        capital_cost={
            year: per_horizon(eur, 1) for year, eur in {2030: 9, 2040: 7, 2050: 4}.items()
        },
    )
    settings = {
        "pathway": {"years": [2030, 2040, 2050], "discount_rate": rate},
        "demand": {"electricity": 100},
        "technologies": {"gas": gas},
    }
    network = small_network(settings, hours=1)
    found = solved(network).objective
    yearly = [40 * 9, 40 * 9 + 60 * 7, 60 * 7 + 40 * 4]
    assert found == pytest.approx(np.dot(yearly, (1 + rate) ** -np.array([0.0, 10, 20])))
    assert totals(network) == pytest.approx(
        {"A gas existing 2020": 60, "A gas 2030": 40, "A gas 2040": 60, "A gas 2050": 40}
    )


def test_limit_counts_all_vintages_that_stand():
    settings = {
        "pathway": {"years": [2030, 2040]},
        "demand": {"electricity": 100, "electricity_factor": {2030: 0.5, 2040: 2}},
        "technologies": {
            "wind": variable(1, capital_cost=0, existing=10, max_capacity=70),
            "peaker": PEAKER | {"marginal_cost": {2030: 100, 2040: 3}},
        },
    }
    assert cost(settings, hours=1) == pytest.approx(130 * 3)


def test_a_vintage_keeps_its_efficiency_and_cycles_apart():
    gas = thermal(
        lifetime=40,
        existing={2010: 30},
        capital_cost={2030: per_horizon(100, 1), 2040: per_horizon(1, 1)},
        efficiency={2010: 0.25, 2030: 0.4, 2040: 0.5},
        fuel_cost={2030: 1, 2040: 10},
        min_load=0.1,
        start_cost=1,
    )
    settings = {"pathway": {"years": [2030, 2040]}, "demand": LOAD, "technologies": {"gas": gas}}
    network = small_network(settings, load=[30])
    assert [len(fleet.generators) for fleet in read_extras(network).fleets] == [1] * 5
    assert solved(network).objective == pytest.approx(30 * 4 + 30 * (1 + 20))


def test_lines_and_reservoirs_may_differ_by_year():
    hydro = {"kind": "hydro", "capacity": {"A": 80}, "inflow": "river"}
    settings = {
        "nodes": ["A", "B"],
        "pathway": {"years": [2030, 2040]},
        "demand": {"electricity": {"B": 50}},
        "technologies": {
            "hydro": hydro | {"reservoir": {2030: 0, 2040: 30}},
            "peaker": PEAKER | {"nodes": ["B"]},
        },
        "lines": [{"from": "A", "to": "B", "capacity": {2030: 10, 2040: 40}}],
    }
    assert cost(settings, river=[200, 0]) == pytest.approx((40 + 50 + 10 + 20) * 100)


def test_risk_weighs_the_tail_of_cycling_costs_too():
    # The scenarios cost 0 and 60 * 2. The dearer half is the second alone.
    settings = {
        "demand": LOAD,
        "risk": {"alpha": 0.5, "omega": 0.25},
        "technologies": {"coal": thermal(existing=100, start_cost=10, part_load_cost=2)},
    }
    network = small_network(settings, weights=(1, 1), load=[[100, 100], [100, 40]])
    assert by_direct(network) == pytest.approx(0.75 * 60 + 0.25 * 120)
