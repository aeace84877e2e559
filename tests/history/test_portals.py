"""Files with the traits of each portal's exports, and the real exports where they are at hand."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from gridfold._base.errors import GridfoldError


def entsoe_rows(values, pattern="%d.%m.%Y %H:%M"):
    """Intervals on the Central European clock: autumn's hour comes twice, and spring's is empty."""
    local = values.index.tz_localize("UTC").tz_convert("Europe/Paris").tz_localize(None)
    rows = pd.Series([*map(str, values), ""], [*local, pd.Timestamp("2021-03-28 02:00")])
    rows = rows.sort_index(kind="stable")
    end = rows.index + pd.Timedelta(hours=1)
    return rows.set_axis(rows.index.strftime(pattern) + " - " + end.strftime(pattern))


@pytest.mark.parametrize("area", ["France (FR)", "BZN|FR"])
def test_entsoe_load_in_local_time(read, load, area):
    truth = load("2020-12-31 23:00").FR
    rows = entsoe_rows(truth)
    columns = {
        f"Day-ahead Total Load Forecast [MW] - {area}": 1,
        f"Actual Total Load [MW] - {area}": rows,
    }
    pd.DataFrame(columns).to_csv("load.csv", index_label="Time (CET/CEST)", quoting=1)
    result = read({"load": "load.csv"}, years=[2021])
    np.testing.assert_array_equal(result.values("load", "FR")[:-1], truth[1:])
    assert [(gap.start, gap.end) for gap in result.of("gap")] == [
        ("2021-12-31 23:00", "2022-01-01 00:00")
    ]
    assert not result.of("partial_year")
    with pytest.raises(GridfoldError, match="lacks the node ES"):
        read({"load": "load.csv"}, ["ES"])


def test_entsoe_generation_by_type(read, load):
    truth = load("2020-12-31 23:00").FR
    rows = entsoe_rows(truth, "%d/%m/%Y %H:%M:%S")
    types = {"Wind Onshore": rows, "Wind Offshore": rows.str[:3], "Solar": rows.str[:0] + "n/e"}
    long = pd.concat(types, names=["Production Type", "MTU (CET/CEST)"]).rename("Generation (MW)")
    long.reset_index().assign(Area="BZN|FR").to_csv("long.csv", index=False, quoting=1)
    wide = pd.DataFrame(
        {f"{kind}  - Actual Aggregated [MW]": v.values for kind, v in types.items()}
    )
    wide.assign(Area="France (FR)", MTU=rows.index + " (CET/CEST)").to_csv("wide.csv", index=False)
    for name in ("long.csv", "wide.csv"):
        with pytest.raises(GridfoldError, match=r"in MW.*Set `capacity`"):
            read({"wind": name})
        result = read({"wind": {"file": name, "capacity": 80_000}})
        np.testing.assert_allclose(result.values("wind", "FR")[:-1], truth[1:] / 80_000)


def test_ninja_point_file_is_divided_by_its_capacity(read, load):
    truth = load(periods=48).FR / 1e5
    table = pd.DataFrame(
        {"local_time": truth.index + pd.Timedelta(hours=9), "electricity": truth * 250}
    )
    Path("wind.csv").write_text(
        "# Renewables.ninja Wind (Point API) - 35.0, 139.0\n"
        "# Units: time in UTC, local_time in Asia/Tokyo, electricity in kW, wind_speed in m/s\n"
        '# {"params": {"lat": "35.0", "lon": "139.0", "capacity": "250"}}\n'
        + table.assign(wind_speed=7.5).to_csv()
    )
    for entry in ("wind.csv", {"file": "wind.csv", "time_column": "local_time"}):
        result = read({"wind": {"FR": entry}}, hours=48, time_zone="Europe/Paris")
        np.testing.assert_allclose(result.values("wind", "FR"), truth)


def test_ninja_country_file(read, load):
    table = load(periods=48, nodes=["NATIONAL", "offshore", "onshore"]) / 1e5
    title = '"Renewables.ninja Wind (Country) - current fleet",,,\n"Units: time in UTC",,,\n'
    Path("wind.csv").write_text(title + table.tz_localize("UTC").to_csv())
    result = read({name: {"FR": "wind.csv"} for name in ("wind", "offshore")}, hours=48)
    np.testing.assert_array_equal(result.values("wind", "FR"), table["NATIONAL"])
    np.testing.assert_array_equal(result.values("offshore", "FR"), table["offshore"])


@pytest.mark.parametrize("stacked_header", [False, True])
def test_open_power_system_data(read, load, stacked_header):
    names = [
        ("DE_LU", "load", "actual_entsoe_transparency"),
        ("DE", "load", "forecast_entsoe_transparency"),
        ("DE", "load", "actual_entsoe_transparency"),
        ("DE", "wind_onshore", "generation_actual"),
        ("DE", "wind_onshore", "capacity"),
    ]
    table = load(periods=48, nodes=["_".join(name) for name in names]).tz_localize("UTC")
    table.iloc[:, 4] *= 2
    if stacked_header:
        levels = pd.MultiIndex.from_tuples(names, names=["region", "variable", "attribute"])
        table.set_axis(levels, axis=1).rename_axis("utc_timestamp").to_csv("opsd.csv")
    else:
        local = table.index.tz_convert("Europe/Berlin")
        table.assign(cet_cest_timestamp=local).to_csv("opsd.csv", index_label="utc_timestamp")
    wind = {"file": "opsd.csv", "capacity": "{node}_wind_onshore_capacity"}
    result = read({"load": "opsd.csv", "wind": wind}, ["DE"], hours=48)
    np.testing.assert_array_equal(result.values("load", "DE"), table.iloc[:, 2])
    np.testing.assert_allclose(result.values("wind", "DE"), table.iloc[:, 3] / table.iloc[:, 4])


@pytest.mark.parametrize(
    ("name", "series", "mean"),
    [
        ("entsoe-load-FR-2022-local-time", "load", 50_800),
        ("entsoe-load-ES-2022-mixed-resolution", "load", 26_930),
        ("entsoe-load-FR-2024-utc-leap-year", "load", 48_900),
        ("ninja-point-wind", "wind", 0.304),
        ("ninja-point-solar", "solar", 0.227),
    ],
)
def test_real_exports(read, shared, name, series, mean):
    result = read({series: {"A": f"{shared}/data/exports/{name}.csv"}}, ["A"])
    values = result.values(series, "A")
    assert len(values) == 8760
    assert values.mean() == pytest.approx(mean, rel=0.002)
    assert values.max() < 90_000
    assert "warning" not in {finding.level for finding in result.findings}
    if "FR-2022" in name:
        assert ("2022-01-13 00:00", 225_893) in [(o.start, o.value) for o in result.of("outlier")]


@pytest.mark.parametrize(
    ("name", "span"),
    [
        ("entsoe-load-FR-2025-part-year", "2025-06-27 15:00 to 2026-01-01 00:00"),
        ("entsoe-load-IE-2022-mostly-missing", "2022-04-06 03:00 to 2022-10-13 08:00.*2022-10-24"),
    ],
)
def test_real_exports_with_long_gaps(read, shared, name, span):
    with pytest.raises(GridfoldError, match=span):
        read({"load": {"FR": f"{shared}/data/exports/{name}.csv"}})


def test_real_opsd_export(read, shared):
    path = f"{shared}/data/exports/opsd-GR.csv"
    column = "GR_load_actual_entsoe_transparency"
    truth = pd.read_csv(path, index_col=0).loc["2020-01-01T00:00:00Z":, column][:1000]
    result = read({"load": {"GR": {"file": path, "column": column}}}, ["GR"], stitch_years=True)
    np.testing.assert_array_equal(result.values("load", "GR", 2020)[:1000], truth)


def test_real_clean_tables_come_out_bit_for_bit(read, shared):
    files = {name: f"{shared}/data/eraa/{name}.csv.gz" for name in ("solar", "offshore", "load")}
    nodes = ["FR", "DE", "IT", "IB", "BNL", "PL", "SCA"]
    result = read(files, nodes)
    assert result.findings == []
    for name, path in files.items():
        truth = pd.read_csv(path)[nodes]
        np.testing.assert_array_equal(result.dataset[name].values.reshape(-1, 7), truth)


def test_entsoe_rows_that_name_their_clock_at_the_change(read, load):
    truth = load("2021-10-30", 48).FR
    local = truth.index.tz_localize("UTC").tz_convert("Europe/Paris")
    start = pd.Series(local.strftime("%d/%m/%Y %H:%M"))
    start[start.duplicated(keep=False)] += [" (CEST)", " (CET)"]
    before = load(periods=(truth.index[0].day_of_year - 1) * 24).FR
    table = pd.DataFrame({"MTU (CET/CEST)": start + " - " + start.shift(-1).fillna(start)})
    table.assign(**{"Actual Total Load (MW)": truth.values}).to_csv("autumn.csv", index=False)
    before.to_csv("before.csv")
    result = read({"load": {"FR": ["before.csv", "autumn.csv"]}}, hours=len(before) + 48)
    np.testing.assert_array_equal(result.values("load", "FR")[-48:], truth)
