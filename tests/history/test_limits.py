"""The limits on columns, on the length of a cell, and on cells that are not there."""

from pathlib import Path

import pytest

from gridfold._base.errors import GridfoldError

ROW = "2021-01-01 00:00,1\n"


@pytest.mark.parametrize(("above", "row"), [("", 1), ("time,FR\n" + 300 * ROW, 302)])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_million_columns(read, above, row, encoding):
    Path("a.csv").write_text(above + "time" + ",1" * 10**6 + "\n" + ROW, encoding)
    with pytest.raises(GridfoldError, match=rf"a.csv, row {row}: .* 16,384.*`data.max_columns`"):
        read({"load": "a.csv"})


@pytest.mark.parametrize("how", ["to_csv", "to_excel", "to_parquet"])
def test_the_limit_on_columns_is_a_setting(read, load, how):
    getattr(load(periods=48, nodes=["FR", "DE", "ES"]), how)("a.xlsx")
    with pytest.raises(GridfoldError, match="more columns than the limit of 3"):
        read({"load": "a.xlsx"}, hours=48, max_columns=3)
    assert len(read({"load": "a.xlsx"}, hours=48, max_columns=4).values("load", "FR")) == 48


@pytest.mark.parametrize("size", [32_768, 200_000])
@pytest.mark.parametrize("cell", ["x", '"x,', '"x\n'])
@pytest.mark.parametrize("row", [1, 2, 302])
def test_a_long_cell(read, size, cell, row):
    text = (cell.lstrip('"') * size)[:size]
    lines = ["time,FR\n", *302 * [ROW]]
    lines[row - 1] = lines[row - 1].split(",")[0] + (
        f',"{text}"\n' if '"' in cell else f",{text}\n"
    )
    Path("a.csv").write_text("".join(lines))
    with pytest.raises(GridfoldError, match=rf"a.csv, row {row}: a cell is longer .* 32,767"):
        read({"load": "a.csv"})


def test_a_cell_at_the_limit_and_past_it(read, load):
    table = load(periods=48)
    table.assign(note=["é" * 32_767] + [""] * 47).to_csv("a.csv")
    assert len(read({"load": "a.csv"}, hours=48).values("load", "FR")) == 48
    table.assign(note="x" * 32_768).to_parquet("a.parquet")
    with pytest.raises(GridfoldError, match="column 'note': a cell is longer"):
        read({"load": "a.parquet"}, hours=48)


def test_an_open_quote_is_not_blamed_on_a_cell(read):
    Path("a.csv").write_text("time,FR\n" + 300 * ROW + '2021-01-01 01:00,"1\n' + 10_000 * ROW)
    with pytest.raises(GridfoldError, match="row 302: a quote is never closed"):
        read({"load": "a.csv"})


def test_short_rows_below_a_wide_header(read):
    Path("a.csv").write_text("time" + ",FR" * 10_000 + "\n" + 10_000 * ROW)
    with pytest.raises(GridfoldError, match="lack more cells than the limit of 20,000,000"):
        read({"load": "a.csv"})
