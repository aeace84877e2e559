"""Solar files that leave out the night."""

import numpy as np
import pandas as pd
import pytest

from gridfold._base.errors import GridfoldError


def sunshine(latitude, longitude=0, freq="h"):
    """Output in 2021 under a clear sky, by the sun's height in the middle of each step."""
    time = pd.date_range("2021", "2022", freq=freq, inclusive="left", name="time")
    days = ((time + (time[1] - time[0]) / 2 - time[0]) / pd.Timedelta("1D")).to_numpy()
    tilt, phi = -0.409 * np.cos(2 * np.pi * (days + 10) / 365), np.radians(latitude)
    angle = 2 * np.pi * days + np.radians(longitude)
    height = np.sin(phi) * np.sin(tilt) - np.cos(phi) * np.cos(tilt) * np.cos(angle)
    return pd.Series((0.8 * height).clip(0).round(3), time, name="A")


@pytest.mark.parametrize(
    ("latitude", "longitude", "freq"),
    [(6, 0, "h"), (52, 10, "15min"), (-37, 175, "h"), (34, -118, "30min"), (70, 19, "h")],
)
def test_nights_without_rows_are_dark(read, latitude, longitude, freq):
    truth = sunshine(latitude, longitude, freq)
    truth[truth > 0].to_csv("roof.csv")
    result = read({"roof": "roof.csv"}, ["A"])
    np.testing.assert_allclose(result.values("roof", "A"), truth.resample("h").mean(), atol=1e-12)
    assert result.dataset["roof"].role == "solar"
    assert [one.level for one in result.of("night")] == ["repair"]


def test_nights_with_empty_cells_in_several_files(read):
    truth = sunshine(-37, 175)
    lit = truth.where(truth > 0)
    lit[:"2021-06"].to_csv("a.csv")
    lit["2021-07":].to_csv("b.csv")
    result = read({"solar": ["a.csv", "b.csv"]}, ["A"])
    np.testing.assert_allclose(result.values("solar", "A"), truth)


@pytest.mark.parametrize("keep", [lambda t: t.month > 3, lambda t: t.hour == 0])
def test_a_file_with_some_rows_at_night(read, keep):
    truth = sunshine(52)
    truth[(truth > 0) | keep(truth.index)].to_csv("solar.csv")
    result = read({"solar": "solar.csv"}, ["A"])
    np.testing.assert_allclose(result.values("solar", "A"), truth, atol=0.01)


def test_absent_daylight_stays_a_gap(read):
    truth = sunshine(6)
    lit = truth[truth > 0]
    lit.drop(lit["2021-06-01 14:00":"2021-06-02 08:00"].index).to_csv("solar.csv")
    result = read({"solar": "solar.csv"}, ["A"])
    np.testing.assert_allclose(result.values("solar", "A"), truth, atol=0.002)
    assert [one.start for one in result.of("gap")] == ["2021-06-01 14:00", "2021-06-02 06:00"]
    lit.drop(lit["2021-06-01":"2021-06-07"].index).to_csv("solar.csv")
    with pytest.raises(GridfoldError, match="2021-06-01 00:00 to 2021-06-08 00:00"):
        read({"solar": "solar.csv"}, ["A"])


@pytest.mark.parametrize("series", ["wind", "site"])
def test_other_profiles_do_not_stop_at_night(read, series):
    truth = sunshine(6)
    (truth[truth > 0] * 0 + 0.5).to_csv("a.csv")
    result = read({series: "a.csv"}, ["A"], max_gap_hours=13)
    np.testing.assert_array_equal(result.values(series, "A"), np.full(8760, 0.5))
