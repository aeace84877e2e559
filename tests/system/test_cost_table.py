import pytest
from small_systems import small_network, thermal, variable

from gridfold._base.errors import GridfoldError

TABLE = """technology,parameter,value,unit,source
turbine,investment,1000,"EUR/kW_e, 2020",made up
turbine,lifetime,20,years,
turbine,FOM,2,%/year,
turbine,VOM,3,EUR/MWhel,
turbine,efficiency,0.5,per unit,
methane,fuel,20,EUR/MWh_th,
methane,CO2 intensity,0.2,tCO2/MWh_th,
inverter,investment,100,EUR/kW,
inverter,lifetime,10,years,
inverter,efficiency,0.9,per unit,
cells,investment,200,EUR/kWh,
cells,lifetime,20,years,
cable,investment,400,EUR/MW/km,
cable,lifetime,40,years,
lorry,investment,9,EUR/vehicle,
lorry,lifetime,9,years,
broken,investment,n/a,EUR/kW,
broken,lifetime,9,years,
flow-bicharger,efficiency,0.9,per unit,
sand-charger,efficiency,0.99,per unit,
boiler,investment,60,EUR/kW_th,
boiler,efficiency,0.9,per unit,
"""


@pytest.fixture
def build(tmp_path):
    path = tmp_path / "costs.csv"
    path.write_text(TABLE)

    def network(plant, table=str(path), **settings):
        costs = {"table": table, "interest_rate": 0}
        return small_network({"costs": costs, "technologies": {"x": plant}, **settings}, hours=8760)

    return network


def test_thermal_plant_takes_costs_fuel_and_emissions(build):
    plant = build(thermal(from_table="turbine", fuel="methane"), co2={"price": 100}).generators
    assert plant.at["A x", "capital_cost"] == pytest.approx(50000 + 20000)
    assert plant.at["A x", "marginal_cost"] == pytest.approx(3 + 40 + 40)


def test_the_configs_own_values_win(build):
    plant = build(variable(0.3, from_table="turbine", lifetime=10, marginal_cost=0)).generators
    assert plant.loc["A x", ["capital_cost", "marginal_cost"]].tolist() == [120000, 0]


def test_a_fuel_cell_is_priced_by_its_output_and_sized_by_its_input(build):
    cell = build({"kind": "fuel_cell", "from_table": "turbine"}).links.loc["A x"]
    assert [cell.capital_cost, cell.marginal_cost] == pytest.approx([35000, 1.5])


def test_battery_adds_inverter_and_cells(build):
    settings = {"kind": "battery", "hours": 4, "from_table": "inverter"}
    unit = build(settings | {"energy": {"from_table": "cells"}}).storage_units.loc["A x"]
    assert [unit.capital_cost, unit.efficiency_store] == pytest.approx([10000 + 4 * 10000, 0.9])


def test_a_bichargers_efficiency_is_for_one_way(build):
    settings = {"kind": "battery", "hours": 4, "from_table": "flow-bicharger", "capital_cost": 1}
    assert build(settings).storage_units.at["A x", "efficiency_store"] == pytest.approx(0.81)


def test_a_line_is_priced_by_its_length(build):
    line = {"from": "A", "to": "B", "from_table": "cable"}
    network = build(thermal(existing=1), nodes=["A", "B"], lines=[line | {"length": 300}])
    assert network.links.at["A-B line", "capital_cost"] == pytest.approx(3000)
    with pytest.raises(GridfoldError, match="needs a length"):
        build(thermal(existing=1), nodes=["A", "B"], lines=[line])


def test_each_year_may_have_its_own_table(build, tmp_path):
    later = tmp_path / "later.csv"
    later.write_text(TABLE.replace("investment,1000", "investment,500"))
    tables = {2030: str(tmp_path / "costs.csv"), 2040: str(later)}
    plant = variable(0.3, from_table="turbine", existing={2005: 1, 2015: 1})
    network = build(plant, table=tables, pathway={"years": [2030, 2040]})
    assert network.generators.capital_cost.to_dict() == pytest.approx(
        {"A x existing 2015": 0, "A x 2030": 70000, "A x 2040": 35000}
    )


@pytest.mark.parametrize(
    ("plant", "message"),
    [
        (variable(1, from_table="turbin"), "x.from_table: .*no technology 'turbin'.*'turbine'"),
        (variable(1, from_table="lorry"), "line 16: .*'EUR/vehicle'.*must be in EUR/kW"),
        (variable(1, from_table="cells"), "line 12: .*'EUR/kWh'"),
        (variable(1, from_table="broken"), "line 18: .* is 'n/a'"),
        (variable(1, from_table="methane"), "no investment"),
        (thermal(from_table="turbine"), "x.fuel: .*no fuel price"),
        (thermal(from_table="boiler", fuel="methane"), "line 22: .*'EUR/kW_th'"),
        (
            {"kind": "battery", "hours": 4, "from_table": "sand-charger"},
            "'sand-charger' covers only charging or only discharging",
        ),
        (variable(1, from_table="turbine", existing=2, max_capacity=1), "2 stand there"),
    ],
)
def test_a_wrong_entry_is_named(build, plant, message):
    with pytest.raises(GridfoldError, match=message):
        build(plant)


def test_pypsas_own_table(build, shared):
    table = str(shared / "data/fleets/technology-costs-2030.csv")
    plants = {
        "wind": variable(0.4, from_table="offwind"),
        "gas": thermal(from_table="CCGT", fuel="gas"),
        "coal": thermal(from_table="coal"),
        "split": {"kind": "electrolyser", "from_table": "electrolysis"},
        "cavern": {"kind": "hydrogen_store", "from_table": "hydrogen storage underground"},
    }
    network = build(None, table=table, technologies=plants)
    # A modern gas plant emits about a third of a tonne per MWh, and a coal plant nearly one.
    assert network.generators.emissions.tolist() == pytest.approx([0, 0.34, 0.94], abs=0.01)
    assert network.generators.at["A wind", "capital_cost"] == pytest.approx(119500, rel=0.01)


def test_round_trips_are_those_that_pypsas_table_describes(build, shared):
    table = str(shared / "data/fleets/technology-costs-2030.csv")
    described = {
        "battery inverter": 0.96,
        "home battery inverter": 0.96,
        "PHS": 0.75,
        "Lithium-Ion-LFP-bicharger": 0.8452,
        "Vanadium-Redox-Flow-bicharger": 0.65,
    }
    plants = {name: {"kind": "battery", "hours": 4, "from_table": name} for name in described}
    units = build(None, table=table, technologies=plants).storage_units
    found = dict(zip(units.technology, units.efficiency_store, strict=True))
    assert found == pytest.approx(described, abs=1e-3)
