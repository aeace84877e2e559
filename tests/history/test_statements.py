"""What a file says of itself is used, in any spelling, and what is not understood is a warning."""

import unicodedata
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import gridfold
from gridfold._config.load import load_study
from gridfold._interface.check import check_data
from gridfold._system.stages import history_of

UTC = pd.date_range("2022-12-30", "2023-01-15 23:00", freq="h")
LOAD = 20_000 + 100 * UTC.hour
SUN = np.maximum(np.sin((UTC.hour - 5) * np.pi / 12), 0).to_numpy().round(3)
STYLES = {
    "plain": (",", str, 0, "%Y-%m-%d"),
    "german": (";", str.upper, 1, "%d.%m.%Y"),
    "french": ("\t", str.lower, 2, "%d/%m/%Y"),
}
"""The separator, the letter case, the language of the header, and the spelling of dates."""


def stamps(day, hours=0, minutes=0):
    return (UTC + pd.Timedelta(hours=hours, minutes=minutes)).strftime(f"{day} %H:%M")


def codes(day):
    names = "LOAD_TYPE/LAST_ART/type de consommation", "POS", "MW", "GROUP/GRUPPE/groupe"
    return [], {"time UTC/Zeit UTC/date UTC": stamps(day)} | dict(
        zip(names, (1, 3.8, LOAD, 1), strict=True)
    )


def zone_column(day):
    columns = {"Time Stamp/Zeit/horodatage": stamps(day, -5), "Time Zone/Zeitzone/fuseau": "EST"}
    return [], columns | {"Name": "WEST", "Load/Last/consommation": LOAD}


def zones_under_any_name(day):
    ahead = np.where(UTC.day % 2, -4, -5)
    local = (UTC + pd.to_timedelta(ahead, "h")).strftime(f"{day} %H:%M")
    return [], {
        "time/Zeit/date": local,
        "strefa": np.where(ahead == -4, "EDT", "EST"),
        "load": LOAD,
    }


def zone_in_a_title(day):
    return [["Time zone/Zeitzone/fuseau horaire", "UTC+9"], []], {
        "time": stamps(day, 9),
        "load": LOAD,
    }


def offset_above(day):
    above = [["latitude", "utc_offset_seconds", "timezone"], ["50.0", "7200", "Europe//Berlin"], []]
    return above, {
        "time/Zeit/date": stamps(day, 3),
        "radiation (W//m²)/Strahlung (W//m²)/rayonnement (W//m²)": 1000 * SUN,
    }


def unit_of_ten_thousand(day):
    return [], {"time UTC": stamps(day), "実績(万kW)/Last (10^4 kW)/charge (x10 MW)": LOAD // 10}


def four_columns(_):
    names = "YEAR/Jahr/année", "MO/Monat/mois", "DY/Tag/jour", "HR/Stunde/heure", "SW_DWN"
    parts = UTC.year, UTC.month, UTC.day, UTC.hour, 1000 * SUN
    above = [["Dates: 12//30//2022 through 01//15//2023 in UTC"], ["SW_DWN   sunlight (Wh//m^2)"]]
    return above, dict(zip(names, parts, strict=True))


def day_of_the_year(_):
    return [], {"year": UTC.year, "DOY": UTC.day_of_year, "hour": UTC.hour, "load": LOAD}


def day_rows(day):
    hours = {f"HE{h + 1}/Stunde {h + 1}/{h:02}:00": 20_000 + 100 * h for h in range(24)}
    return [], {"Date/Datum/jour": UTC[::24].strftime(day)} | hours | {"Total load": 507_600}


def ten_past(day):
    above = [["Nominal power (kWp):/Nennleistung (kWp):/puissance nominale (kW):", "2.0"], []]
    columns = {"time/Zeit/date": stamps(day, 0, 10), "P (W)": 2000 * SUN, "T2m": 4.2}
    return above, columns


def drifting(day):
    """A spreadsheet adds 0.04168 days a row, and is eight minutes late in the end."""
    times = UTC[0] + pd.to_timedelta(0.04168 * np.arange(len(UTC)), "D")
    return [], {"time/Zeit/date": times.strftime(f"{day} %H:%M:%S"), "load": LOAD}


def write(layout, style):
    """In a name, a slash parts the languages, and two stand for one."""
    mark, case, language, day = STYLES[style]
    above, columns = layout(day)

    def said(text):
        options = text.replace("//", "\0").split("/")
        return case(options[min(language, len(options) - 1)].replace("\0", "/"))

    table = pd.DataFrame({said(name): values for name, values in columns.items()})
    head = "".join(mark.join(map(said, row)) + "\n" for row in above)
    Path("a.csv").write_text(head + table.to_csv(sep=mark, index=False), encoding="utf-8")


def warnings(result):
    return [
        one for one in result.findings if one.level == "warning" and one.issue != "partial_year"
    ]


@pytest.mark.parametrize("style", STYLES)
@pytest.mark.parametrize(
    "layout",
    [
        *(codes, zone_column, zones_under_any_name, zone_in_a_title, unit_of_ten_thousand),
        *(day_of_the_year, day_rows, drifting),
    ],
)
def test_a_load_in_each_layout(read, layout, style):
    write(layout, style)
    result = read({"load": {"WEST": "a.csv"}}, ["WEST"], hours=240, years=[2023])
    np.testing.assert_allclose(result.values("load", "WEST", 2023)[:240], LOAD[:240])
    assert warnings(result) == []


@pytest.mark.parametrize("style", STYLES)
@pytest.mark.parametrize("layout", [offset_above, four_columns, ten_past])
def test_sunlight_in_each_layout(read, layout, style):
    write(layout, style)
    source = {"file": "a.csv"} | ({} if layout is ten_past else {"capacity": 1000})
    result = read({"solar": {"site": source}}, ["site"], hours=240, years=[2023])
    np.testing.assert_allclose(result.values("solar", "site", 2023)[:240], SUN[:240], atol=1e-9)
    assert warnings(result) == []


@pytest.mark.parametrize(
    ("above", "columns", "issue", "said"),
    [
        ("", {"load (therms)": LOAD}, "unit", "'therms' is not known"),
        ("", {"load (Mio. kW)": LOAD}, "unit", "'Mio. kW' is not known"),
        ("Unit: ktoe\n", {"load": LOAD}, "unit", "'ktoe' is not known"),
        ("", {"tz": "IST", "load": LOAD}, "time_zone", "'IST', which gridfold does not know"),
        ("All times are in LST\n", {"load": LOAD}, "time_zone", "'LST', which"),
        ("", {"load": 0}, "column", "0 throughout"),
        ("", {"load_type": 2}, "column", "seems to be something else"),
    ],
)
def test_what_is_not_understood_is_a_warning(read, above, columns, issue, said):
    Path("a.csv").write_text(above + pd.DataFrame({"time": UTC} | columns).to_csv(index=False))
    (found,) = warnings(read({"load": {"A": "a.csv"}}, ["A"], hours=48))
    assert found.issue == issue and said in found.message
    Path("study.yaml").write_text(
        "{nodes: [A], history: {load: {A: a.csv}}, demand: {electricity: load}, "
        "scenarios: {source: history, train: [2023], hours: 48}}"
    )
    account = next(check_data(load_study("study.yaml"))).split("; ")
    assert issue == "column" or "not understood" in account[1 if issue == "unit" else 3]


@pytest.mark.parametrize("style", STYLES)
def test_a_date_and_a_time_of_day_in_france_are_doubted(read, style):
    write(
        lambda day: (
            [],
            {
                "Date/Datum": UTC.strftime(day),
                "Time/Uhrzeit/Heures": UTC.strftime("%H:%M"),
                "FR": LOAD,
            },
        ),
        style,
    )
    (found,) = warnings(read({"load": "a.csv"}, hours=48))
    assert "`time_zone`" in found.message
    assert warnings(read({"load": "a.csv"}, hours=48, time_zone="UTC")) == []


@pytest.mark.parametrize(("node", "ahead"), [("JP", 9), ("Tokyo", 9), ("Chile", -4)])
def test_the_shape_of_the_day_tells_a_far_clock_from_utc(read, load, node, ahead):
    local = load("2020-12-31", 120, nodes=[node])
    local.to_csv("local.csv")
    local.shift(-ahead, "h").to_csv("utc.csv")
    (found,) = warnings(read({"load": "local.csv"}, [node], hours=48))
    assert "shape of its day" in found.message and "`time_zone`" in found.message
    assert warnings(read({"load": "utc.csv"}, [node], hours=48)) == []


def test_nodes_that_are_numbered_like_hours_stay_nodes(read):
    days = pd.date_range("2023", periods=365, name="date")
    pd.DataFrame({str(n): float(n) for n in range(1, 25)}, days).to_csv("a.csv")
    assert set(read({"inflow": "a.csv"}, ["7"]).values("inflow", "7")) == {7}


def test_a_day_of_25_hours_in_a_row(read):
    rows = {
        "2023-10-28": [1000] * 24 + [""],
        "2023-10-29": [2000] * 25,
        "2023-10-30": [1000] * 24 + [""],
    }
    days = {f"{day:%F}": rows["2023-10-28"] for day in pd.date_range("2023", "2024")} | rows
    days["2023-03-26"] = [1000] * 23 + ["", ""]
    table = pd.DataFrame(days, [f"H{hour:02}" for hour in range(1, 26)]).T
    table.to_csv("a.csv", index_label="date")
    source = {"file": "a.csv", "time_zone": "Europe/Paris"}
    assert (read({"load": source}).values("load", "FR") == 2000).sum() == 25


@pytest.mark.parametrize("seed", range(3))
def test_negative_net_demand_is_data_and_a_fill_value_is_not(read, load, seed):
    table, rng = load(), np.random.default_rng(seed)
    sun = np.maximum(np.sin((table.index.hour - 6) * np.pi / 12), 0) * np.repeat(
        rng.random(365), 24
    )
    net = (table["FR"] - 64_000 * sun).round().rename("FR")
    assert (net < 0).any()
    net.to_csv("net.csv")
    np.testing.assert_array_equal(read({"load": "net.csv"}).values("load", "FR"), net)
    table.iloc[12::240], table.iloc[500] = -999, -50_000
    table.to_csv("filled.csv")
    assert read({"load": "filled.csv"}).values("load", "FR").min() > 30_000


def test_a_surplus_is_stored_and_can_be_sampled(tmp_path):
    times = pd.date_range("2023", periods=8760, freq="h", name="time")
    pd.DataFrame({"A": np.where(times.hour == 12, -50, 100)}, times).to_csv(tmp_path / "a.csv")
    technologies = {
        "gas": {"kind": "thermal", "capital_cost": 60_000, "marginal_cost": 100},
        "battery": {"kind": "battery", "hours": 4, "efficiency": 0.9, "capital_cost": 9000},
    }
    study = {"nodes": ["A"], "history": {"load": tmp_path / "a.csv"}, "technologies": technologies}
    study |= {"demand": {"electricity": "load"}, "value_of_lost_load": 3000}
    plan = gridfold.plan(study | {"scenarios": {"source": "history", "train": [2023], "hours": 48}})
    assert plan.summary["cost"] == pytest.approx(485_699, abs=1)
    sampled = gridfold.plan(study | {"scenarios": {"train": 1, "hours": 48}}).network
    assert sampled.loads_t.p_set.min(axis=None) < -40


def test_a_name_may_have_decomposed_accents(tmp_path, write_study):
    name = unicodedata.normalize("NFD", "Île-de-France été")
    assert load_study(write_study(tmp_path, name=name)).name == name


@pytest.mark.parametrize(
    ("folder", "hours", "values"),
    [
        *(
            (name, [0, 23], [20_000, 22_300])
            for name in ("code-column", "zone-column", "unknown-unit", "day-per-row")
        ),
        *(
            (name, [5, 6, 7, 11], [0.035, 0.241, 0.43, 0.799])
            for name in ("offset-above-header", "time-in-four-columns", "ten-past")
        ),
        ("negative-net-demand", [11, 12], [100, -50]),
        ("unstated-clock", [], []),
    ],
)
def test_the_files_of_portals(shared, folder, hours, values):
    history, findings = history_of(load_study(shared / "faults/history" / folder / "study.yaml"))
    (series,) = history.values()
    assert series.sel(year=2023).values[hours, 0] == pytest.approx(values)
    assert values or any(f.level == "warning" and "`time_zone`" in f.message for f in findings)
