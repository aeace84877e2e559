"""The numbers behind the figures, by hand and against PyPSA's own statistics."""

import numpy as np
import pytest
from PIL import Image
from random_networks import PYPSA_FEATURES, random_features, random_network
from small_systems import small_network, solved, thermal

from gridfold._report.answer import demand_mwh
from gridfold._report.building import what_to_build
from gridfold._report.clock import hardest_week
from gridfold._report.images import save_image
from gridfold._report.plot_data import Year, plot_data_of
from gridfold._report.plots import plan_charts
from gridfold._report.report import render
from gridfold._report.style import palette, quantity
from gridfold._report.totals import cost_table


def test_one_node_by_hand(case):
    _, plot_data, charts = case("one_node")
    costs = cost_table(plot_data)
    assert costs.loc["wind", "capital"] == pytest.approx(200)
    # One calm hour with a weight of 3/4, and two with 1/4.
    assert costs.loc["gas", "running"] == pytest.approx(1.25 * 10 * 100)
    assert plot_data.assets["co2"].sum() == pytest.approx(1.25 * 10 * 0.5)
    assert plot_data.assets["curtailed"].sum() == pytest.approx(0.75 * 20 + 0.25 * 10)
    assert demand_mwh(plot_data) == pytest.approx(40)
    assert next(iter(plot_data.hourly)) == Year("s1", "")
    assert [hours["price"][2] for hours in plot_data.hourly.values()] == pytest.approx([100, 100])
    assert what_to_build(plot_data)[0].rows == [
        ["wind", "", "20 MW", "20 MW"],
        ["gas", "20 MW", "none", "20 MW"],
    ]
    assert "network" not in charts


@pytest.mark.parametrize("name", ["grid", "pathway", "foreign"])
def test_the_parts_add_up(case, name):
    plan, plot_data, _ = case(name)
    assert cost_table(plot_data).sum().sum() == pytest.approx(plan.summary["cost"])
    balances = plot_data.energy.groupby(["period", "carrier", "node"])[["supplied", "used"]].sum()
    assert balances["supplied"].to_numpy() == pytest.approx(balances["used"].to_numpy())
    added = plot_data.capacities.groupby("technology")["added"].sum()
    listed = plan.capacities.groupby("technology")["added"].sum()
    assert added[added > 0].to_dict() == pytest.approx(listed[listed > 0].to_dict())


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.first(3)
def test_any_network_gets_a_report_whose_costs_add_up(case, seed):
    features = random_features(seed, PYPSA_FEATURES - {"risk", "transformers"})
    network = solved(random_network(seed, features))
    plan = case("one_node")[0]
    plot_data = plot_data_of(network, plan.summary | {"cost": network.objective}, plan.convergence)
    assert cost_table(plot_data).sum().sum() == pytest.approx(network.objective)
    assert 'data-chart="dispatch"' in render(plot_data, plan_charts(plot_data), {"name": "random"})


def test_a_users_network_agrees_with_pypsas_statistics(case):
    plan, plot_data, _ = case("foreign")
    supply = plan.network.statistics.supply(round=9).loc["Generator"]
    ours = plot_data.energy.groupby("technology")["supplied"].sum()
    assert ours[supply.index].to_numpy() == pytest.approx(supply.to_numpy())
    assert plot_data.assets["co2"].sum() == pytest.approx(supply["peat"] / 0.4 * 0.4)
    assert list(plot_data.nodes.index) == ["north", "south"]
    assert plot_data.carriers == ["electricity", "heat"]
    first, last = plot_data.weeks[Year("", "")]
    assert last - first + 1 == 168 / 3


def test_a_pathway_retires_its_fleet_and_has_charts_by_year(case):
    _, plot_data, charts = case("pathway")
    old = plot_data.capacities.query("technology == 'gas'").eval("total - added")
    assert old.groupby(plot_data.capacities["period"]).sum()["2030"] == pytest.approx(3000)
    standing = plot_data.capacities.query("technology == 'gas' and period == '2040'")["total"].sum()
    assert standing == pytest.approx(
        plot_data.capacities.query("technology == 'gas'")["added"].sum()
    )
    assert {f"{what}_by_year" for what in ("capacity", "generation", "emissions", "trade")} <= {
        *charts
    }


def test_the_hardest_week_is_the_longest_strain_and_not_the_peak():
    shortage = np.zeros(1000)
    shortage[50], shortage[400:568] = 100, 1
    assert hardest_week(shortage, np.ones(1000)) == (pytest.approx(1), 400, 567)


def test_each_technology_has_a_colour_of_its_own():
    names = [
        "wind",
        "wind class 2",
        "wind class 3",
        "offshore wind",
        *(f"new {k}" for k in range(20)),
    ]
    colours = palette((name, "", "") for name in names)
    assert len({colours[name] for name in names}) == len(names)
    assert colours["wind"] == palette([("wind", "variable", "")])["wind"]


@pytest.mark.parametrize(
    ("value", "unit", "text"),
    [
        (1250, "MW", "1.25 GW"),
        (2.5e9, "EUR", "2.5 billion EUR"),
        (0, "kg", "0 kg"),
        (3e6, "MW", "3,000 GW"),
    ],
)
def test_units_are_readable(value, unit, text):
    assert quantity(value, unit) == text


@pytest.mark.parametrize("name", ["network", "capacities", "dispatch"])
def test_names_that_look_like_mathematics_are_drawn(case, tmp_path, name):
    chart = case("grid")[2][name]
    images = []
    for synthetic in (False, True):
        save_image(chart, tmp_path / "plot.png", synthetic)
        images.append(np.array(Image.open(tmp_path / "plot.png").convert("RGB")))
    assert (images[0] < 250).mean() > 0.02
    assert (images[0] != images[1]).any()


@pytest.mark.parametrize(("demand", "hours", "solve"), [(0, 3, True), (5, 1, True), (5, 3, False)])
def test_a_plan_with_little_to_show_gets_a_report(case, tmp_path, demand, hours, solve):
    plants = {"gas": thermal(capital_cost=1e4, marginal_cost=50)}
    settings = {"nodes": ["A", "B"], "demand": {"electricity": demand}, "technologies": plants}
    network, plan = small_network(settings, hours=hours), case("one_node")[0]
    summary = plan.summary | {"cost": solved(network).objective if solve else None}
    plot_data = plot_data_of(network, summary, plan.convergence)
    charts = plan_charts(plot_data)
    for chart in charts.values():
        save_image(chart, tmp_path / "plot.png", False)
    assert ("dispatch" in charts) == bool(demand and solve)
    assert ("Cost per MWh" in render(plot_data, charts, {"name": "x"})) == bool(demand and solve)
