"""Sweeps: what the variants share, and that their costs move as theory says."""

import numpy as np
import pandas as pd

from gridfold._base.paths import workflow_root
from gridfold._config.load import load_study, read_documents
from gridfold._config.variants import load_variants
from gridfold._sweep.plots import lay_out
from gridfold._sweep.solve import solve_variant
from gridfold._sweep.weather import weather_sources
from gridfold._system.stages import training_years

WIND = "technologies.wind.capital_cost"
STARTER = workflow_root() / "config" / "starter.yaml"


def variants_of(study, **sweep):
    return load_variants(read_documents(study, {"sweep": sweep}))


def test_weather_is_made_anew_only_for_variants_that_change_it():
    changes = [
        {WIND: 1},
        {"technologies.solar": None, "scenarios.test": 9},
        {"scenarios.seed": 7},
        {"scenarios.seed": 7, WIND: 1},
        {"technologies.wind.profile": "offshore"},
    ]
    studies = [variant.study for variant in variants_of(STARTER, variants=changes)]
    assert weather_sources(load_study(STARTER), studies) == [None, None, 2, 2, 4]


def test_the_setting_with_most_values_runs_along_the_axis():
    layout = lay_out(variants_of(STARTER, grid={"co2.price": [0, 9], WIND: [3, 1, 2]}))
    assert layout.setting == WIND
    assert layout.curves == {"co2.price = 0": [1, 2, 0], "co2.price = 9": [4, 5, 3]}
    named = [{"name": "cheap", WIND: 1}, {"name": "taxed", "co2.price": 9}]
    assert lay_out(variants_of(STARTER, variants=named)).ticks == ["cheap", "taxed"]
    layout = lay_out(variants_of(STARTER, variants=named, grid={"scenarios.seed": [1, 2]}))
    assert layout.curves == {"cheap": [0, 1], "taxed": [2, 3]}


def test_cost_is_rising_and_concave_in_a_price_and_neighbours_save_rounds(tmp_path, write_study):
    prices = np.array([20_000, 60_000, 100_000])
    variants = variants_of(write_study(tmp_path), grid={WIND: prices})
    scenarios = training_years(variants[0].study)
    middle = solve_variant(variants[1], scenarios, None, 1)
    low, high = (solve_variant(variants[i], scenarios, middle, 1) for i in (0, 2))
    assert low.summary["cost"] < middle.summary["lower_bound"]
    assert middle.summary["cost"] < high.summary["lower_bound"]
    assert middle.summary["cost"] >= (low.summary["lower_bound"] + high.summary["lower_bound"]) / 2
    assert high.summary["rounds"] < solve_variant(variants[2], scenarios, None, 1).summary["rounds"]


def test_a_sweep_writes_its_table_and_plots_and_survives_an_infeasible_variant(
    tmp_path, write_study, run
):
    variants = [
        {"name": "=flat $x^$", "scenarios.hours": 48, "technologies.wind.profile": 0.5},
        {"technologies.wind.max_capacity": 1},
    ]
    study = write_study(tmp_path, sweep={"variants": variants})
    run(tmp_path, "gridfold", "run", study, "sweep", "--cores", "1")
    table = pd.read_csv(tmp_path / "results/tiny/sweep.csv")
    assert list(table["status"]) == ["certified", "infeasible"]
    assert table["label"][0] == "'=flat $x^$"
    # 100 MW at half of the capacity take 200 MW, for 48 hours of the year.
    assert table["lower_bound"][0] <= 200 * 100_000 * 48 / 8760 * (1 + 1e-7) <= table["cost"][0] + 1
    np.testing.assert_allclose(table["wind (MW)"], [200, np.nan], rtol=0.01)
    for plot in ("cost.png", "capacities.png"):
        assert (tmp_path / "results/tiny/sweep" / plot).read_bytes().startswith(b"\x89PNG")
