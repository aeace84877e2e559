"""Each layout gives its right values, however the file was saved."""

import csv
import io
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest

from gridfold._base.errors import GridfoldError
from gridfold._config.load import load_study
from gridfold._interface.check import check_data
from gridfold._system.stages import history_of

HOURS = 14 * 24
TIME = pd.date_range("2023-01-01", periods=HOURS, freq="h")
QUARTERS = pd.date_range("2023-01-01", periods=4 * HOURS, freq="15min")
LOAD = 20_000 + 100 * TIME.hour.to_numpy()
SUN = np.sin((TIME.hour.to_numpy() - 5.5) / 12 * np.pi).clip(0).round(3) * 0.75


class Layout(NamedTuple):
    header: list[list[str]]
    columns: list
    """The first that holds times is spelled in each way."""
    truth: np.ndarray
    series: str = "load"
    source: dict | None = None


LAYOUTS = {
    "wide": Layout([["time", "DE", "FR"]], [TIME, 0 * LOAD, LOAD], LOAD),
    "unit in the name": Layout(
        [["HourDK", "HourUTC", "PriceArea", "ConsumptionkWh"]],
        [TIME + pd.Timedelta("1h"), TIME, ["FR"] * HOURS, 1000 * LOAD],
        LOAD,
    ),
    "absent quarter hours": Layout(
        [["time", "load [MWh]"]],
        [QUARTERS.delete([41, 43, 45, 47]), np.delete(LOAD.repeat(4) // 4, [41, 43, 45, 47])],
        LOAD,
    ),
    "hour ending": Layout(
        [["Region Code", "Timestamp (Hour Ending)", "Demand (MWh)"]],
        [["FR"] * HOURS, TIME + pd.Timedelta("1h"), LOAD],
        LOAD,
    ),
    "settlement periods": Layout(
        [["SETTLEMENT_DATE", "SETTLEMENT_PERIOD", "ND", "TSD"]],
        [TIME.normalize().repeat(2), np.tile(np.arange(1, 49), 14), *[LOAD.repeat(2)] * 2],
        LOAD,
        source={"column": "ND", "time_zone": "Europe/London"},
    ),
    "days": Layout([["date", "FR [GWh]"]], [TIME[::24], [2.4] * 14], np.full(HOURS, 100), "inflow"),
    "no nights": Layout([["time", "FR"]], [TIME[SUN > 0], SUN[SUN > 0]], SUN, "solar"),
    "two rows": Layout(
        [
            ["", "Nuclear", "Solar", "Solar"],
            ["", "Actual Aggregated", "Actual Consumption", "Actual Aggregated"],
        ],
        [TIME, 0 * SUN + 900, 0 * SUN, 1000 * SUN],
        SUN,
        "solar",
        {"capacity": 1000},
    ),
}


def saved(layout, delimiter=",", encoding="utf-8", case=str, date="%Y-%m-%d", title="", end="\n"):
    def spelled(column):
        if not isinstance(column, pd.DatetimeIndex):
            return column
        return column.strftime(date + " %H:%M" * bool(column.hour.any()))

    text = io.StringIO()
    rows = [*layout.header, *zip(*map(spelled, layout.columns), strict=True)]
    csv.writer(text, delimiter=delimiter, lineterminator=end).writerows(rows)
    return (title + case(text.getvalue())).encode(encoding)


WAYS = {
    "plain": {},
    "UTF-16 and tabs": {"encoding": "utf-16", "delimiter": "\t", "end": "\r\n"},
    "semicolons and points": {"delimiter": ";", "date": "%d.%m.%Y", "encoding": "utf-8-sig"},
    "upper case": {"case": str.upper, "date": "%d-%b-%Y"},
    "lower case": {"case": str.lower, "date": "%m/%d/%Y"},
    "empty rows": {"end": "\n\n"},
    "title": {"title": "Données, final\nExported,2024-03-01\n", "encoding": "cp1252"},
}


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("name", LAYOUTS)
def test_layouts_however_they_are_saved(read, name, way):
    layout = LAYOUTS[name]
    Path("a.csv").write_bytes(saved(layout, **WAYS[way]))
    result = read({layout.series: {"file": "a.csv", **(layout.source or {})}}, hours=HOURS)
    np.testing.assert_allclose(result.values(layout.series, "FR"), layout.truth)


@pytest.mark.parametrize("name", ["a.csv", "a.xlsx", "a.parquet"])
@pytest.mark.parametrize("index", [None, "time"])
def test_headers_of_several_rows_as_pandas_saves_them(read, name, index):
    columns = {
        (node, kind, flow): factor * SUN[:48] * (kind == "Solar") * (flow == "Actual Aggregated")
        for node, factor in (("DE", 1), ("FR", 0.5))
        for kind in ("Nuclear", "Solar")
        for flow in ("Actual Aggregated", "Actual Consumption")
    }
    table = pd.DataFrame(columns, TIME[:48].rename(index))
    {"a.csv": table.to_csv, "a.xlsx": table.to_excel, "a.parquet": table.to_parquet}[name](name)
    for column in (None, "Solar", "{node}, Solar, Actual Aggregated"):
        result = read({"solar": {"file": name, "column": column}}, ["DE", "FR"], hours=48)
        np.testing.assert_allclose(result.dataset["solar"][0, :48], np.outer(SUN[:48], [1, 0.5]))
        assert {one.level for one in result.findings} <= {"note"}


def test_each_series_takes_its_own_type_of_plant(read):
    columns = {("Nuclear", "Actual Aggregated"): 0 * SUN + 0.9, ("Solar", "Actual Aggregated"): SUN}
    table = pd.DataFrame(columns | {("", "time"): TIME})
    table.to_csv("a.csv", index=False)
    result = read({"nuclear": "a.csv", "pv": "a.csv"}, hours=HOURS)
    np.testing.assert_allclose(result.values("nuclear", "FR"), np.full(HOURS, 0.9))
    np.testing.assert_allclose(result.values("pv", "FR"), SUN)
    with pytest.raises(GridfoldError, match="which column holds wind"):
        read({"wind": "a.csv"}, hours=HOURS)


def test_columns_that_share_a_name_are_listed_in_full(read):
    table = pd.DataFrame({("Load", "North"): LOAD, ("Load", "South"): 2 * LOAD}, TIME)
    Path("a.csv").write_text(table[:99].to_csv() + table[99:].to_csv())
    with pytest.raises(GridfoldError, match="`column` to one of 'Load North', 'Load South'"):
        read({"load": {"FR": {"file": "a.csv", "column": "Load"}}}, hours=HOURS)
    result = read({"load": {"file": "a.csv", "column": "South"}}, hours=HOURS)
    np.testing.assert_array_equal(result.values("load", "FR"), 2 * LOAD)


def test_check_says_how_it_read_each_series(read):
    Path("load.csv").write_bytes(saved(LAYOUTS["absent quarter hours"]))
    study = """
        name: study
        nodes: [FR]
        history: {load: {file: load.csv, time_zone: Europe/Paris}}
        scenarios: {source: history, train: [%d], hours: 48}
        demand: {electricity: load}
        technologies: {gas: {kind: thermal, capital_cost: 60000, marginal_cost: 100}}
    """
    expected = [
        "load at FR: load.csv, column 'load [MWh]'; unit MWh; step 15 min, stamped at its start; "
        "clock Europe/Paris",
        "  repairs: step (1), gap (1)",
    ]
    for year in (2023, 1999):
        Path("study.yaml").write_text(study % year)
        lines = check_data(load_study("study.yaml"))
        assert [next(lines), next(lines)] == expected
    with pytest.raises(GridfoldError, match="lacks the year 1999"):
        next(lines)


@pytest.mark.parametrize(
    ("study", "first", "mean"),
    [
        ("unit-in-name/kwh", 2000, 2000),
        ("unit-in-name/mwh", 2000, 2000),
        ("missing-quarter-hours/study", 1000, 1000),
        ("hour-ending/study", 20_000, 22_350),
        ("solar-by-day-only/study", 0, 0.255),
        ("monthly-inflow/mw", 100, 100),
        ("settlement-periods/study", 20_150, 22_450),
        ("hour-25/study", 30_200, 32_300),
        ("two-row-header/study", 0, 0.255),
        ("no-leap-day/study", 4260, 4230),
    ],
)
def test_files_that_were_once_misread(shared, study, first, mean):
    loaded = load_study(shared / "faults" / "history" / f"{study}.yaml")
    (series,) = history_of(loaded)[0].values()
    values = series.values[0, : loaded.scenarios.hours, 0]
    assert (values[0], values.mean()) == pytest.approx((first, mean), rel=2e-3)
