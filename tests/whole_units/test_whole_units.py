"""Plans in whole units, against PyPSA's integer optimum and a case worked by hand."""

import numpy as np
import pandas as pd
import pypsa
import pytest
import xarray as xr
from random_networks import random_network

import gridfold
from gridfold._config.solve import SolveSettings
from gridfold._plan.check import check_network
from gridfold._plan.result import write_plan
from gridfold._plan.solve import fill_plan
from gridfold._plan.verify.branches import require_cover
from gridfold._plan.verify.folder import verify

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning")
FEATURES = [{"stores"}, {"lines", "co2_cap"}, {"scenarios", "storage_units"}, {"expansion_limits"}]
INF = float("inf")


def in_blocks(seed):
    n = random_network(seed, FEATURES[seed % 4], snapshots=24, buses=2)
    for table, nominal, size in (
        (n.generators, "p_nom", 70),
        (n.lines, "s_nom", 25),
        (n.stores, "e_nom", 150),
    ):
        table.loc[table[f"{nominal}_extendable"], [f"{nominal}_mod", f"{nominal}_min"]] = size, 0
    return n


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.first(2)
def test_the_bounds_enclose_the_integer_optimum(seed):
    n, resolution = in_blocks(seed), "hours" if seed % 3 == 0 else "auto"
    plan = gridfold.plan(n, {"solve": {"gap": 0.005, "resolution": resolution}})
    n.optimize.create_model(include_objective_constant=False)
    gridfold.solve_model(n, gap=0.005, threads=1)
    n.model.solve(log_to_console=False, mip_rel_gap=1e-7, threads=1)
    for summary in (plan.summary, n.meta["gridfold"]):
        assert (
            summary["lower_bound"] * (1 - 1e-6)
            <= n.model.objective.value
            <= summary["cost"] * (1 + 1e-6)
        )
        assert summary["gap"] < 0.03
    built = plan.network.generators.query("p_nom_extendable").p_nom_opt
    assert built.any() and not (built % 70).any()


def by_hand():
    """110 MW from units of 100 MW at 1,000 or of 30 MW at 400. Relaxed 1,100, and whole 1,400."""
    n = pypsa.Network(snapshots=pd.RangeIndex(3))
    n.add("Bus", "b")
    n.add("Load", "l", bus="b", p_set=[110.0, 60.0, 20.0])
    sizes = {"p_nom_extendable": True, "p_nom_mod": [100, 30], "capital_cost": [10, 40 / 3]}
    n.add("Generator", ["large", "small"], bus="b", **sizes)
    return n


def stored(folder, **settings):
    n, settings = by_hand(), SolveSettings(**settings)
    names = {"network_file": "network.nc", "summary": "summary.json"}
    names |= {"capacities": "capacities.csv", "convergence": "convergence.csv"}
    return write_plan(
        n, fill_plan(n, settings), settings, **{k: folder / v for k, v in names.items()}
    )


@pytest.mark.parametrize("resolution", ["auto", "hours"])
def test_branching_closes_the_gap_and_the_branches_verify(tmp_path, resolution):
    plan = stored(tmp_path, resolution=resolution)
    assert plan.summary["status"] == "certified"
    assert plan.summary["cost"] == pytest.approx(1400)
    assert list(plan.capacities["whole_units"]) == [1, 1]
    assert verify(tmp_path).has_bound

    proof = xr.load_dataset(tmp_path / "proof.nc")
    proof["ranges"].values[:, 2] += 1
    proof.to_netcdf(tmp_path / "proof.nc")
    with pytest.raises(gridfold.GridfoldError, match="leave some plans out"):
        verify(tmp_path)


def test_an_open_gap_is_said_and_the_plan_still_returned(tmp_path):
    plan = stored(tmp_path, max_rounds=1)
    assert plan.summary["status"] == "round_limit"
    assert plan.summary["lower_bound"] == pytest.approx(1100) and plan.summary["cost"] >= 1400
    assert not (plan.network.generators.p_nom_opt % [100, 30]).any()
    assert np.isnan(plan.convergence["cost"][0])
    assert verify(tmp_path).has_bound


def test_the_check_refuses_a_part_of_a_unit():
    n = gridfold.plan(by_hand()).network
    n.generators["p_nom_mod"] = 45.0
    assert "breaks p_nom_mod" in check_network(n).summary()


def test_limits_with_no_whole_number_between_them_are_named():
    n = by_hand()
    n.generators.loc["large", ["p_nom_min", "p_nom_max"]] = 20, 80
    with pytest.raises(gridfold.GridfoldError, match="'large' comes in units of 100"):
        gridfold.plan(n)


@pytest.mark.parametrize(
    "branches",
    [
        [],
        [{0: (-INF, 1)}, {0: (3, INF)}],
        [{0: (-INF, 1)}, {0: (2, INF), 1: (0, INF)}],
        [{0: (-INF, 1.5)}, {0: (2.5, INF)}],
        [{7: (-INF, 1)}, {7: (2, INF)}],
    ],
)
def test_branches_must_hold_every_plan(branches):
    require_cover([{0: (-INF, 1)}, {0: (2, INF), 1: (0, INF)}, {1: (-INF, -1)}], {0, 1})
    with pytest.raises(gridfold.GridfoldError):
        require_cover(branches, {0, 1})


def test_a_study_builds_whole_units_only_when_it_asks_for_them():
    gas = {"kind": "thermal", "capital_cost": 8760, "unit_size": 40, "nodes": ["A"]}
    study = {
        "nodes": ["A", "B"],
        "scenarios": {"train": 1, "test": 0, "hours": 4},
        "demand": {"electricity": {"A": 10, "B": 55}},
        "technologies": {"gas": gas},
        "lines": [
            {
                "from": "A",
                "to": "B",
                "capacity": 10,
                "capital_cost": 8760,
                "unit_size": 25,
                "loss": 0.0,
                "marginal_cost": 1,
            }
        ],
    }
    for asks, added in ((False, [65, 45]), (True, [80, 50])):
        capacities = gridfold.plan(study, {"whole_units": asks}).capacities
        assert list(capacities["added"]) == pytest.approx(added)
