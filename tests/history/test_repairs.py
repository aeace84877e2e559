"""Clocks, steps, leap days, gaps, outliers and the sun."""

import numpy as np
import pandas as pd
import pytest

from gridfold._base.errors import GridfoldError
from gridfold._config.system import Position
from gridfold._history.quality import summary_lines, write_findings


def on_clock(table, zone):
    return table.tz_localize("UTC").tz_convert(zone).tz_localize(None)


def sunshine(node="FR"):
    time = pd.date_range("2021-01-01", periods=8760, freq="h", name="time")
    height = -np.cos((time.hour.to_numpy() + 0.5) / 24 * 2 * np.pi)
    return pd.DataFrame({node: height.clip(0).round(3) * 0.8}, time)


@pytest.mark.parametrize("zone", ["Europe/Paris", "America/New_York", "Australia/Sydney"])
@pytest.mark.parametrize("order", [1, -1])
def test_both_clock_changes(read, load, zone, order):
    table = load()
    on_clock(table, zone)[::order].to_csv("load.csv")
    with pytest.raises(GridfoldError, match="`time_zone`"):
        read({"load": "load.csv"})
    result = read({"load": {"file": "load.csv", "time_zone": zone}}, time_zone="UTC+03:00")
    np.testing.assert_array_equal(result.values("load", "FR"), table.FR)


@pytest.mark.parametrize("clock_first", [True, False])
def test_times_that_mark_the_end_of_the_hour(read, load, clock_first):
    table = load()
    hour = pd.Timedelta(hours=1)
    if clock_first:
        on_clock(table, "Europe/Paris").shift(freq=hour).to_csv("load.csv")
    else:
        on_clock(table.shift(freq=hour), "Europe/Paris").to_csv("load.csv")
    result = read({"load": "load.csv"}, time_zone="Europe/Paris", timestamps="end")
    np.testing.assert_array_equal(result.values("load", "FR"), table.FR)


def test_a_local_year_gives_that_year_whatever_the_gap_limit(read, load):
    table = load()
    table.to_csv("load.csv")
    result = read({"load": "load.csv"}, time_zone="UTC-08:00", max_gap_hours=0, years=[2021])
    values = result.values("load", "FR")
    np.testing.assert_array_equal(values[8:], table.FR[:-8])
    np.testing.assert_allclose(values[:8], table.FR[16:24], rtol=0.04)
    assert list(result.dataset.year) == [2021]


def test_a_half_hour_zone_shares_each_reading_between_two_hours(read, load):
    table = load(periods=72)
    table.to_csv("load.csv")
    values = read({"load": "load.csv"}, hours=48, time_zone="Asia/Kolkata").values("load", "FR")
    np.testing.assert_allclose(values[:48], table.FR.rolling(2).mean()[6:54])


def test_mixed_steps_are_weighted_by_time(read, load):
    parts = [("2021-01-01", 24, "h"), ("2021-01-02", 96, "15min"), ("2021-01-03", 48, "30min")]
    table = pd.concat([load(*part) for part in [*parts, ("2021-01-04", 24, "h")]])
    table.drop(table["2021-01-02 05:00":"2021-01-02 05:45"].index).to_csv("load.csv")
    truth = table.FR.resample("h").mean().to_numpy(copy=True)
    truth[29] = (truth[28] + truth[30]) / 2
    np.testing.assert_allclose(read({"load": "load.csv"}, hours=96).values("load", "FR"), truth)


def test_days_and_weeks_suit_an_inflow_but_not_a_load(read):
    weeks = pd.date_range("2021-01-01", periods=52, freq="7D", name="date")
    pd.DataFrame({"FR [GWh]": np.arange(52) * 168.0}, weeks).to_csv("weeks.csv")
    values = read({"inflow": "weeks.csv"}, max_gap_hours=24).values("inflow", "FR")
    np.testing.assert_allclose(values[:-24], np.repeat(np.arange(52) * 1000, 168))
    with pytest.raises(GridfoldError, match="168 hours apart"):
        read({"load": "weeks.csv"})


@pytest.mark.parametrize("has_leap_day", [True, False])
def test_a_leap_year_has_8760_hours(read, load, has_leap_day):
    table = load("2024-01-01", 8784)
    truth = table.drop(table.loc["2024-02-29"].index)
    (table if has_leap_day else truth).to_csv("load.csv")
    result = read({"load": "load.csv"})
    np.testing.assert_array_equal(result.values("load", "FR"), truth.FR)
    assert [one.issue for one in result.findings] == ["leap_day"] * has_leap_day


def test_short_gaps_keep_the_shape_of_the_day(read, load):
    for name, table, tolerance in (("load", load(), 0.03), ("solar", sunshine(), 0)):
        table.drop(table["2021-06-01 08:00":"2021-06-01 19:00"].index).to_csv("gap.csv")
        result = read({name: "gap.csv"})
        np.testing.assert_allclose(result.values(name, "FR"), table.FR, rtol=tolerance)
        assert [one[:2] + one[4:6] for one in result.findings] == [
            ("repair", "gap", "2021-06-01 08:00", "2021-06-01 20:00")
        ]


def test_a_long_gap_stops_only_a_study_that_needs_its_year(read, load):
    table = load(periods=2 * 8760)
    table.drop(table["2022-06-01 08:00":"2022-06-01 20:00"].index).to_csv("load.csv")
    result = read({"load": "load.csv"})
    assert list(result.dataset.year) == [2021]
    assert "2022 was left out" in result.of("partial_year")[0].message
    with pytest.raises(GridfoldError, match=r"2022-06-01 08:00 to 2022-06-01 21:00 UTC \(13 h\)"):
        read({"load": "load.csv"}, years=[2021, 2022])
    with pytest.raises(GridfoldError, match=r"lacks the year 1999\. Its whole years: 2021\."):
        read({"load": "load.csv"}, years=[1999])
    assert list(read({"load": "load.csv"}, max_gap_hours=13).dataset.year) == [2021, 2022]


def test_series_may_cover_different_years(read, load):
    load("2019-01-01").to_csv("load.csv")
    sunshine().to_csv("roof.csv")
    dataset = read({"load": "load.csv", "roof": "roof.csv"}).dataset
    assert list(dataset.year) == [2019, 2021]
    assert dataset["load"].notnull().all(["hour", "node"]).values.tolist() == [True, False]
    assert dataset["roof"].isnull().all(["hour", "node"]).values.tolist() == [True, False]


@pytest.mark.parametrize("start", ["2020-10-01", "2019-10-01"])
def test_twelve_months_across_new_year_keep_their_weekdays(read, load, start):
    table = load(start, 366 * 24)
    table["FR"] = 50_000 + 100 * table.index.day_of_week
    table.to_csv("load.csv")
    with pytest.raises(GridfoldError, match="stitch_years"):
        read({"load": "load.csv"})
    year = int(start[:4]) + 1
    values = read({"load": "load.csv"}, stitch_years=True).values("load", "FR", year)
    autumn = pd.date_range(end=f"{year}-12-31 23:00", periods=100 * 24, freq="h")
    np.testing.assert_array_equal(values[-100 * 24 :], 50_000 + 100 * autumn.day_of_week)


@pytest.mark.parametrize("wrong", [[225_000], [85_000], [0], [-999], [5e7] * 8, [0] * 6])
def test_outliers_are_named_and_replaced(read, load, wrong):
    table = load().astype(float)
    spoilt = table.copy()
    spoilt.iloc[1000 : 1000 + len(wrong), 0] = wrong
    spoilt.to_csv("load.csv")
    result = read({"load": "load.csv"})
    assert [one.value for one in result.of("outlier")] == wrong
    assert result.of("outlier")[0].start == "2021-02-11 16:00"
    np.testing.assert_allclose(result.values("load", "FR"), table.FR, rtol=0.03)


def test_outliers_may_be_kept_or_refused(read, load):
    table = load(periods=336)
    table.iloc[100] = 225_000
    table.to_csv("load.csv")
    kept = read({"load": {"file": "load.csv", "outliers": "keep"}}, hours=336)
    np.testing.assert_array_equal(kept.values("load", "FR"), table.FR)
    assert "warning: load at FR: 225,000 at 2021-01-05 04:00 UTC" in next(
        summary_lines(kept.findings)
    )
    with pytest.raises(GridfoldError, match="225,000 at 2021-01-05 04:00 UTC"):
        read({"load": "load.csv"}, hours=336, outliers="stop")


def test_ragged_and_hand_made_loads_are_left_alone(read, load):
    table = load(nodes=["town", "shifts", "peak", "nothing"])
    table["town"] = np.random.default_rng(1).lognormal(0, 0.3, 8760)
    table["shifts"] *= table.index.day_of_week < 5
    table["peak"] = np.where(np.arange(8760) == 500, 300, 100)
    table["nothing"] = 0
    table.to_csv("load.csv")
    result = read({"load": "load.csv"}, table.columns)
    np.testing.assert_array_equal(result.dataset["load"][0], table)
    assert ("peak", "warning", 300) in [(o.node, o.level, o.value) for o in result.findings]


def test_a_profile_stays_within_0_and_1(read, load):
    table = load() / 1e5
    table.iloc[[10, 20, 30], 0] = 1.02, -0.001, 45
    table.to_csv("wind.csv")
    result = read({"wind": "wind.csv"})
    expected = [1, 0, (table.FR.iloc[29] + table.FR.iloc[31]) / 2]
    np.testing.assert_allclose(result.values("wind", "FR")[[10, 20, 30]], expected)
    assert [one.issue for one in result.findings] == ["outlier", "clipped", "gap"]


def test_roles_come_from_use_values_and_settings(read, load):
    sunshine().to_csv("sun.csv")
    (load() / 1e5).to_csv("flat.csv")
    files = {"roof": "sun.csv", "sea": "flat.csv", "run_of_river": "flat.csv", "wave": "flat.csv"}
    dataset = read({**files, "load": "flat.csv"}, roles={"wave": "other"}).dataset
    assert [dataset[name].role for name in dataset] == ["solar", "wind", "other", "other", "load"]
    with pytest.raises(GridfoldError, match=r"data.roles: there is no series 'rof'.*`roof`"):
        read(files, roles={"rof": "solar"})


def test_solar_output_at_night_points_to_the_time_zone(read, load):
    def warnings(table, history=None, **options):
        table.to_csv("solar.csv")
        result = read({"solar": "solar.csv", **(history or {})}, table.columns, **options)
        return {one.issue for one in result.findings if "`time_zone`" in one.message}

    def late(node, hours):
        return sunshine(node).transform(np.roll, shift=hours)

    assert warnings(sunshine()) == set()
    assert warnings(late("FR", 3)) == {"solar_at_night"}
    assert warnings(late("A", 12)) == {"solar_at_night"}
    assert warnings(late("A", 12), coordinates={"A": Position(lat=-37, lon=175)}) == set()
    load(nodes=["A"]).to_csv("load.csv")
    assert warnings(late("A", -5), {"load": "load.csv"}) == {"solar_at_night"}
    assert warnings(sunshine() + 0.1) == {"solar_at_night"}
    assert warnings(on_clock(sunshine(), "Europe/London")) == {"daylight_saving"}


def test_the_quality_file_is_safe_to_open(read, load):
    load(nodes=["=A1"]).drop(pd.Timestamp("2021-05-01")).to_csv("load.csv")
    write_findings(read({"load": "load.csv"}, ["=A1"]).findings, "quality.csv")
    row = pd.read_csv("quality.csv").iloc[0]
    assert (row.level, row.node, row.start, row.file) == (
        "repair",
        "'=A1",
        "2021-05-01 00:00",
        "load.csv",
    )
