"""Times that mark ends, numbered periods, and years without 29 February."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from gridfold._base.errors import GridfoldError

HOUR = pd.Timedelta("1h")


def numbered(truth, zone, first=1):
    """Local dates, and the periods of each counted from midnight."""
    local = truth.index.tz_localize("UTC").tz_convert(zone)
    number = truth.groupby(local.date).cumcount().to_numpy() + first
    return pd.DataFrame({"Date": local.date, "number": number, "FR": truth.to_numpy()})


ENDS = {
    "EIA's balance": lambda t: {
        "Data Date": t.strftime("%m/%d/%Y"),
        "Hour Number": t.hour + 1,
        "Local Time at End of Hour": t - 4 * HOUR,
        "UTC Time at End of Hour": (t + HOUR).strftime("%m/%d/%Y %I:%M:%S %p"),
    },
    "EIA's interface": lambda t: {"period": (t + HOUR).strftime("%Y-%m-%dT%H"), "respondent": "FR"},
    "central": lambda t: {"Hour Ending": (t - 5 * HOUR).strftime("%m/%d/%Y %I %p CST")},
    "zone in the name": lambda t: {"HourEnding (EST)": t - 4 * HOUR},
    "glued": lambda t: {"INTERVALENDTIME_GMT": t + HOUR},
    "local start": lambda t: {"local start": t + 3 * HOUR, "datetime_ending_utc": t + HOUR},
    "clock": lambda t: {"Date": t.date, "To": (t + HOUR).strftime("%H:%M")},
    "closing midnight": lambda t: {"Date": t.date, "Time": (t + HOUR).strftime("%H:%M")},
    "both clocks": lambda t: {
        "Date": t.date,
        "End": (t + HOUR).strftime("%H:%M"),
        "Start": t.strftime("%H:%M"),
    },
    "no end": lambda t: {"Time, converted to UTC": t},
    "spans": lambda t: {"Date": t.date, "Hours": t.strftime("%H - ") + (t + HOUR).strftime("%H")},
    "HE": lambda t: {"Date": t.date, "HE": t.hour + 1},
}


@pytest.mark.parametrize("how", ENDS)
def test_the_file_says_whether_times_mark_the_end(read, load, how):
    truth = load(periods=336)
    table = pd.DataFrame(ENDS[how](truth.index), truth.index).join(truth)
    table.to_csv("load.csv", index=False)
    np.testing.assert_array_equal(
        read({"load": "load.csv"}, hours=336).values("load", "FR"), truth.FR
    )


def test_a_title_may_say_so_and_the_source_overrides_it(read, load):
    truth = load(periods=48)
    Path("load.csv").write_text("Times are hour ending\n" + truth.to_csv())
    assert read({"load": "load.csv"}, hours=47).values("load", "FR", 2021)[0] == truth.FR.iloc[1]
    source = {"file": "load.csv", "timestamps": "start"}
    np.testing.assert_array_equal(read({"load": source}, hours=48).values("load", "FR"), truth.FR)


def test_an_unclear_clock_names_its_setting(read, load):
    truth = load(periods=48)
    truth.shift(freq=8 * HOUR).to_csv("china.csv", date_format="%Y-%m-%d %H:%M CST")
    with pytest.raises(GridfoldError, match=r"CST does not tell.*`time_zone`"):
        read({"load": "china.csv"}, hours=48)
    result = read({"load": "china.csv"}, hours=48, time_zone="Asia/Shanghai")
    np.testing.assert_array_equal(result.values("load", "FR"), truth.FR)
    truth.to_csv("local.csv", index_label="Local time")
    assert read({"load": "local.csv"}, hours=48).of("time_zone")[0].level == "warning"


@pytest.mark.parametrize(
    ("title", "zone", "step", "first"),
    [
        ("SETTLEMENT_PERIOD", "Europe/London", 30, 1),
        ("Hour", "Europe/Rome", 60, 1),
        ("Hour", "America/New_York", 60, 0),
        ("Periodo", "Europe/Madrid", 15, 1),
        ("TradingPeriod", "Pacific/Auckland", 30, 1),
        ("Godzina", "Europe/Warsaw", 60, 1),
        ("Hora", "America/Santiago", 60, 1),
    ],
)
def test_numbered_periods_through_both_clock_changes(read, load, title, zone, step, first):
    start = pd.Timestamp("2020-12-31", tz=zone).tz_convert(None)
    truth = load(start, 367 * 1440 // step, f"{step}min").FR
    numbered(truth, zone, first).rename(columns={"number": title}).to_csv("a.csv", index=False)
    result = read({"load": {"file": "a.csv", "time_zone": zone}})
    np.testing.assert_allclose(result.values("load", "FR"), truth["2021"].resample("h").mean())
    assert not result.of("gap")
    with pytest.raises(
        GridfoldError, match=r"row \d+.*2021-\d\d-\d\d has \d+ periods.*`time_zone`"
    ):
        read({"load": "a.csv"})


@pytest.mark.parametrize("skipped", [2, 3])
def test_hours_that_are_named_after_the_clock(read, load, skipped):
    """Spring skips a number, and autumn has one twice."""
    truth = load("2020-12-31 06:00", 367 * 24).FR
    local = truth.index.tz_localize("UTC").tz_convert("America/Chicago")
    table = pd.DataFrame({"Date": local.date, "Hour Ending": local.hour + 1, "FR": truth})
    table.loc["2021-03-14 07:00", "Hour Ending"] = 5 - skipped
    table.to_csv("load.csv", index=False)
    result = read({"load": "load.csv"}, time_zone="America/Chicago")
    np.testing.assert_array_equal(result.values("load", "FR"), truth["2021"])


def test_periods_in_any_order_beside_a_date_in_parts(read, load):
    truth = load(periods=96, freq="30min").FR
    table = numbered(truth, "UTC").rename(columns={"number": "Period"})
    table = table.drop(columns="Date").assign(Year=2021, Month=1, Day=truth.index.day)
    table.sample(frac=1, random_state=0).to_csv("load.csv", index=False)
    result = read({"load": "load.csv"}, hours=48)
    np.testing.assert_allclose(result.values("load", "FR"), truth.resample("h").mean())
    assert "`time_zone`" in result.of("time_zone")[0].message


def test_an_hour_and_its_quarter(read, load):
    truth = load(periods=192, freq="15min")
    time = truth.index
    table = truth.assign(Date=time.date, Hour=time.hour + 1, Interval=time.minute // 15 + 1)
    table.to_csv("load.csv", index=False)
    result = read({"load": "load.csv"}, hours=48)
    np.testing.assert_allclose(result.values("load", "FR"), truth.FR.resample("h").mean())


def test_periods_that_tell_neither_their_column_nor_their_length(read, load):
    truth = load(periods=20, freq="30min").FR
    numbered(truth, "UTC").to_csv("load.csv", index=False)
    source = {"file": "load.csv", "time_zone": "UTC"}
    with pytest.raises(GridfoldError, match="`period_column`"):
        read({"load": source}, hours=10)
    source["period_column"] = "number"
    with pytest.raises(GridfoldError, match=r"run up to 20.*`step_minutes`"):
        read({"load": source}, hours=10)
    result = read({"load": {**source, "step_minutes": 30}}, hours=10)
    np.testing.assert_allclose(result.values("load", "FR"), truth.resample("h").mean())


@pytest.mark.parametrize("zone", ["Pacific/Auckland", "America/Los_Angeles", "Asia/Kolkata"])
@pytest.mark.parametrize("point", ["start", "end"])
def test_no_29_february_on_a_local_clock(read, load, zone, point):
    """The result is that of the same rows in a year that has no such day."""
    table = load("2022-12-31", 65 * 24)
    table.to_csv("common.csv")
    table.set_axis(table.index + pd.DateOffset(years=1)).to_csv("leap.csv")
    common, leap = (
        read({"load": name}, hours=1500, time_zone=zone, timestamps=point)
        for name in ("common.csv", "leap.csv")
    )
    np.testing.assert_allclose(leap.values("load", "FR"), common.values("load", "FR"))
    assert not leap.of("gap")
