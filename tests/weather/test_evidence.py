"""The comparison with history: its figures, its plots, and what it shows on real data."""

from functools import cache

import numpy as np
import pytest
from weather.made_up import HOUR, correlation, worst_week

from gridfold._history.store import StoredSeries, history_dataset
from gridfold._report.images import save_image
from gridfold._report.weather_fit import weather_charts
from gridfold._weather.bundle import ZONES, read_folder
from gridfold._weather.evidence import gather_evidence
from gridfold._weather.fitting import fit_model
from gridfold._weather.model import load_model
from gridfold._weather.record import to_record
from gridfold._weather.sampling import sample_years
from gridfold._weather.statistics import reference_fleet, summarise
from gridfold._weather.synthetic import BUNDLED_MODEL

read_once = cache(read_folder)


def test_figures_of_a_case_worked_by_hand():
    # Wind is 0.5 but for 73 calm hours in a row, so its mean is 0.5 * 119 / 120.
    wind = np.where((HOUR >= 1000) & (HOUR < 1073), 0, 0.5)[None, :, None]
    series = {
        "wind": StoredSeries(wind, "wind", "per_unit"),
        "load": StoredSeries(np.full(wind.shape, 80.0), "load", "MW"),
    }
    record = to_record(history_dataset(series, [2020], ["A"], synthetic=False))
    figures = summarise(record, reference_fleet(record)).figures
    assert figures["worst_day", "wind", ""] == 0
    assert figures["worst_week", "wind", ""] == pytest.approx(0.5 * 95 / 168)
    assert figures["worst_month", "wind", ""] == pytest.approx(0.5 * 647 / 720)
    assert figures["worst_day", "residual load", ""] == pytest.approx(1)
    assert figures["worst_week", "residual load", ""] == pytest.approx(1 - 95 / 168 * 120 / 119)
    lost = 1 / (8760 * (1 / 120) * (119 / 120))
    assert figures["autocorrelation_24h", "wind", ""] == pytest.approx(1 - 24 * lost)


def test_the_table_sets_both_models_beside_history(history, models):
    rows = gather_evidence(history, models["joint"], seed=0, years=20).rows()
    table = {(row["statistic"], row["series"], row["node"]): row for row in rows}
    row = table["zone_correlation", "wind", "north and south"]
    assert row["history"] == pytest.approx(correlation(*history["wind"].values.T), rel=1e-4)
    assert row["paper"] < row["joint"] - 0.3
    week = table["worst_week", "wind", ""]
    assert week["history"] == pytest.approx(worst_week(history["wind"]), rel=1e-4)
    drawn = sample_years(models["joint"], 0, "evidence", range(20))
    assert week["joint"] == pytest.approx(worst_week(drawn["wind"]), rel=1e-4)


@pytest.mark.filterwarnings("ignore:The history has only")
def test_plots_of_one_synthetic_year_with_a_name_like_a_formula(history, tmp_path):
    name = r"a $\nonsense{$"
    year = history[["wind"]].isel(year=[0], node=[0]).rename(wind=name).assign_attrs(synthetic=1)
    evidence = gather_evidence(year, fit_model(year), seed=0, years=3)
    assert list(evidence.summaries) == ["history", "joint"]
    charts = {chart.name: chart for chart in weather_charts(evidence)}
    for chart in charts.values():
        save_image(chart, tmp_path / f"{chart.name}.png", evidence.synthetic)
    assert len(list(tmp_path.glob("*.png"))) == 4
    panel = charts["worst_spells"].views[""][0]
    assert panel.title == f"A{name[1:]}: the worst day"
    assert [trace.name for trace in panel.traces] == ["synthetic history", "joint model"]
    assert not charts["zone_correlation"].views


@pytest.mark.parametrize(
    ("folder", "nodes", "bundled"),
    [
        ("eraa", ZONES, False),
        ("eraa", ZONES, True),
        ("twenty-years", ("FR", "DE", "BE", "NL"), False),
    ],
)
@pytest.mark.first(1)
def test_a_hundred_sampled_years_match_real_history(shared, folder, nodes, bundled):
    history = read_once(shared / "data" / folder, nodes, ("solar", "wind"))
    model = load_model(BUNDLED_MODEL) if bundled else fit_model(history)
    drawn = sample_years(model, 0, "test", range(100))
    upper = np.triu_indices(len(nodes), 1)
    for series in history.data_vars:
        real, ours = (
            d[series].values.astype(float).reshape(-1, len(nodes)) for d in (history, drawn)
        )
        np.testing.assert_allclose(ours.mean(axis=0), real.mean(axis=0), rtol=0.015)
        between = [np.corrcoef(values.T)[upper].mean() for values in (real, ours)]
        assert between[1] == pytest.approx(between[0], abs=0.04)
    assert worst_week(drawn["wind"]) == pytest.approx(worst_week(history["wind"]), rel=0.08)
    real, ours = (d["wind"].values.mean(axis=(1, 2)).std(ddof=1) for d in (history, drawn))
    assert ours == pytest.approx(real, rel=0.3)
