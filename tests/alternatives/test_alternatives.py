"""Ranges within a slack, against PyPSA's `optimize_mga` and a case worked by hand."""

import json
import re

import numpy as np
import pandas as pd
import pypsa
import pytest
from random_networks import random_network, solve_with_pypsa

import gridfold
from gridfold._interface.api import copy_of
from gridfold._plan.verify.folder import verify
from gridfold._report.ranges import must_build
from gridfold._system.extra_rows import ExtraRows

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning")
FEATURES = [{"storage_units", "co2_cap"}, {"varying", "ramps"}, {"stores", "lines"}]


def confirm(end, found, size):
    low, high = sorted([end.capacity, end.bound])
    assert low - 1e-6 * size <= found <= high + 1e-6 * size
    assert end.status == "certified" and end.cost <= end.budget
    assert high - low <= 0.02 * abs(end.capacity - end.planned) + 1e-4 * size


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.first(1)
def test_each_end_encloses_pypsas(seed):
    n = random_network(seed, FEATURES[seed % 3], snapshots=36, buses=2)
    changes = {"solve": {"resolution": "auto" if seed % 2 else "hours"}}
    found = gridfold.alternatives(n, changes | {"alternatives": {"groups": {"sun": ["solar"]}}})
    optimum, own = solve_with_pypsa(n), n.generators.query("carrier == 'solar'")
    weights = {"Generator": {"p_nom": dict.fromkeys(own.index[own.p_nom_extendable], 1.0)}}
    total = n.statistics.capex().sum() + n.statistics.opex().sum()
    assert total - n.statistics.installed_capex().sum() == pytest.approx(optimum)
    for end in found.table.itertuples():
        other = copy_of(n)
        slack = (end.budget - optimum) / total
        other.optimize.optimize_mga(
            weights=weights, sense=end.sense, slack=slack, log_to_console=False
        )
        confirm(end, other.generators.p_nom_opt[own.index].sum(), 1e3)
        assert found.plans["sun", end.sense].summary["cost"] == end.cost


def by_hand(**free):
    """100 MW from `cheap` at 10 or `dear` at 12 a MW. The optimum is 1,000, the budget 1,050."""
    n = pypsa.Network(snapshots=pd.RangeIndex(3))
    n.add("Bus", ["b", "c"])
    n.add("Load", "l", bus="c", p_set=[100.0, 60.0, 20.0])
    names = ["cheap", "dear"]
    n.add("Generator", names, bus="b", carrier=names, p_nom_extendable=True, capital_cost=[10, 12])
    n.add("Link", "cable", bus0="b", bus1="c", carrier="cable", p_nom_extendable=True, **free)
    return n


@pytest.mark.parametrize("resolution", ["auto", "hours"])
def test_a_case_worked_by_hand(resolution):
    ends = gridfold.alternatives(
        by_hand(), {"solve": {"resolution": resolution, "gap": 1e-7}}
    ).table
    for end, right in zip(ends.itertuples(), [75, 105, 0, 25, 100], strict=False):
        confirm(end, right, 100)
    assert (ends.status.iloc[-1], ends.bound.iloc[-1]) == ("unbounded", np.inf)
    said = " ".join(must_build(ends))
    assert re.search(
        r"must build at least 7[45](\.\d)? MW of cheap and (100|99.9) MW of cable", said
    )
    assert "No upper end is known for cable" in said


def test_a_free_group_ends_at_its_limit_and_groups_may_be_by_node():
    ends = gridfold.alternatives(by_hand(p_nom_max=500), {"alternatives": {"by": "node"}}).table
    assert list(ends.group.unique()) == ["cheap at b", "dear at b", "cable at b"]
    confirm(ends.iloc[-1], 500, 100)


def test_a_risk_preference_counts_in_the_slack():
    n = random_network(2, {"risk"}, snapshots=24, buses=1)
    n.generators["p_nom_max"] = np.inf
    found = gridfold.alternatives(
        n, {"alternatives": {"groups": {"wind": ["wind"]}, "slack": 0.02}}
    )
    most = found.table.iloc[1]
    assert most.status == "certified" and most.capacity > most.planned
    n.generators.loc[n.generators.carrier == "wind", "p_nom_min"] = 1.001 * most.bound
    assert gridfold.plan(n, {"solve": {"gap": 1e-7}}).summary["lower_bound"] > most.budget


def test_a_group_that_names_nothing_is_refused():
    with pytest.raises(gridfold.GridfoldError, match=r"groups\.x: .*'cheep'.*`cheap`"):
        gridfold.alternatives(by_hand(), {"alternatives": {"groups": {"x": ["cheep"]}}})


@pytest.mark.first(0)
def test_the_target_stores_plans_that_verify(tmp_path, write_study, run):
    study = write_study(tmp_path, alternatives={"groups": {"../wind <b>": ["wind"]}}, solve={})
    run(tmp_path, "gridfold", "run", study)
    results = tmp_path / "results/tiny"
    ends = pd.read_csv(results / "alternatives.csv")
    cost = json.loads((results / "summary.json").read_text())["cost"]
    assert list(ends.folder) == ["alternatives/1-wind-b-min", "alternatives/1-wind-b-max"]
    assert ends.capacity[0] < ends.planned[0] < ends.capacity[1]
    assert cost < ends.cost[0] <= ends.cost[1] == pytest.approx(1.05 * cost)
    assert all(verify(results / folder).has_bound for folder in ends.folder)
    page = (results / "report.html").read_text()
    assert "must build at least" in page and "wind <b>" not in page


@pytest.mark.first(0)
@pytest.mark.parametrize("technology", ["wind", "electrolyser"])
def test_a_fortnight_of_five_zones_encloses_pypsas_ends(shared, technology):
    changes = {"alternatives": {"groups": {"one": [technology]}}}
    found = gridfold.alternatives(shared / "cases/annual-fortnight.yaml", changes)
    n = copy_of(found.optimum.network)
    component = "Generator" if technology == "wind" else "Link"
    own = n.components[component].static.query("technology == @technology").index.unique("name")
    for end in found.table.itertuples():
        model = n.optimize.create_model(include_objective_constant=False)
        ExtraRows(n).add()
        # `optimize_mga` builds the same LP, but without the ties between a pipeline's directions.
        model.add_constraints(model.objective.expression / 1e6 <= end.budget / 1e6, name="budget")
        total = model[f"{component}-p_nom"].sel(name=own).sum()
        model.add_objective(total, overwrite=True, sense=end.sense)
        outcome = model.solve(log_to_console=False, io_api="direct", solver="ipm")
        assert outcome == ("ok", "optimal")
        confirm(end, model.objective.value, end.planned)
