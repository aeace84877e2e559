"""Containers, units, the choice of a column, and the limits on size."""

import gzip
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import xarray as xr

from gridfold._base.errors import GridfoldError
from gridfold._history.store import load_history, save_history

NODES = ("FR", "DE")


def as_netcdf(table, path, **options):
    values = xr.DataArray(table.rename_axis(columns="node"), attrs={"units": "MW"}).T
    dataset = xr.Dataset({"demand": values, "pv": values * 0, "area": ("node", [1, 2])})
    dataset.assign_coords(lat=("node", [46.0, 51.0])).to_netcdf(path, **options)


def as_workbook(table, path):
    with pd.ExcelWriter(path) as book:
        pd.DataFrame({"About": ["Read me"]}).to_excel(book, sheet_name="Notes")
        table.to_excel(book, sheet_name="Data", startrow=2, startcol=1)
        book.sheets["Data"]["A1"] = "Hourly load"
        book.sheets["Data"]["C5"] = f"{table.iloc[1, 0]:,}.0"


def as_sheet_by_node(table, path):
    with pd.ExcelWriter(path) as book:
        for node in table:
            table[node].rename("MW").to_excel(book, sheet_name=node)


def as_archive(table, path):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("README.txt", "Hourly load")
        archive.writestr("wind.csv", (table * 0).to_csv())
        archive.writestr("a/first.csv", table[:20].to_csv())
        archive.writestr("a/second.csv.gz", gzip.compress(table[20:].to_csv().encode()))


WRITERS = {
    **dict.fromkeys(
        ["a.csv.gz", "a.csv.bz2", "a.csv.xz", "a.zip", "a.tar.gz"], pd.DataFrame.to_csv
    ),
    "a.csv.zst": lambda t, p: Path(p).write_bytes(pa.compress(t.to_csv().encode(), "zstd", True)),
    "gzip.csv": lambda t, p: t.to_csv(p, compression="gzip"),
    "wide.parquet": pd.DataFrame.to_parquet,
    "zoned.parquet": lambda t, p: t.tz_localize("UTC").tz_convert("Asia/Tokyo").to_parquet(p),
    "long.parquet": lambda t, p: t.melt(var_name="bus", ignore_index=False).to_parquet(p),
    "long.nc": as_netcdf,
    "classic.nc": lambda t, p: as_netcdf(t.astype(float), p, format="NETCDF3_CLASSIC"),
    "wide.nc": lambda t, p: t.to_xarray().convert_calendar("noleap").to_netcdf(p),
    "titled.xlsx": as_workbook,
    "nodes.xlsx": as_sheet_by_node,
    "parts.zip": as_archive,
}


@pytest.mark.parametrize("name", WRITERS)
def test_formats(read, load, name):
    table = load(periods=48, nodes=NODES)
    WRITERS[name](table, name)
    result = read({"load": name}, NODES, hours=48)
    np.testing.assert_array_equal(result.dataset["load"][0, :48], table)
    assert {finding.level for finding in result.findings} <= {"note"}


@pytest.mark.parametrize("name", ["a.csv.gz", "a.zip", "wide.parquet", "long.nc", "titled.xlsx"])
def test_a_file_that_was_cut_short_is_refused(read, load, name):
    WRITERS[name](load(periods=48, nodes=NODES), name)
    Path(name).write_bytes(Path(name).read_bytes()[:300])
    with pytest.raises(GridfoldError, match=f"{name}: .*again"):
        read({"load": name}, NODES, hours=48)


@pytest.mark.parametrize(
    "name", ["a.csv.gz", "a.csv.xz", "a.csv.zst", "a.zip", "wide.parquet", "wide.nc"]
)
def test_limits_hold_for_what_a_file_unpacks_to(read, load, name):
    table = load(periods=8760, nodes=NODES) * 0
    if name == "wide.nc":
        table.to_xarray().to_netcdf(name, encoding={c: {"zlib": True} for c in [*NODES, "time"]})
    else:
        WRITERS[name](table, name)
    assert Path(name).stat().st_size < 100_000
    with pytest.raises(GridfoldError, match=r"unpacks to more .* 0.1 MB.*data.max_megabytes"):
        read({"load": name}, NODES, max_megabytes=0.1)
    with pytest.raises(GridfoldError, match=r"limit of 8,759.*data.max_rows"):
        read({"load": name}, NODES, max_rows=8759)
    assert read({"load": name}, NODES, max_rows=8760).dataset.sizes["year"] == 1


def test_a_huge_file_is_refused_unread(read):
    with open("load.csv", "wb") as file:
        file.truncate(2_000_000_001)
    with pytest.raises(GridfoldError, match="is more than the limit of 2,000 MB"):
        read({"load": "load.csv"})


def test_lists_and_mappings_by_node(read, load):
    table = load(periods=2 * 8760, nodes=NODES)
    table[["FR"]][:9000].to_csv("fr1.csv")
    table[["FR"]][8760:].to_csv("fr2.csv")
    table.set_axis(["x1", "x2"], axis=1).to_csv("other.csv")
    table[["DE"]].to_csv("de.csv")
    by_node = {"FR": {"file": ["fr2.csv", "fr1.csv"]}, "DE": {"file": "other.csv", "column": "X2"}}
    for entry in (by_node, ["fr1.csv", "fr2.csv", "de.csv"]):
        dataset = read({"load": entry}, NODES).dataset
        np.testing.assert_array_equal(dataset["load"].values.reshape(-1, 2), table)
    save_history(dataset, "history.nc")
    xr.testing.assert_identical(load_history("history.nc"), dataset)


def test_files_that_disagree_are_refused(read, load):
    load(periods=48).to_csv("a.csv")
    (load(periods=48) + 5).to_csv("b.csv")
    with pytest.raises(GridfoldError, match=r"a.csv and b.csv both give load at FR for 2021-01-01"):
        read({"load": ["a.csv", "b.csv"]}, hours=48)


def test_a_node_that_the_history_lacks_is_named(read, load):
    table = load(periods=48, nodes=NODES)
    table.to_csv("wide.csv")
    table[["DE"]].to_csv("one.csv")
    table.melt(var_name="node", ignore_index=False).to_csv("long.csv")
    for entry in ("wide.csv", "one.csv", "long.csv", {"FR": "one.csv"}, {"IT": "long.csv"}):
        with pytest.raises(GridfoldError, match=r"history\.load .* node IT"):
            read({"load": entry}, ["IT"], hours=48)
    swapped = read({"load": {"FR": "one.csv", "DE": "one.csv"}}, NODES, hours=48)
    assert [(one.level, one.node) for one in swapped.of("column")] == [("warning", "FR")]


def test_one_long_table_for_several_series(read, load):
    table = load(periods=48, nodes=NODES)
    stacked = pd.concat({"demand": table, "Wind Onshore": table / 1e5}, names=["variable"])
    long = stacked.rename_axis(columns="country").stack().rename("value")
    pd.concat({"low": long, "high": long * 1.1}, names=["case"]).to_csv("all.csv")
    with pytest.raises(GridfoldError, match="`where`"):
        read({"load": "all.csv"}, NODES, hours=48)
    source = {"file": "all.csv", "where": {"case": "low"}}
    result = read({"load": source, "wind": source}, NODES, hours=48)
    np.testing.assert_array_equal(result.values("load", "DE"), table["DE"])
    np.testing.assert_array_equal(result.values("wind", "FR"), table["FR"] / 1e5)


def test_percent_or_megawatts_must_be_stated(read, load):
    profile = load(periods=48) / 1e5
    (profile * 100).to_csv("bare.csv")
    (profile * 100).to_csv("titled.csv", header=["FR [%]"])
    profile.map("{:.3%}".format).to_csv("signed.csv")
    with pytest.raises(GridfoldError, match=r"reach 58\.\d+.*`unit: percent`.*`capacity`"):
        read({"wind": "bare.csv"}, hours=48)
    bare = {"file": "bare.csv"}
    for entry in (
        {**bare, "unit": "percent"},
        {**bare, "capacity": 100},
        "titled.csv",
        "signed.csv",
    ):
        np.testing.assert_allclose(read({"wind": entry}, hours=48).values("wind", "FR"), profile.FR)


@pytest.mark.parametrize(("unit", "factor"), [("GW", 1e3), ("kW", 1e-3), ("MWh", 4)])
def test_units_of_load(read, load, unit, factor):
    table = load(periods=192, freq="15min")
    table.to_csv("load.csv", header=[f"FR [{unit}]"])
    result = read({"load": "load.csv"}, hours=48)
    np.testing.assert_allclose(result.values("load", "FR"), table.FR.resample("h").mean() * factor)
    with pytest.raises(GridfoldError, match=f"in {unit}, and hydrogen demand is in kg/h"):
        read({"h2": "load.csv"}, hours=48)
