"""Adjustments, the settings beside a network, and myopic pathways."""

import numpy as np
import pandas as pd
import pypsa
import pytest
from random_networks import PERIODS, random_network, solve_with_pypsa
from yearly_networks import corridor

import gridfold
from gridfold._config.load import load_study
from gridfold._config.network import Adjustments
from gridfold._plan.check import check_network
from gridfold._report.provenance import resolved
from gridfold._system.years.adjustments import adjust
from gridfold._system.years.hours import SnapshotHours

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning")


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    corridor(0, 16).export_to_netcdf(path := tmp_path_factory.mktemp("changes") / "n.nc")
    return str(path)


def test_adjustments_change_values_and_series_by_carrier_or_by_name(file):
    adjustments = {
        "factor": {"Generator": {"wind": {"capital_cost": 0.8, "p_max_pu": 0.9}}},
        "absolute": {
            "Load": {"homes": {"p_set": 70}},
            "Line": {"line": {"s_nom_extendable": True, "capital_cost": 9}},
        },
    }
    n = pypsa.Network(file)
    n.generators.loc["wind", "capital_cost"] = 560
    n.generators_t.p_max_pu["wind"] *= 0.9
    n.loads_t.p_set["homes"] = 70.0
    n.lines[["s_nom_extendable", "capital_cost"]] = True, 9.0
    plan = gridfold.plan({"network": {"file": file, "adjustments": adjustments}})
    assert plan.summary["cost"] == pytest.approx(solve_with_pypsa(n), rel=1e-6)


@pytest.mark.parametrize(
    ("factor", "said"),
    [
        (
            {"Generators": {}},
            "factor: PyPSA has no component 'Generators'. Did you mean `Generator`",
        ),
        (
            {"Generator": {"onwind": {}}},
            "factor.Generator: no Generator .* 'onwind'. Did you mean `wind`",
        ),
        ({"Generator": {"wind": {"capitalcost": 2}}}, r"wind\.capitalcost: .*mean `capital_cost`"),
        ({"Generator": {"wind": {"p_nom_opt": 2}}}, "no numeric input 'p_nom_opt'"),
        ({"Generator": {"wind": {"active": 0}}}, "Give true or false"),
    ],
)
def test_an_adjustment_that_matches_nothing_is_an_error(factor, said):
    with pytest.raises(gridfold.GridfoldError, match=said):
        adjust(corridor(0, 2), Adjustments(factor=factor))


def test_the_settings_beside_a_network(file):
    years = {"years": {1985: file, 1987: file}}
    assert load_study({"network": years}).scenarios.train == [1985, 1987]
    assert load_study({"network": years, "scenarios": {"train": 4}}).scenarios.source == "sampled"
    study = load_study({"network": years, "scenarios": {"test": [1985]}, "demand": {"margin": 0.1}})
    assert study.scenarios.train == [1987] and load_study(resolved(study)) == study
    profiles = {"file": file, "profiles": {"wind": {"component": "Generator"}}}
    for values, said in (
        ({"network": years | {"file": file}}, "either `file`, or `years`"),
        ({"network": years, "scenarios": {"train": [1990]}}, "no file for 1990. It has 1985, 1987"),
        ({"network": years, "scenarios": {"hours": 24}}, "keeps its own snapshots"),
        ({"network": years, "history": {"wind": file}}, "without `network.profiles`"),
        ({"network": file, "scenarios": {"train": 3}}, "without `network.years` or"),
        ({"network": file, "demand": {"electricity": 3}}, "it has only `margin`"),
        ({"network": file, "reliability": {"lole": 3}}, "Give the network its `years`"),
        ({"network": profiles}, "name a file for the series `wind`"),
        ({"network": file, "solve": {"foresight": "myopic"}, "alternatives": {}}, "proven optimum"),
    ):
        with pytest.raises(gridfold.GridfoldError, match=said):
            load_study(values)


@pytest.mark.parametrize(
    ("snapshots", "weighting", "means"),
    [
        (
            pd.to_datetime(["2013-01-01 00:00", "2013-01-01 02:00", "2013-01-01 07:00"]),
            [2, 5, 3],
            [0.5, 4, 8],
        ),
        (pd.date_range("2013-01-01 01:00", periods=3, freq="30min"), 0.5, [1, 1, 2]),
        (pd.date_range("2013-01-02", periods=3, freq="h"), 13.0, [24, 25, 26]),
        (pd.date_range("2020-02-28", periods=3, freq="D"), 24.0, [1403.5, 1403.5, 1427.5]),
        (pd.RangeIndex(3), 2.0, [0.5, 2.5, 4.5]),
    ],
)
def test_the_hours_that_a_snapshot_stands_for(snapshots, weighting, means):
    n = pypsa.Network(snapshots=snapshots)
    n.snapshot_weightings["stores"] = weighting
    assert SnapshotHours(n).means(np.arange(8760.0)[:, None])[:, 0] == pytest.approx(means)


def pathway(seed):
    """Each period has its own vintages, and a dearer gas than the last."""
    n = random_network(seed, {"periods", "storage_units"}, snapshots=12, buses=2)
    n.storage_units[["cyclic_state_of_charge_per_period", "state_of_charge_initial_per_period"]] = (
        False
    )
    n.storage_units["cyclic_state_of_charge"] = True
    n.loads_t.p_set = n.loads_t.p_set.mul(pd.Series([1, 1.6, 0.7], PERIODS), level=0, axis=0)
    return n


def loop_in_pypsa(whole):
    """Return each period's own cost, and what is built, from one plain network for each period."""
    built, costs = {}, []
    for period in PERIODS:
        n = pypsa.Network(snapshots=whole.snapshots.unique(1))
        for source in whole.components:
            if source.name in ("Carrier", "Bus", "Load", "Generator", "Link", "StorageUnit"):
                stands = (
                    source.get_active_assets(period)
                    if "build_year" in source.static
                    else slice(None)
                )
                static = source.static.loc[stands].copy()
                for name in static.index.intersection(built.get(source.name, {}).keys()):
                    static.loc[name, ["p_nom", "p_nom_extendable"]] = (
                        built[source.name][name],
                        False,
                    )
                n.add(source.name, static.index, **static)
                for attribute, frame in source.dynamic.items():
                    if frame.size:
                        n.components[source.name].dynamic[attribute] = frame.loc[
                            period, frame.columns.intersection(static.index)
                        ].set_axis(n.snapshots)
        costs.append(solve_with_pypsa(n))
        for component in ("Generator", "Link", "StorageUnit"):
            new = n.components[component].static.query("p_nom_extendable")
            built.setdefault(component, {}).update(new.p_nom_opt)
    return costs, built


@pytest.mark.parametrize(
    ("seed", "options"), [(0, {}), (1, {"linearized_unit_commitment": True}), (2, {})]
)
@pytest.mark.first(1)
def test_a_myopic_pathway_agrees_with_a_loop_in_pypsa(seed, options, tmp_path):
    (n := pathway(seed)).export_to_netcdf(tmp_path / "n.nc")
    study = {"network": {"file": str(tmp_path / "n.nc")} | options}
    plan = gridfold.plan(
        study,
        {"solve": {"foresight": "myopic", "gap": 1e-6, "resolution": ("auto", "hours")[seed == 2]}},
    )
    (costs, built), summary = loop_in_pypsa(n), plan.summary
    assert [period["cost"] for period in summary["periods"]] == pytest.approx(costs, rel=1e-4)
    assert {period["status"] for period in summary["periods"]} == {"certified"}
    ours = plan.network.generators.p_nom_opt[list(built["Generator"])]
    np.testing.assert_allclose(ours, list(built["Generator"].values()), rtol=1e-3, atol=0.01)
    assert (summary["status"], summary["lower_bound"], summary["gap"]) == ("myopic", None, None)
    assert "not proven optimal" in summary["notes"][0]
    assert check_network(plan.network).cost == pytest.approx(summary["cost"])
    perfect = plan.network.copy()
    assert solve_with_pypsa(perfect) < summary["cost"] * (1 - 1e-4)


def test_a_myopic_pathway_of_a_study_keeps_what_it_has_built(write_study, tmp_path):
    """By hand: old gas is cheapest at first, and is stranded when the cap comes."""
    plants = {
        "gas": {
            "kind": "thermal",
            "capital_cost": 876,
            "marginal_cost": 1,
            "emissions": 1,
            "lifetime": 50,
        },
        "clean": {"kind": "thermal", "capital_cost": 876, "marginal_cost": 1.05, "lifetime": 50},
    }
    study = write_study(
        tmp_path,
        technologies=plants,
        pathway={"years": [2030, 2040]},
        co2={"cap": {2030: 1e9, 2040: 0}},
        solve={},
    )
    capital, running = 100 * 9.6, 100 * 96
    assert gridfold.plan(study).summary["cost"] == pytest.approx(2 * capital + 2.1 * running)
    myopic = gridfold.plan(study, {"solve": {"foresight": "myopic"}}).summary
    assert myopic["cost"] == pytest.approx(3 * capital + 2.05 * running)
