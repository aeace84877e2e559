"""The report of a sector-coupled network takes the network at its word."""

import html
import re
import runpy
from dataclasses import replace

import numpy as np
import pandas as pd
import pypsa
import pytest

import gridfold
from gridfold._base.errors import InfeasibleStudy
from gridfold._base.paths import workflow_root
from gridfold._base.pickles import load
from gridfold._report.building import what_to_build
from gridfold._report.outlines import outlines_within
from gridfold._report.plot_data import plot_data_of
from gridfold._report.plots import plan_charts
from gridfold._report.prices import market_value_table
from gridfold._report.report import render
from gridfold._report.totals import cost_table
from gridfold._system.capacities import apply_capacities

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning")


def rows_of(table):
    return {row[0]: dict(zip(table.header, row, strict=True)) for row in table.rows}


def words(page):
    return html.unescape(page.partition('<script id="chart-data"')[0])


def test_the_caption_of_the_costs_counts_what_exists(sectors):
    plan, _, charts = sectors
    assert "not counted" not in charts["costs"].caption
    # 100 MW of wind stand at each node, at 600 EUR each, and the line's 50 MW cost 100 EUR each.
    assert "125,000 EUR" in charts["costs"].caption
    assert f"{100 * 125_000 / plan.summary['cost']:.2g} %" in charts["costs"].caption


def test_carbon_is_in_tonnes_and_the_atmosphere_is_nothing_to_build(sectors):
    plan, plot_data, charts = sectors
    rows = rows_of(what_to_build(plot_data)[0])
    assert re.fullmatch(r"[\d.]+ k?t", rows["CO2 stored"]["In all"])
    assert not [name for name in rows if "atmosphere" in name or name in ("CO2 store", "gas")]
    assert "CO2 store" not in [panel.title for panel in charts["storage"].views[""]]
    assert plan.capacities.set_index("name").at["co2 stored", "unit"] == "t"


def test_names_colours_and_a_converters_output(sectors):
    plan, plot_data, _ = sectors
    rows, links = rows_of(what_to_build(plot_data)[0]), plan.network.links
    assert plot_data.colours["Onshore Wind"] == "#235ebc"
    assert re.fullmatch("#[0-9a-f]{6}", plot_data.colours["heat pump"])
    size = links.p_nom_opt[links.carrier == "heat_pump"].sum()
    assert rows["heat pump"]["Its output"] == f"{3 * size:.3g} MW"


def test_each_asset_stands_at_the_location_of_its_bus(sectors):
    plan, plot_data, charts = sectors
    places = plan.capacities.set_index("name")[["node", "to"]].T.to_dict("list")
    assert places["Lyon CCGT"] == places["Lyon water tank"] == ["Lyon", ""]
    assert places["EU gas"] == ["EU", ""]
    assert places["tie"] == ["Lyon", "Paris"]
    assert set(plot_data.assets.query("technology == 'Gas plant'")["node"]) == {"Lyon", "Paris"}
    for panel in charts["capacities"].views[""]:
        assert set(panel.x) <= {"Lyon", "Paris", "EU"}
    (drawn,) = charts["network"].views[""]
    assert {label.text for label in drawn.labels if not label.small} == {"", "Lyon", "Paris"}
    assert "Natural Earth" in charts["network"].caption


@pytest.mark.parametrize(("back", "counted"), [(30.0, "30 MW"), (10.0, "40 MW")])
def test_the_way_back_of_a_two_way_link_is_not_counted_again(back, counted):
    n = pypsa.Network(snapshots=pd.date_range("2019", periods=4, freq="h"))
    n.add("Bus", ["north", "south"], carrier="AC")
    n.add("Bus", "EU oil", carrier="oil", location="EU")
    n.add("Store", "tank", bus="EU oil", e_nom_extendable=True, capital_cost=1)
    n.add("Generator", "plant", bus="north", p_nom_extendable=True, capital_cost=5)
    n.add("Load", "town", bus="south", p_set=20.0)
    ends = {"bus0": ["north", "south"], "bus1": ["south", "north"]}
    n.add("Link", ["tie-2030", "tie-reversed-2030"], carrier="DC", p_nom=[30.0, back], **ends)
    plan = gridfold.plan(n)
    plot_data = plot_data_of(plan.network, plan.summary, plan.convergence)
    assert rows_of(what_to_build(plot_data)[0])["DC link"]["In all"] == counted
    charts = plan_charts(plot_data)
    (drawn,) = charts["network"].views[""]
    assert [label.text for label in drawn.labels if label.small] == [counted]
    # The tank is not built, so the caption does not send the reader to look for it.
    assert "EU" not in charts["capacities"].caption


@pytest.mark.parametrize(("dispatch", "is_said"), [("rough", True), ("clean", False)])
def test_tiny_sizes_of_a_rough_plan_are_called_traces(sectors, dispatch, is_said):
    plot_data = sectors[1]
    assets = plot_data.assets.copy()
    largest = assets.loc[assets["planner_unit"] == "MW", "added"].max()
    assets.loc[assets["technology"] == "heat pump", ["added", "total"]] = 1e-5 * largest
    changed = replace(plot_data, assets=assets, summary=plot_data.summary | {"dispatch": dispatch})
    assert ("traces" in what_to_build(changed)[0].note) == is_said


def test_the_rent_has_a_link_of_unlimited_capacity_and_none_that_is_not_there():
    n = pypsa.Network(snapshots=pd.date_range("2019", periods=4, freq="h"))
    n.add("Bus", ["a", "b", "c"], carrier="AC")
    n.add("Generator", "plant", bus="a", p_nom_extendable=True, capital_cost=5)
    n.add("Load", "town", bus="b", p_set=20.0)
    n.add("Link", "free", bus0="a", bus1="b", carrier="DC", p_nom=np.inf, marginal_cost=3.0)
    n.add("Link", "planned", bus0="a", bus1="c", carrier="DC", p_nom=0.0)
    plan = gridfold.plan(n)
    charts = plan_charts(plot_data_of(plan.network, plan.summary, plan.convergence))
    (routes,) = charts["congestion_rent"].views[""]
    assert list(routes.x) == ["a \N{EN DASH} b"]
    assert routes.traces[0].values == pytest.approx([4 * 20 * 3.0], rel=1e-4)


def test_a_table_of_an_earlier_release_still_finds_its_assets(sectors, tmp_path):
    plan = sectors[0]
    network = plan.network.copy()
    buses = pd.concat([network.links.bus0, network.lines.bus0])
    table = plan.capacities[["component", "name", "technology", "total"]].copy()
    table["node"] = table["name"].map(pd.concat([buses, network.stores.bus.drop_duplicates()]))
    table["unit"] = table["component"].map({"Store": "MWh", "Line": "MVA"}).fillna("MW")
    table.loc[table["component"] == "Store", "name"] = ""
    table.to_csv(tmp_path / "old.csv", index=False)
    apply_capacities(network, tmp_path / "old.csv")
    built = plan.network.stores.query("e_nom_extendable")["e_nom_opt"]
    assert network.stores.e_nom_max[built.index].to_numpy() == pytest.approx(built)


def test_the_caption_of_the_prices_follows_the_summary(sectors):
    plan, _, charts = sectors
    assert charts["prices"].caption.startswith("Each hour has its own price")
    merged = plot_data_of(plan.network, plan.summary | {"prices": "merged"}, plan.convergence)
    assert plan_charts(merged)["prices"].caption.startswith("Prices are merged")


def test_curves_break_at_gaps_and_the_hardest_week_spans_none(sectors):
    chart = sectors[2]["dispatch"]
    assert (chart.title, chart.unzoomed[0]) == (
        "Dispatch in the hardest 48 hours",
        "Dispatch over all 96 hours",
    )
    panel = chart.views["all nodes"][0]
    assert all(np.flatnonzero(np.isnan(t.values)).tolist() == [48, 49] for t in panel.traces)
    assert panel.window in ((0, 47), (50, 97))
    assert np.isnan(sectors[2]["storage"].views[""][0].traces[0].values).sum() == 2


def assert_totals_agree(plan, plot_data, charts):
    n, cost = plan.network, plan.summary["cost"]
    statistics, costs = n.statistics, cost_table(plot_data)
    assert costs.sum().sum() == pytest.approx(cost)
    assert costs["running"].sum() == pytest.approx(statistics.opex(round=9).sum())
    assert costs["capital"].sum() == pytest.approx(statistics.capex(round=9).sum())
    # An existing plant that the plan closes costs nothing.
    both = [own(groupby=False, round=9) for own in (statistics.installed_capex, statistics.capex)]
    kept = pd.concat(both, axis=1).fillna(0.0).min(axis=1).sum()
    assert plot_data.assets["sunk"].sum() == pytest.approx(kept)
    for panel in charts["costs"].views[""]:
        assert sum(trace.values.sum() for trace in panel.traces) == pytest.approx(cost, rel=1e-4)

    electric = ["AC", "low voltage"]
    balance = statistics.energy_balance(nice_names=False, round=9)
    theirs = balance.groupby(["bus_carrier", "component", "carrier"]).sum()
    panels = {panel.title.lower(): panel for panel in charts["carrier_balance"].views[""]}
    for carrier in n.loads.bus.map(n.buses.carrier).unique():
        name = "electricity" if carrier in electric else carrier.replace("H2", "hydrogen")
        bars = pd.Series(panels[name.lower()].traces[0].values, panels[name.lower()].x)
        assert bars["demand"] == pytest.approx(theirs[carrier]["Load"].sum())
        assert bars.sum() == pytest.approx(0, abs=1e-4 * bars.abs().max())
    demand = -balance["Load"].sum()
    assert plot_data.bills["demand"].sum() == pytest.approx(demand)

    plants = plot_data.assets.query("kind == 'variable'")
    by_name = n.carriers.nice_name.replace("", None).fillna(n.carriers.index.to_series())
    curtailed = statistics.curtailment(components="Generator", nice_names=False, drop_zero=False)
    sizes = statistics.optimal_capacity(components="Generator", nice_names=False, drop_zero=False)
    for name, own in plants.groupby("technology"):
        (carrier,) = by_name.index[by_name == name]
        assert own["curtailed"].sum() == pytest.approx(curtailed[carrier], abs=1e-3)
        assert own["total"].sum() == pytest.approx(sizes[carrier], abs=1e-3)
    values = statistics.market_value(components="Generator", nice_names=False, round=9)
    ours = market_value_table(plot_data).query("technology in @plants.technology")
    assert len(ours)
    for row in ours.itertuples():
        assert row.value == pytest.approx(values[by_name.index[by_name == row.technology][0]])

    rent = statistics.revenue(components="Line", round=9).sum()
    ours = plot_data.assets.query("technology == 'AC line'")["rent"].sum()
    assert ours == pytest.approx(rent) and rent > 0
    (cap,), limit = plot_data.caps.itertuples(), n.global_constraints.iloc[0]
    assert (cap.allowed, cap.price) == (limit.constant, pytest.approx(-limit.mu))
    assert cap.counted == pytest.approx(limit.constant) and cap.price > 0
    assert plot_data.emissions["co2"].sum() == pytest.approx(
        n.stores_t.e["co2 atmosphere"].iloc[-1]
    )


def test_every_total_agrees_with_pypsas_statistics(sectors):
    assert_totals_agree(*sectors)
    text = words(render(*sectors[1:], {"name": "sectors"}))
    assert "Emissions against the cap" in text and "at a CO2 price of" in text


@pytest.mark.first(0)
def test_every_total_of_ten_nodes_with_all_sectors_agrees_too(shared, tmp_path, run):
    tool = shared / "tools/sector.py"
    runpy.run_path(str(tool))["sector"](10, 24).export_to_netcdf(tmp_path / "n.nc")
    options = f"transmission_losses: 2, extra_functionality: '{tool}'"
    (tmp_path / "s.yaml").write_text(f"name: s\nnetwork: {{file: n.nc, {options}}}\n")
    run(tmp_path, "gridfold", "run", "s.yaml", "plots")
    plot_data, charts = load(tmp_path / "results/s/work/charts.pickle")
    network = pypsa.Network(tmp_path / "results/s/network.nc")
    assert_totals_agree(gridfold.Plan(plot_data.summary, None, None, network), plot_data, charts)
    assert len(what_to_build(plot_data)[0].rows) == 20

    steps = plot_data.iterations["iteration"].tolist()
    assert steps == list(range(1, plot_data.convergence["solver_iterations"].sum() + 1))


def test_the_outlines_hold_land_and_not_sea():
    from matplotlib.path import Path

    def is_land(longitude, latitude):
        point = np.array([longitude, latitude])
        return any(
            Path(ring).contains_point(point) for ring in outlines_within(point - 5, point + 5)
        )

    # Paris, Denver and Chukotka, and then the Bay of Biscay and the Bering Sea.
    assert all(is_land(*place) for place in ((2.35, 48.86), (-105, 39.7), (-177, 67)))
    assert not any(is_land(*place) for place in ((-4, 45), (-177, 58)))


def test_no_node_lacks_more_than_its_own_demand():
    study = workflow_root() / "config/starter.yaml"
    limits = {name: {"max_capacity": 10} for name in ("solar", "wind", "electrolyser")}
    changes = {"technologies": limits, "scenarios": {"train": 1, "hours": 48}}
    changes["demand"] = {"electricity": {"FR": 100, "DE": 100, "BNL": 100}, "margin": 0}
    with pytest.raises(InfeasibleStudy) as raised:
        gridfold.plan(study, changes)
    lacking = re.findall(r"electricity at \w+ falls short by ([\d,]+) MWh", str(raised.value))
    assert len(lacking) == 3 and all(int(one.replace(",", "")) <= 4800 for one in lacking)
    assert "hydrogen at DE falls short" in str(raised.value)


@pytest.mark.parametrize("options", [{}, {"assign_all_duals": True}])
def test_a_shortfall_over_long_snapshots_is_energy(options):
    n = pypsa.Network(snapshots=range(4))
    n.snapshot_weightings.loc[:, :] = 3.0
    n.add("Bus", "town")
    n.add("Load", "homes", bus="town", p_set=10)
    n.add("Generator", "gas", bus="town", p_nom=6, marginal_cost=50)
    gridfold.optimize(n, **options)
    assert "falls short by 48 MWh, within 4 of 4 snapshots" in n.meta["gridfold"]["notes"][0]
