import re

import pytest
from pydantic import ValidationError
from small_systems import small_network, thermal, variable

from gridfold._base.errors import GridfoldError
from gridfold._config.system import SeriesUse, SystemSettings

PATHWAY = {"pathway": {"years": [2030, 2040]}}


def plant(settings, **system):
    return {"technologies": {"x": settings}, **system}


def gas(**settings):
    return plant(thermal(**{"capital_cost": 1, **settings}))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"nodes": ["A", "A"]}, "nodes: 'A' is listed twice"),
        ({"nodes": ["2030"]}, "read as a year"),
        ({"countries": {"C": ["A", "Z"]}}, "countries.C: 'Z' is not among"),
        ({"countries": {"A": ["A", "B"]}}, "countries.A: a node has this name"),
        ({"coordinates": {"Z": {"lat": 0, "lon": 0}}}, "coordinates: 'Z'"),
        ({"demand": {"hydrogen": {"Z": 1}}}, "demand.hydrogen: 'Z'"),
        ({"demand": {"electricity": {"A": -1}}}, "demand.electricity.A: .*greater than or equal"),
        ({"lines": [{"from": "A", "to": "Z"}]}, r"lines\[0\].to: 'Z'"),
        ({"pipelines": [{"from": "A", "to": "A"}]}, r"pipelines\[0\]: both ends"),
        ({"lines": [{"from": "A", "to": "B", "loss": 1}]}, "lines.0.loss"),
        ({"renewable_target": {"Z": 0.5}}, "nodes and countries"),
        ({"pathway": {"years": [2040, 2030]}}, "must rise"),
        ({"co2": {"price": {2030: 1}}}, "co2.price: .*no pathway"),
        ({"co2": {"cap": {2030: 1}}, **PATHWAY}, "co2.cap: there is no value for 2040"),
        (plant({"kind": "fusion"}), "technologies.x: .*kind is 'fusion'"),
        (plant({"capital_cost": 1}), "kind is missing"),
        (plant(thermal()), "none would stand"),
        (plant(variable(1.5, existing=1)), "profile: 1.5 is above 1"),
        (plant({"kind": "battery", "capital_cost": 1}), "give hours"),
        (plant({"kind": "hydro", "capacity": 1, "inflow": {"A": 1}}), "inflow: .*no value for B"),
        (gas(capital_cost={"A": {2030: -1}}), "technologies.x.capital_cost.A.2030: "),
        (gas(capital_cost="12"), "technologies.x.capital_cost: .*valid number"),
        (gas(capital_cost=True), "technologies.x.capital_cost: .*valid number"),
        (gas(capital_cost=float("nan")), "technologies.x.capital_cost: .*finite"),
        (gas(capital_cost={"A": 1}), "capital_cost: there is no value for B"),
        (gas(efficiency=1.2), "technologies.x.efficiency: .*less than or equal to 1"),
        (gas(start_hours=1.5), "start_hours: .*integer"),
        (gas(profile="wind"), "technologies.x.profile: Extra"),
        (gas(existing=5, max_capacity={"B": 4}), "the limit in B is 4, and 5 stand"),
        (gas(nodes=["A"], existing={"B": 1}), "existing: 'B' is not among"),
        (gas(overnight_cost=1), "both set"),
        (gas(interest_rate=0.1), "acts on an overnight_cost"),
        (gas(from_table="CCGT"), "needs a file in costs.table"),
        (plant(thermal(overnight_cost=1)), "x.lifetime"),
        (plant(thermal(overnight_cost=1, lifetime=9)), "x.interest_rate"),
        (
            gas(existing=3) | {"shared_limits": {"l": {"technologies": ["x"], "max_capacity": 2}}},
            "shared_limits.l.max_capacity: the limit in A is 2",
        ),
        (
            gas() | {"shared_limits": {"l": {"technologies": ["y"], "max_capacity": 2}}},
            "shared_limits.l.technologies: 'y'",
        ),
    ],
)
def test_a_fault_is_one_error_that_names_its_key(settings, message):
    with pytest.raises(ValidationError) as caught:
        SystemSettings.model_validate({"nodes": ["A", "B"], **settings})
    (error,) = caught.value.errors()
    assert re.search(message, f"{'.'.join(map(str, error['loc']))}: {error['msg']}")


def test_a_series_is_needed_only_where_it_is_used():
    system = SystemSettings.model_validate(
        {
            "nodes": ["A", "B", "C"],
            "demand": {"electricity": {"A": "load", "B": 5}, "hydrogen": {"C": "industry"}},
            "technologies": {
                "sea": variable("offshore", capital_cost={"A": 1, "C": 1}, max_capacity={"B": 0}),
                "old": variable("wind", existing={"B": 1}),
                "dam": {"kind": "hydro", "capacity": {"C": 1}, "inflow": "river"},
            },
        }
    )
    assert system.series_used() == {
        "offshore": SeriesUse("profile", ("A", "C")),
        "wind": SeriesUse("profile", ("B",)),
        "load": SeriesUse("demand", ("A",)),
        "river": SeriesUse("inflow", ("C",)),
        "industry": SeriesUse("other", ("C",)),
    }


def test_years_may_be_text_as_in_json():
    system = SystemSettings.model_validate({"co2": {"price": {"2030": 1, "2040": 2}}, **PATHWAY})
    assert system.co2.price == {2030: 1, 2040: 2}


@pytest.mark.parametrize("value", [float("nan"), -0.1, 40])
def test_a_profile_outside_its_range_is_refused(value):
    with pytest.raises(GridfoldError, match=r"technologies.x.profile: .* for A in hour 1"):
        small_network(plant(variable(capital_cost=1)), wind=[0.5, value])


def test_names_that_collide_are_refused():
    plants = {"gas": thermal(capital_cost=1, existing=1), "gas existing": thermal(capital_cost=1)}
    with pytest.raises(GridfoldError, match="both be named 'A gas existing'"):
        small_network({"technologies": plants}, hours=1)
