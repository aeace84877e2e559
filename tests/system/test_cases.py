"""The reference cases, and the examples in config/."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from small_systems import solved

from gridfold._config.load import load_study
from gridfold._config.values import lookup
from gridfold._methods.direct.method import solve_direct
from gridfold._plan.check import check_network
from gridfold._system.build import build_network
from gridfold._system.stages import training_years
from gridfold._weather.synthetic import synthetic_history

OPTIMA = {
    "paper": 4.6567946e10,
    "batteries": 1.0555653e10,
    "pathway": 1.3143991e10,
}
EXAMPLES = (
    "config",
    "paper",
    "europe",
    "thesis-basic",
    "thesis-full-scale",
    "thesis-hours-to-decades",
)


@pytest.fixture(scope="module")
def fortnight(shared):
    """Builds a case from the data files, read here with pandas alone."""
    tables = {
        series: pd.read_csv(shared / f"data/eraa/{series}.csv.gz", index_col=0)
        for series in ("solar", "wind", "load")
    }

    def network(case):
        study = load_study(shared / f"cases/{case}-fortnight.yaml")
        years = [str(year) for year in study.scenarios.train]
        variables = {
            series: (
                ("scenario", "hour", "node"),
                np.stack([table.loc[table.index.str[:4] == y, study.nodes][:336] for y in years]),
            )
            for series, table in tables.items()
        }
        scenarios = xr.Dataset(variables, coords={"scenario": years, "node": study.nodes})
        return build_network(study.system, scenarios)

    return network


@pytest.mark.parametrize("case", ["batteries", "pathway"])
@pytest.mark.first(0)
def test_network_has_the_listed_optimum(fortnight, case):
    assert solved(fortnight(case)).objective == pytest.approx(OPTIMA[case], rel=1e-6)


@pytest.mark.first(0)
def test_direct_finds_the_listed_optimum(fortnight):
    network = fortnight("paper")
    result = solve_direct(network, threads=1)
    assert [result.lower_bound, result.cost] == pytest.approx([OPTIMA["paper"]] * 2, rel=1e-6)
    assert check_network(network).ok


@pytest.fixture(scope="module")
def half_a_day():
    study = load_study(Path(__file__).parents[2] / "config/europe.yaml")
    history = synthetic_history(study.nodes, study.series_used())
    return history.isel(year=[0], hour=slice(6, 18)).rename(year="scenario")


@pytest.mark.parametrize("example", EXAMPLES)
def test_example_has_a_plan_on_the_bundled_climate(half_a_day, example):
    study = load_study(Path(__file__).parents[2] / f"config/{example}.yaml")
    assert study.history == "synthetic"
    # A yearly target may be out of reach in a few calm hours.
    network = build_network(study.system.model_copy(update={"renewable_target": None}), half_a_day)
    assert network.meta["synthetic"] == 1
    assert check_network(solved(network)).ok


@pytest.mark.parametrize("example", ["thesis-basic", "thesis-full-scale"])
def test_example_can_reach_its_renewable_targets_over_the_whole_year(example):
    study = load_study(Path(__file__).parents[2] / f"config/{example}.yaml")
    system, weather = study.system, training_years(study).isel(scenario=0)
    plants = [plant for plant in system.technologies.values() if plant.kind == "variable"]
    for region, nodes in system.regions_of(system.renewable_target).items():
        for year in system.years:
            demand = usable = 0.0
            for node in nodes:
                here = weather.sel(node=node)
                load = here["load"] * lookup(system.demand.electricity_factor, node, year)
                wind = sum(
                    np.minimum(here[plant.profile] * plant.profile_factor, 1)
                    * lookup(plant.max_capacity, node, year)
                    for plant in plants
                )
                demand += float(load.sum())
                usable += float(np.minimum(wind, load).sum())
            # Wind alone can do it, with no trade and no hydro.
            assert usable / demand > lookup(system.renewable_target, region, year), (region, year)
