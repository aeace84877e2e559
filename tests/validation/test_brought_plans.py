"""A plan from a capacities.csv, in training and test years, and the files that come of it."""

import json

import numpy as np
import pandas as pd
import pytest
from small_systems import solved

from gridfold._base.errors import GridfoldError
from gridfold._config.load import load_study
from gridfold._config.validation import ValidationSettings
from gridfold._system.capacities import capacity_table
from gridfold._system.stages import history_of, network_of
from gridfold._validation.plans import bring_capacities
from gridfold._validation.tables import write_validation
from gridfold._validation.training import prepare_fixed_plan
from gridfold._validation.years import operate_training_years, operate_years
from gridfold._weather.scenarios import make_scenarios

STUDY = {
    "nodes": ["FR", "DE"],
    "history": "synthetic",
    "scenarios": {"source": "history", "train": [2003], "test": [2004], "hours": 96},
    "demand": {"electricity": "load", "hydrogen": 100_000},
    "technologies": {
        "wind": {"kind": "variable", "profile": "wind", "capital_cost": 1e5, "max_capacity": 3e5},
        "electrolyser": {"kind": "electrolyser", "efficiency": 0.6, "capital_cost": 5e4},
        "fuel_cell": {"kind": "fuel_cell", "efficiency": 0.5, "capital_cost": 1000},
        "store": {"kind": "hydrogen_store", "capital_cost": 5},
    },
    "lines": [{"from": "FR", "to": "DE", "capital_cost": 1e4}],
}
FILES = ("adequacy", "shortfalls", "events", "expectations", "summary")


@pytest.fixture(scope="module")
def validate(tmp_path_factory):
    study = load_study(STUDY)
    scenarios = make_scenarios(history_of(study)[0], study.scenarios)
    training, test = scenarios.isel(scenario=[0]), scenarios.isel(scenario=[1])
    planned = solved(network_of(study, training))

    def validate(factor):
        folder, table = tmp_path_factory.mktemp("brought"), capacity_table(planned)
        table = table[["name"]].assign(total=factor * table["total"])
        table.to_csv(folder / "capacities.csv", index=False)
        network, settings = network_of(study, training), ValidationSettings()
        bring_capacities(network, folder / "capacities.csv")
        fixed_plan, problem = prepare_fixed_plan(network, has_dispatch=False, brought=True)
        found = operate_training_years(fixed_plan, problem, settings)
        found += operate_years(fixed_plan, study, [test], 1, settings)
        write_validation(found, fixed_plan, settings, **{name: folder / name for name in FILES})
        tables = {name: pd.read_csv(folder / name) for name in FILES[:-1]}
        return tables, json.loads((folder / "summary").read_text()), planned.objective

    return validate


def test_half_a_plan_fails_and_the_tables_agree(validate):
    tables, summary, cost = validate(0.5)
    adequacy = tables["adequacy"].set_index("set")
    assert list(adequacy["scenario"]) == [2003, 2004]
    assert not adequacy.loc["train", "demand_met"]
    assert adequacy.loc["train", "first_failing_date"].startswith("2003-01-0")
    assert (summary["plan"], summary["planned_cost"]) == ("brought", None)
    assert summary["capital_cost"] == pytest.approx(cost / 2, rel=1e-6)
    unserved = adequacy.loc["train", "unserved_mwh"]
    assert summary["sets"]["train"]["eens_mwh"]["mean"] == pytest.approx(unserved)
    own = "set == 'train' and carrier == 'electricity'"
    for name in ("shortfalls", "events"):
        assert tables[name].query(own)["unserved"].sum() == pytest.approx(unserved)
    means = tables["expectations"].query(f"{own} and measure == 'eens'")
    assert means.groupby(means["node"].isna())["mean"].sum().tolist() == pytest.approx(
        [unserved] * 2
    )


def test_a_doubled_plan_meets_demand_even_above_the_limits(validate, caplog):
    tables, summary, cost = validate(2.0)
    assert tables["adequacy"].set_index("set").loc["train", "demand_met"]
    assert tables["events"].query("set == 'train'").empty
    assert np.isclose(summary["planned_cost"], 2 * cost, rtol=1e-6)
    assert "above the study's limits" in caplog.text


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"validation": {"capacities": "absent.csv"}}, "there is no file"),
        ({"validation": {"controller": "rule"}}, "runs a single node, and the study has 2"),
        ({"validation": {"look_ahead": 12}}, "look_ahead"),
        ({"validation": {"start_level": 1.5}}, "start_level"),
        ({"reliability": {"pool": 10}}, "lole"),
    ],
)
def test_bad_settings(changes, message):
    with pytest.raises(GridfoldError, match=message):
        load_study(STUDY | changes)
