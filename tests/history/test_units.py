"""Units wherever a file states them, and energy over the true length of its interval."""

from pathlib import Path
from typing import get_args

import numpy as np
import pandas as pd
import pytest

from gridfold._base.errors import GridfoldError
from gridfold._config.history import Unit
from gridfold._history.unit_names import parse_unit


def steady(title, value, freq="15min", days=2):
    time = pd.date_range(
        "2023-01-01", periods=days * pd.Timedelta("1D") // pd.Timedelta(freq), freq=freq
    )
    return pd.DataFrame({title: value}, time.rename("time"))


@pytest.mark.parametrize(
    ("title", "megawatts"),
    [
        ("ConsumptionkWh", 4e-3),
        ("CONSUMPTIONKWH", 4e-3),
        ("consumptionk_wh", 4e-3),
        ("grossconsumptionmwh", 4),
        ("kWhDelivered", 4e-3),
        ("MWh_load", 4),
        ("NetGWhSupplied", 4e3),
        ("AvgkWSite", 1e-3),
        ("load_kw_avg", 1e-3),
        ("LOADGW", 1e3),
        ("Netzlast [MWh] Originalauflösungen", 4),
        ("Load in GW, actual", 1e3),
        ("Load (MW·h)", 4),
        ("Demand, megawatt-hours", 4),
        ("Demand megawatthours", 4),
        ("Demand (1000 MWh)", 4e3),
        ("SystemWh", 4e-6),
        ("DemandTWh", 4e6),
        ("Power_W", 1e-6),
        ("Load [MWh/h]", 1),
        ("Load [GWh/day]", 1e3 / 24),
        ("Load kWh per 15 min", 4e-3),
        ("SitesGe50kW_MWh", 4),
        ("Zone1kW", 1e-3),
        ("Load 2023 GW", 1e3),
        ("KW Nord [MW]", 1),
        ("Load at 50% growth", 1),
        ("Gwynedd", 1),
        ("BKW", 1),
        ("Load W Texas", 1),
    ],
)
def test_a_unit_anywhere_in_the_name(read, title, megawatts):
    steady(title, 1).to_csv("load.csv")
    values = read({"load": {"A": "load.csv"}}, ["A"], hours=48).values("load", "A")
    np.testing.assert_allclose(values, np.full(48, megawatts))


def test_a_node_may_be_named_like_a_unit(read):
    steady("KW", 5).assign(load_GW=6, MW_kW=7000, load_W=8).to_csv("load.csv")
    result = read({"load": "load.csv"}, ["KW", "GW", "MW", "W"], hours=48)
    np.testing.assert_allclose(result.dataset["load"][0, 0], [5, 6, 7, 8])


@pytest.mark.parametrize(
    ("title", "value", "capacity"),
    [("PV 5kW", 0.4, None), ("Yield kWh/kWp", 0.1, None), ("SolarPowerGe40kW_MWh", 10, 100)],
)
def test_the_size_of_a_plant_is_no_unit(read, title, value, capacity):
    steady(title, value).to_csv("pv.csv")
    source = {"file": "pv.csv", "capacity": capacity}
    np.testing.assert_allclose(read({"pv": {"FR": source}}, hours=48).values("pv", "FR"), 0.4)


def test_glued_names_choose_the_column(read):
    table = steady("SolarPowerMWh", 5).assign(GrossConsumptionMWh=500, PriceEURperMWh=90)
    table.to_csv("all.csv")
    np.testing.assert_allclose(read({"load": "all.csv"}, hours=48).values("load", "FR"), 2000)


def test_a_unit_outside_the_name(read):
    table = steady("FR", 250)
    Path("above.csv").write_text("Unit: MWh\n" + table.to_csv())
    table.assign(**{"value-units": "megawatthours"}).to_csv("beside.csv")
    for name in ("above.csv", "beside.csv"):
        np.testing.assert_allclose(read({"load": name}, hours=48).values("load", "FR"), 1000)
    Path("title.csv").write_text("Consumption in kWh\n" + table.to_csv())
    assert [one.level for one in read({"load": "title.csv"}, hours=48).of("unit")] == ["warning"]


def test_every_unit_of_the_config_is_known():
    names = [parse_unit(unit).name for unit in get_args(Unit)]
    assert names == [unit.replace("_", " ") for unit in get_args(Unit)]


@pytest.mark.parametrize("title", ["FR [t]", "FR H2 t/d demand"])
def test_hydrogen_by_the_day(read, title):
    steady(title, 24, "1D").to_csv("h2.csv")
    np.testing.assert_allclose(read({"h2": {"FR": "h2.csv"}}, hours=48).values("h2", "FR"), 1000)


@pytest.mark.parametrize("title", ["FR kWh or MW", "FR [m³/s]"])
def test_an_unclear_unit_names_its_setting(read, title):
    steady(title, 250).to_csv("load.csv")
    with pytest.raises(GridfoldError, match=r"load\.csv, column 'FR.*`unit`"):
        read({"load": "load.csv"}, hours=48)
    result = read({"load": {"file": "load.csv", "unit": "MWh"}}, hours=48)
    np.testing.assert_allclose(result.values("load", "FR"), 1000)


@pytest.mark.parametrize("point", ["start", "end"])
@pytest.mark.parametrize(
    "absent",
    [
        [41, 43, 45, 47],
        [1, 3, 5],
        [-2, -4, -6],
        [41, 42, 44, 45, 47, 49, 51, 52, 53, 55, 56, 57],
        range(21, 150, 2),
        np.flatnonzero(np.random.default_rng(0).random(188) < 0.5) + 2,
    ],
)
def test_absent_rows_do_not_stretch_their_neighbours(read, absent, point):
    table = steady("load [MWh]", 250).shift(int(point == "end"), freq="15min")
    table.drop(table.index[list(absent)]).to_csv("load.csv")
    result = read({"load": "load.csv"}, hours=48, timestamps=point)
    np.testing.assert_allclose(result.values("load", "FR"), np.full(48, 1000))
    assert {one.level for one in result.of("gap")} == {"repair"}


@pytest.mark.parametrize("hours", [3, 30])
def test_energy_that_grows_with_the_step_is_a_change_of_step(read, load, hours):
    hourly = load(periods=hours)
    quarters = load(hourly.index[-1] + pd.Timedelta("1h"), 4 * (60 - hours), "15min")
    pd.concat([hourly, quarters / 4]).to_csv("load.csv", header=["FR [MWh]"])
    truth = pd.concat([hourly, quarters]).FR.resample("h").mean()
    result = read({"load": "load.csv"}, hours=60)
    np.testing.assert_allclose(result.values("load", "FR"), truth)
    assert not result.of("gap")


def test_an_unclear_step_is_settled_by_its_setting_or_by_the_rows(read):
    table = steady("load [MWh]", 250, days=3)
    table = table.drop(table.index[97::2])
    table.to_csv("load.csv")
    with pytest.raises(GridfoldError, match=r"30 minutes apart, not 15.*`step_minutes: 15`"):
        read({"load": "load.csv"}, hours=72)
    with pytest.raises(GridfoldError, match=r"15 minutes apart, and `step_minutes` is 30"):
        read({"load": {"file": "load.csv", "step_minutes": 30}}, hours=72)
    end = table.index + pd.Timedelta("15min")
    table.assign(end=end).to_csv("ends.csv")
    table.set_axis(table.index.astype(str) + " - " + end.astype(str)).to_csv("spans.csv")
    for source in ({"file": "load.csv", "step_minutes": 15}, "ends.csv", "spans.csv"):
        values = read({"load": source}, hours=72).values("load", "FR")
        np.testing.assert_allclose(values, np.full(72, 1000))


MONTH_STAMPS = {
    "first day": lambda b: {"date": b[:-1].date},
    "last day": lambda b: {"date": (b[1:] - pd.Timedelta("12h")).date},
    "middle": lambda b: {"date": (b[:-1] + pd.Timedelta("14D")).date},
    "year and month": lambda b: {"month": b[:-1].strftime("%Y-%m")},
    "name": lambda b: {"month": b[:-1].strftime("%B %Y")},
    "spreadsheet": lambda b: {"Month": b[:-1].strftime("%b-%y")},
    "number": lambda b: {"Month": b[:-1].strftime("%Y%m")},
    "columns": lambda b: {"Year": b[:-1].year, "Month": b[:-1].month},
    "month ending": lambda b: {"Month ending": (b[1:] - pd.Timedelta("12h")).date},
    "in UTC": lambda b: {"time": b[:-1].tz_convert("UTC")},
}


@pytest.mark.parametrize("how", MONTH_STAMPS)
@pytest.mark.parametrize(("year", "zone"), [(2023, "UTC"), (2024, "Europe/Oslo")])
def test_energy_per_month(read, how, year, zone):
    bounds = pd.date_range(str(year), periods=13, freq="MS", tz=zone)
    energy = 100 * (bounds[1:] - bounds[:-1]) / pd.Timedelta("1h")
    pd.DataFrame({**MONTH_STAMPS[how](bounds), "FR [MWh]": energy}).to_csv("a.csv", index=False)
    result = read({"inflow": "a.csv"}, time_zone=zone)
    np.testing.assert_allclose(result.values("inflow", "FR"), np.full(8760, 100))
    assert len(result.of("gap")) == (zone != "UTC")


def test_power_per_month_changes_on_the_first(read):
    months = pd.date_range("2023", periods=12, freq="MS", name="date")
    pd.DataFrame({"FR [MW]": months.month}, months).to_csv("inflow.csv")
    values = read({"inflow": "inflow.csv"}).values("inflow", "FR")
    np.testing.assert_array_equal(values, np.repeat(months.month, 24 * months.days_in_month))


@pytest.mark.parametrize("freq", ["D", "7D", "MS"])
def test_long_steps_with_absent_rows_and_clock_changes(read, freq):
    bounds = pd.date_range("2022-12-01", "2024-02-01", freq=freq, tz="Europe/Oslo")
    energy = 0.1 * (bounds[1:] - bounds[:-1]) / pd.Timedelta("1h")
    table = pd.DataFrame({"date": bounds[:-1].date, "InflowGWh": energy})
    after_change = bounds.searchsorted(pd.Timestamp("2023-03-26 12:00Z"))
    table.drop([after_change, after_change + 2]).to_csv("inflow.csv", index=False)
    result = read({"inflow": "inflow.csv"}, time_zone="Europe/Oslo", max_gap_hours=744)
    np.testing.assert_allclose(result.values("inflow", "FR", 2023), np.full(8760, 100))
    assert [one.level for one in result.of("gap")].count("repair") == 2
