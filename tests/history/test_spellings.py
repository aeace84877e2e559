"""A file as people save it gives the same result as a clean one."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from gridfold._base.errors import GridfoldError

HOURS = 14 * 24
NODES = ("FR", "Zürich")


@pytest.fixture
def table(load):
    frame = load(periods=HOURS, nodes=NODES)
    return frame.assign(Zürich=frame["Zürich"] / 4)


def assert_same(read, table, content, **settings):
    Path("load.csv").write_bytes(content.encode() if isinstance(content, str) else content)
    result = read({"load": "load.csv"}, NODES, hours=len(table), **settings)
    for node in NODES:
        np.testing.assert_array_equal(result.values("load", node), table[node])
    return result


def test_a_clean_file_needs_no_repair(read, table):
    assert assert_same(read, table, table.to_csv()).findings == []


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32", "cp1252"]
)
def test_encodings(read, table, encoding):
    assert_same(read, table, table.to_csv(lineterminator="\r\n").encode(encoding))


def test_a_wrongly_guessed_code_page_names_its_setting(read, load):
    Path("load.csv").write_bytes(load(periods=48, nodes=["Łódź"]).to_csv().encode("cp1250"))
    with pytest.raises(GridfoldError, match=r"(?s)lacks the node Łódź.*cp1252.*`encoding`"):
        read({"load": "load.csv"}, ["Łódź"], hours=48)
    assert read({"load": "load.csv"}, ["Łódź"], hours=48, encoding="cp1250").findings == []


def grouped(table, thousands, decimal):
    marks = str.maketrans({",": thousands, ".": decimal})
    return table.map(lambda value: f"{value:,}".translate(marks))


SAVED = {
    "semicolons and decimal commas": lambda t: t.to_csv(sep=";", decimal=","),
    "quoted decimal commas": lambda t: t.to_csv(decimal=","),
    "tabs": lambda t: t.to_csv(sep="\t"),
    "bars": lambda t: t.to_csv(sep="|"),
    "thousands commas": lambda t: grouped(t, ",", ".").to_csv(),
    "thousands points": lambda t: grouped(t, ".", ",").to_csv(sep=";"),
    "thousands spaces": lambda t: grouped(t, "\u202f", ",").to_csv(sep=";"),
    "thousands apostrophes": lambda t: grouped(t, "'", ".").to_csv(sep=";"),
    "case and spaces": lambda t: t.to_csv(index_label=" Time ", header=[" fr ", "ZÜRICH (MW)"]),
    "spaces after commas": lambda t: t.to_csv(quoting=1).replace(",", ", "),
    "unnamed time column": lambda t: t.to_csv(index_label=""),
    "numbered rows": lambda t: t.reset_index().to_csv(),
    "title": lambda t: 'Load, "final"\nFrom,2021-01-01\nTo,2021-01-14\n\n' + t.to_csv(),
    "separator line": lambda t: "sep=;\n" + t.to_csv(sep=";"),
    "header as a comment": lambda t: "# " + t.to_csv(),
    "row of units": lambda t: "time,FR,Zürich\n,MW,-\n" + t.to_csv(header=False),
    "empty rows": lambda t: t.to_csv().replace("\n", "\n\n,,\n"),
    "trailing commas": lambda t: t.to_csv().replace("\n", ",\n").replace(",\n", "\n", 1),
    "old line ends": lambda t: t.to_csv(lineterminator="\r"),
    "footer": lambda t: t.to_csv() + "Total,1,2\nSource: a portal\n",
    "unsorted": lambda t: t.sample(frac=1, random_state=0).to_csv(),
    "joined files": lambda t: t[:100].to_csv() + t[90:].to_csv(),
    "long": lambda t: t.melt(var_name="Zone", ignore_index=False).to_csv(),
}


@pytest.mark.parametrize("how", SAVED)
def test_layouts_and_numbers(read, table, how):
    assert_same(read, table, SAVED[how](table))


@pytest.mark.parametrize(
    "pattern",
    [
        "%d.%m.%Y %H:%M",
        "%d/%m/%y %H:%M:%S",
        "%m/%d/%Y %I:%M %p",
        "%Y/%m/%d %H:%M",
        "%Y-%m-%dT%H:%M:%S.000Z",
        "%Y%m%d%H",
        "%Y%m%dT%H%M",
        "%d-%b-%Y %H.%M",
        "%a, %d %B %Y %H:%M:%S GMT",
        "%b %d, %Y %I %p",
    ],
)
def test_dates(read, table, pattern):
    assert_same(read, table, table.to_csv(date_format=pattern))


TIME_COLUMNS = {
    "serial": lambda t: {"time": (t - pd.Timestamp("1899-12-30")) / pd.Timedelta(days=1)},
    "unix": lambda t: {"timestamp": t.as_unit("s").astype(int)},
    "date and clock": lambda t: {"Date": t.date, "Start": t.strftime("%H:%M")},
    "hours from 0": lambda t: {"Date": t.date, "Hour": t.hour},
    "hours from 1": lambda t: {"Date": t.date, "Hour": t.hour + 1},
    "parts": lambda t: {"Year": t.year, "Month": t.month, "Day": t.day, "Hour": t.hour},
    "midnight as a date": lambda t: {"time": t.astype(str).str.removesuffix(" 00:00:00")},
    "end first": lambda t: {"end": t + pd.Timedelta(hours=1), "start": t},
    "offsets": lambda t: {"time": t.tz_localize("UTC").tz_convert("America/Halifax")},
}


@pytest.mark.parametrize("how", TIME_COLUMNS)
def test_time_columns(read, table, how):
    frame = pd.DataFrame(TIME_COLUMNS[how](table.index), table.index).join(table)
    assert_same(read, table, frame.to_csv(index=False))


def test_a_node_may_be_named_like_an_hour_column(read, load):
    table = load(periods=48, nodes=["HE", "NO", "NA", "1"])
    table.to_csv("load.csv")
    result = read({"load": "load.csv"}, table.columns, hours=48)
    np.testing.assert_array_equal(result.dataset["load"][0, :48], table)


def test_dates_that_read_both_ways_name_their_setting(read, table):
    week = table[:168]
    text = week.to_csv(date_format="%d/%m/%Y %H:%M")
    with pytest.raises(GridfoldError, match=r"02/01/2021 may have .* `day_first`"):
        assert_same(read, week, text)
    assert_same(read, week, text, day_first=True)


def test_numbers_that_read_both_ways_name_their_setting(read, table):
    whole = table.astype(int)
    text = grouped(whole, ".", ",").to_csv(sep=";")
    with pytest.raises(GridfoldError, match=r"row 2, column 'FR': 43\.\d+ may be .* `decimal`"):
        assert_same(read, whole, text)
    assert_same(read, whole, text, decimal=",")
    assert assert_same(read, whole, grouped(whole, ",", ".").to_csv()).of("thousands")


@pytest.mark.parametrize("mark", ["N/A", "-", "", "n/e", "#N/A", "NaN"])
def test_marks_of_a_missing_value(read, table, mark):
    table = table.astype(float)
    table.iloc[50] = (table.iloc[49] + table.iloc[51]) / 2
    saved = table.astype(str)
    saved.iloc[50] = mark
    assert assert_same(read, table, saved.to_csv()).of("gap")[0].start == "2021-01-03 02:00"


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("2021-01-01 09:00,12 apples,1", r"row 11, column 'FR': '12 apples' is not a finite"),
        ("2021-01-01 09:00,inf,1", r"row 11, column 'FR': 'inf' is not a finite"),
        ("2021-02-30 09:00,1,1", r"row 11, column 'time': '2021-02-30 09:00' is not a date"),
        (",1,1", r"row 11, column 'time': '' is not a date"),
        ("2021-01-01 09:00,1,5,1", r"row 11: it has 4 fields, and the header has 3"),
        ("2021-01-01 08:00,1,1", r"rows 10 and 11 are both for 2021-01-01 08:00.*`time_zone`"),
    ],
)
def test_a_bad_row_is_named(read, table, row, message):
    lines = table.to_csv().splitlines()
    lines[10] = row
    with pytest.raises(GridfoldError, match=r"load\.csv.*" + message):
        assert_same(read, table, "\n".join(lines))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"time,FR\n", "no rows below the header"),
        (b"FR,DE\n1,2\n3,4\n", "no header above a column of times"),
        (b"<!DOCTYPE html><p>Please log in", "web page"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not a text file"),
    ],
)
def test_a_file_that_is_no_table_is_refused(read, table, content, message):
    with pytest.raises(GridfoldError, match=message):
        assert_same(read, table, content)
