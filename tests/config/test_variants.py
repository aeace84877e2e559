"""The studies that a sweep stands for."""

import pytest

from gridfold import GridfoldError
from gridfold._config.load import read_documents
from gridfold._config.variants import load_variants

WIND = "technologies.wind.capital_cost"
STUDY = {
    "nodes": ["FR", "DE", "IT"],
    "history": "synthetic",
    "demand": {"electricity": "load"},
    "technologies": {
        "wind": {"kind": "variable", "profile": "wind", "capital_cost": 5},
        "pv 2.0": {"kind": "variable", "profile": "solar", "capital_cost": 4},
    },
    "lines": [{"from": "FR", "to": "DE", "capacity": 1}, {"from": "FR", "to": "IT", "capacity": 2}],
}


def variants_of(**sweep):
    return load_variants(read_documents(STUDY | {"sweep": sweep}))


def test_by_hours_no_variant_waits_for_another():
    assert [v.neighbour for v in variants_of(grid={WIND: [1, 2, 3]})] == [None] * 3


def test_a_grid_is_every_combination_and_by_groups_each_starts_from_a_neighbour():
    grid = {WIND: [1, 2, 3, 4, 5], "co2.price": [0, 10, 20]}
    variants = variants_of(variants=[{"solve.resolution": "groups"}], grid=grid)
    points = [(v.study.technologies["wind"].capital_cost, v.study.co2.price) for v in variants]
    assert points == [(cost, price) for cost in (1, 2, 3, 4, 5) for price in (0, 10, 20)]

    def steps(a, b):
        return abs(a[0] - b[0]) + abs(a[1] - b[1]) / 10

    for variant, point in zip(variants, points, strict=True):
        if point == (3, 10):
            assert variant.neighbour is None
        else:
            neighbour = points[variant.neighbour]
            assert steps(point, neighbour) == 1
            assert steps(neighbour, (3, 10)) == steps(point, (3, 10)) - 1


def test_listed_variants_reach_any_setting_and_leave_each_other_alone():
    lines, first, removed, dotted, same = variants_of(
        variants=[
            {"lines.*.capacity": 7},
            {"lines[0].capacity": 9},
            {"name": "no wind", "technologies.wind": None},
            {"technologies.pv 2.0.capital_cost": 1, "scenarios.seed": 4},
            {},
        ]
    )
    assert [line.capacity for line in lines.study.lines] == [7, 7]
    assert [line.capacity for line in first.study.lines] == [9, 2]
    assert (removed.label, list(removed.study.technologies)) == ("no wind", ["pv 2.0"])
    assert (dotted.study.technologies["pv 2.0"].capital_cost, dotted.study.scenarios.seed) == (1, 4)
    assert same.study.technologies["pv 2.0"].capital_cost == 4


@pytest.mark.parametrize(
    ("grid", "expected"),
    [
        ({WIND: [1, -1]}, f"`{WIND} = -1` is refused"),
        ({"technologies.wind.capital_cots": [1]}, "Did you mean `capital_cost`"),
        ({"technologies.wnd.capital_cost": [1]}, "Did you mean `wind`"),
        ({"technologies.wnd": [None]}, "Did you mean `wind`"),
        ({"lines.2.capacity": [1]}, "no position in a list of 2"),
        ({f"{WIND}.FR": [1]}, "the one value 5"),
        ({"reliability.lole": [3]}, "does not run the `reliability` loop"),
        ({"name": ["a"]}, "cannot vary"),
        ({WIND: []}, "at least 1 item"),
        ({WIND: list(range(30)), "co2.price": list(range(30))}, "900 variants"),
        ({}, "give a `grid`"),
    ],
)
def test_a_bad_sweep_is_refused_before_any_solve(grid, expected):
    with pytest.raises(GridfoldError, match=expected):
        variants_of(grid=grid)
