"""Each setting that the reader advises is followed, and the file is then read rightly."""

import re
import zipfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest

import gridfold._history
from gridfold._base.errors import GridfoldError
from gridfold._config.history import DataSettings, Source

TIME = pd.date_range("2021-01-01", periods=8760, freq="h", name="time")
LOAD = pd.Series(1000 + 10 * TIME.hour, TIME, name="A")
WIND = LOAD / 2000
DAYS = LOAD[:96]
PARIS = TIME.tz_localize("UTC").tz_convert("Europe/Paris").tz_localize(None)


class Case(NamedTuple):
    content: str | bytes
    said: str
    """Of the message."""
    source: dict
    data: dict | None = None
    series: str = "load"
    right: pd.Series = DAYS
    given: dict | None = None
    """What the source has from the start."""


def table(**columns):
    return pd.DataFrame(columns).to_csv(index=False)


def stamped(form, **columns):
    return table(time=DAYS.index.strftime(form), **columns or {"A": DAYS.to_numpy()})


def changed(series, place, value):
    return series.mask(np.arange(len(series)) == place, value)


def two_sheets(first, second):
    with zipfile.ZipFile(file := Path("two.zip"), "w") as archive:
        for name, series in ((first, DAYS), (second, 2 * DAYS)):
            archive.writestr(f"{name}.csv", series.to_csv())
    return file.read_bytes()


def cases():
    twice = {"time": np.repeat(DAYS.index, 2), "value": np.c_[DAYS, 2 * DAYS].ravel()}
    days, hours, values = DAYS.index.strftime("%F"), DAYS.index.hour, DAYS.to_numpy()
    quarters = pd.Series(np.repeat(values, 4) / 4, pd.date_range("2021", periods=384, freq="15min"))
    thinned = pd.concat([quarters[:192], quarters[192::4]]).rename("A [MWh]").rename_axis("time")
    order = np.argsort(-hours.to_numpy(), kind="stable")
    spike, stitched = changed(DAYS, 30, 9000), LOAD.shift(182, "D")
    return {
        "column": Case(
            stamped("%F %R", x=values, y=2 * values),
            "Set `column`",
            {"column": "x"},
            given={"own": 1},
        ),
        "a column of zeros": Case(
            stamped("%F %R", load=0, x=values), "set `column`", {"column": "x"}
        ),
        "where": Case(
            table(**twice, case=["low", "high"] * 96), "`where`", {"where": {"case": "low"}}
        ),
        "node_column": Case(
            table(**twice, at=[7, 8] * 96),
            "`node_column`",
            {"node_column": "at"},
            given={"column": "value", "node": "7"},
        ),
        "period_column": Case(
            table(date=days[order], k=hours[order] + 1, A=values[order]),
            "`period_column`",
            {"period_column": "k"},
        ),
        "time_column": Case(
            table(year=2021, t=DAYS.index.as_unit("s").astype(int), A=values),
            "`time_column`",
            {"time_column": "t"},
        ),
        "sheet": Case(two_sheets("x", "y"), "`sheet`", {"sheet": "x"}),
        "day_first": Case(stamped("%d/%m/%Y %R"), "`day_first`", {"day_first": True}),
        "decimal": Case(
            stamped("%F %R", A=[f"{v / 1000:.3f}" for v in values]).replace(",", ";"),
            "`decimal`",
            {"decimal": ","},
        ),
        "encoding": Case(
            stamped("%F %R", Łódź=values).encode("cp1250"),
            "`encoding`",
            {"encoding": "cp1250"},
            given={"column": "Łódź"},
        ),
        "an hour twice": Case(
            table(time=PARIS, A=LOAD.to_numpy()), "`time_zone`", {"time_zone": "Europe/Paris"}
        ),
        "an unclear zone": Case(stamped("%F %R IST"), "`time_zone`", {"time_zone": "UTC"}),
        "an unknown zone": Case(
            stamped("%F %R", tz="XYZ", A=values), "`time_zone`", {"time_zone": "UTC"}
        ),
        "a local clock": Case(
            table(local_time=PARIS[:96], A=values), "`time_zone`", {"time_zone": "Europe/Paris"}
        ),
        "timestamps": Case(
            DAYS.shift(55, "min").to_csv(), "`timestamps: end`", {"timestamps": "end"}
        ),
        "starts": Case(
            DAYS.rename_axis("hour ending").to_csv(), "`timestamps: start`", {"timestamps": "start"}
        ),
        "step_minutes": Case(thinned.to_csv(), "`step_minutes: 15`", {"step_minutes": 15}),
        "two units": Case(DAYS.rename("A kW MW").to_csv(), "Set `unit`", {"unit": "MW"}),
        "an unknown unit": Case(
            (DAYS / 1000).rename("A (GVA)").to_csv(), "Set `unit`", {"unit": "GW"}
        ),
        "a misread unit": Case(DAYS.rename("A (kg)").to_csv(), "set `unit`", {"unit": "MW"}),
        "percent": Case(
            (100 * WIND).to_csv(), "`unit: percent`", {"unit": "percent"}, None, "wind", WIND[:96]
        ),
        "capacity": Case(
            DAYS.rename("A [MW]").to_csv(),
            "Set `capacity`",
            {"capacity": 2000},
            None,
            "wind",
            WIND[:96],
        ),
        "radiation": Case(
            DAYS.rename("A [W/m2]").to_csv(),
            "Set `capacity`",
            {"capacity": 2000},
            None,
            "wind",
            WIND[:96],
        ),
        "no capacity": Case(DAYS.to_csv(), "Remove it", {"capacity": None}, given={"capacity": 5}),
        "keep": Case(spike.to_csv(), "`outliers: keep`", {"outliers": "keep"}, right=spike),
        "keep below 0": Case(
            changed(DAYS, 9, -5).to_csv(),
            "`outliers: keep`",
            {"outliers": "keep"},
            right=changed(DAYS, 9, -5),
        ),
        "keep an inflow": Case(
            changed(DAYS, 9, -5).to_csv(),
            "`outliers: keep`",
            {"outliers": "keep"},
            None,
            "inflow",
            changed(DAYS, 9, 0),
        ),
        "replace": Case(
            spike.to_csv(), "`replace`", {"outliers": "replace"}, given={"outliers": "stop"}
        ),
        "max_gap_hours": Case(
            DAYS.drop(DAYS.index[30:50]).to_csv(), "`data.max_gap_hours`", {}, {"max_gap_hours": 24}
        ),
        "stitch_years": Case(
            stitched.to_csv(), "`data.stitch_years`", {}, {"stitch_years": True}, right=LOAD
        ),
        **{
            key: Case(
                DAYS.to_frame().assign(B=1).to_csv(),
                f"`data.{key}`",
                {},
                {key: 1000},
                given={"data": {key: least}},
            )
            for key, least in (("max_rows", 9), ("max_columns", 2), ("max_megabytes", 0.001))
        },
    }


def test_each_piece_of_advice_leads_to_the_right_values(read):
    for name, case in cases().items():
        content, given = case.content, dict(case.given or {})
        Path("a.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
        node, data, is_own = given.pop("node", "A"), given.pop("data", {}), given.pop("own", 0)

        def attempt(source, data, case=case, node=node, is_own=is_own):
            source = {"file": "a.csv"} | source
            history = {case.series: {node: source} if is_own else source}
            return read(history, [node], hours=len(case.right), **data)

        try:
            said = " ".join(finding.message for finding in attempt(given, data).findings)
        except GridfoldError as error:
            said = str(error)
        assert case.said in said, name
        result = attempt(given | case.source, data | (case.data or {}))
        values = result.dataset[case.series].values[-1 if case.right is LOAD else 0, :, 0]
        if "hour twice" in name or "local clock" in name:
            values = result.values(case.series, node, 2021)
        np.testing.assert_allclose(values[: len(case.right)], case.right, rtol=1e-3, err_msg=name)


def test_no_setting_is_advised_that_the_cases_do_not_follow(read):
    sources = Path(gridfold._history.__file__).parent.glob("*.py")
    strings = (
        text for file in sources for text in re.findall(r'"[^"\n]*`[^"\n]*"', file.read_text())
    )
    named = {word for text in strings for word in re.findall(r"`(?:data\.)?(\w+)[`:]", text)}
    followed = {key for case in cases().values() for key in case.source | (case.data or {})}
    settings = {*Source.model_fields, *DataSettings.model_fields} - {"file", "url", "sha256"}
    assert len(named & settings) > 15 and named & settings <= followed


def test_a_source_for_each_node(read):
    Path("a.csv").write_text(stamped("%F %R", x=DAYS.to_numpy(), y=1))
    with pytest.raises(GridfoldError, match=r"own source: `A: {file: \.\.\., column: \.\.\.}`"):
        read({"load": "a.csv"}, ["A", "B"], hours=96)
    sources = {node: {"file": "a.csv", "column": column} for node, column in ("Ax", "By")}
    assert read({"load": sources}, ["A", "B"], hours=96).values("load", "A")[1] == 1010
