"""`certified` is written only for a stored plan that passes the independent check."""

import json
from dataclasses import replace

import pandas as pd
import pypsa
import pytest
from hydrogen_systems import hydrogen_network

from gridfold._config.solve import SolveSettings
from gridfold._lp.scaling import Prepared
from gridfold._methods.loop import run
from gridfold._plan.fill import fill_from_loop
from gridfold._plan.result import conclude, write_plan
from gridfold._plan.solve import fill_plan
from gridfold._system.load import load_network, save_network
from gridfold._system.translate import to_problem

SETTINGS = SolveSettings()


@pytest.fixture(scope="module")
def ended():
    network = hydrogen_network(0, hours=48, weights=(0.5, 0.5))
    prepared = Prepared(to_problem(network))
    return network, prepared, run(prepared.problem, SETTINGS)


def stored(network, claim, folder):
    names = {"network_file": "network.nc", "summary": "summary.json"}
    names |= {name: f"{name}.csv" for name in ("capacities", "convergence")}
    write_plan(network, claim, SETTINGS, **{key: folder / name for key, name in names.items()})
    return json.loads((folder / "summary.json").read_text())


def test_a_sound_plan_is_certified_at_the_cost_that_pypsa_reads(ended, tmp_path):
    summary = stored(ended[0], fill_from_loop(*ended), tmp_path)
    assert summary["status"] == "certified"
    assert pypsa.Network(tmp_path / "network.nc").objective == pytest.approx(summary["cost"])
    assert len(pd.read_csv(tmp_path / "convergence.csv")) == summary["rounds"]


def test_a_doctored_dispatch_has_no_cost(ended, tmp_path):
    claim = fill_from_loop(*ended)
    ended[0].generators_t.p.iloc[7, 0] += 1.0
    summary = stored(ended[0], claim, tmp_path)
    assert (summary["status"], summary["cost"], summary["gap"]) == ("check_failed", None, None)
    assert "hour 7" in summary["check_faults"]


@pytest.mark.parametrize(("factor", "status"), [(1 + 1e-7, "check_failed"), (0.9, "halted")])
def test_a_bound_that_does_not_fit_the_cost_certifies_nothing(ended, tmp_path, factor, status):
    claim = fill_from_loop(*ended)
    claim = replace(claim, lower_bound=factor * ended[0].objective)
    assert stored(ended[0], claim, tmp_path)["status"] == status


@pytest.mark.parametrize(("price", "status"), [(0.0, "certified"), (1e-9, "halted")])
def test_only_a_cost_of_nothing_has_no_gap_to_a_bound_near_zero(price, status):
    network = pypsa.Network(snapshots=range(2))
    network.add("Bus", "town")
    network.add("Load", "homes", bus="town", p_set=10.0)
    network.add("Generator", ["wind", "gas"], bus="town", p_nom=20.0, marginal_cost=[price, 50.0])
    claim = replace(fill_plan(network, SETTINGS), lower_bound=-1e-12, zero_cost=1.0)
    assert conclude(network, claim, SETTINGS).summary["status"] == status


def test_without_a_dispatch_the_cost_is_null(ended, tmp_path):
    network, prepared, state = ended
    summary = stored(
        network, fill_from_loop(network, prepared, replace(state, best=None)), tmp_path
    )
    assert summary["cost"] is None
    assert summary["status"] != "certified"


def test_a_series_that_is_zero_in_one_scenario_is_stored_as_zero(tmp_path):
    network = hydrogen_network(0, hours=24, weights=(0.5, 0.5))
    flows = pd.DataFrame(0.0, network.snapshots, network.links.index)
    flows.iloc[:, 0] = 5.0
    network.links_t["p0"] = flows
    save_network(network, tmp_path / "ours.nc")
    stored_flows = pypsa.Network(tmp_path / "ours.nc").links_t.p0
    assert stored_flows.notna().all(axis=None)
    assert stored_flows[flows.columns[0]].eq(5.0).all()

    network.export_to_netcdf(tmp_path / "theirs.nc")
    mended = load_network(tmp_path / "theirs.nc").links_t.p0
    assert mended.notna().all(axis=None)
    assert mended.sum().sum() == 5.0 * 24
