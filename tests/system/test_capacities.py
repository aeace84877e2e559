import pytest
from small_systems import per_horizon, small_network, solved, thermal, variable

from gridfold._base.errors import GridfoldError
from gridfold._base.tables import write_csv
from gridfold._system.capacities import apply_capacities, capacity_table
from gridfold._system.load import load_network

SETTINGS = {
    "nodes": ["=A", "B"],
    "demand": {"electricity": {"B": 45}},
    "value_of_lost_load": 1000,
    "technologies": {
        "wind": variable(0.5, nodes=["=A"], existing=20, max_capacity=200, unit_size=3)
        | {"capital_cost": per_horizon(2, 1)},
        "gas": thermal(nodes=["=A"], marginal_cost=500, capital_cost=per_horizon(1, 1)),
    },
    "shared_limits": {"all": {"technologies": ["wind", "gas"], "max_capacity": 250}},
    "lines": [{"from": "=A", "to": "B", "loss": 0.1, "capital_cost": per_horizon(3, 1)}],
}


@pytest.fixture(scope="module")
def system():
    return small_network(SETTINGS, weights=(1, 1), hours=1)


def test_table_has_one_row_for_each_thing_that_a_planner_builds(system):
    table = capacity_table(solved(system.copy())).set_index("name")
    assert list(table.index) == ["=A wind", "=A gas", "=A-B line"]
    numbers = ["existing", "added", "total", "whole_units", "yearly_cost"]
    assert table.loc["=A wind", numbers].tolist() == pytest.approx([20, 80, 100, 34, 160])
    assert table.loc["=A-B line", ["node", "to", "unit"]].tolist() == ["=A", "B", "MW"]


def test_a_written_table_gives_the_same_plan_back(system, tmp_path):
    plan, fresh = solved(system.copy()), system.copy()
    write_csv(capacity_table(plan), tmp_path / "capacities.csv")
    apply_capacities(fresh, tmp_path / "capacities.csv")
    assert fresh.links.p_nom_opt.tolist() == pytest.approx([50] * 4)
    assert solved(fresh).objective == pytest.approx(plan.objective)


def test_a_table_from_a_german_spreadsheet_is_dispatched_as_it_is(system, tmp_path):
    text = "Technology;Node;Total\r\nwind;'=A;60,5\r\ngas;'=A;0\r\nline;'=A;99\r\n;;\r\n"
    (tmp_path / "mine.csv").write_text(text, encoding="utf-16")
    network = system.copy()
    apply_capacities(network, tmp_path / "mine.csv")
    unmet = 45 - 60.5 * 0.5 * 0.9
    assert solved(network).objective == pytest.approx(40.5 * 2 + 99 * 3 + unmet * 1000)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "the columns are none"),
        ("name,size\n", "needs `name`"),
        ("name,total\n=A wnid,1\n", "line 2: .*'=A wnid'.*Did you mean `=A wind`"),
        ("name,total\n=A wind,lots\n", "line 2: total is 'lots'"),
        ("name,total\n=A wind,1,000\n", "line 2: there are 3 cells"),
        ("name,total\n=A wind,10\n", "allows from 20 to 200"),
        ("name,added\n=A wind,181\n", "would have 201 MW"),
        ("name,total,unit\n=A wind,30,GW\n", "must be MW"),
        ("name,total,added\n=A wind,30,80\n", "Change both"),
        ("name,total\n=A wind,30\n=A wind,30\n", "line 3: .*also in line 2"),
        ("name,total\n=A wind,30\n", "no row for '=A gas', '=A-B line'"),
        ("name,total\n=A wind,200\n=A gas,51\n=A-B line,0\n", "is 250, and the table has 251"),
        ("technology,node,total\n,=A,1\n", "the study has 3 things"),
    ],
)
def test_a_wrong_table_is_refused_and_changes_nothing(system, tmp_path, text, message):
    (tmp_path / "mine.csv").write_text(text)
    with pytest.raises(GridfoldError, match=message):
        apply_capacities(system, tmp_path / "mine.csv")
    assert not system.generators.p_nom_min.any()


def test_table_of_a_users_network_accounts_for_its_capital_cost(shared):
    network = solved(load_network(shared / "data/networks/ac-dc-meshed.nc"))
    table = capacity_table(network)
    assert set(table["component"]) == {"Generator", "Line", "Link"}
    assert table["yearly_cost"].sum() == pytest.approx(network.statistics.capex().sum())
