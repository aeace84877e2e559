"""After gridfold's call, a network is as PyPSA's own call leaves it."""

import copy
import pickle

import numpy as np
import pandas as pd
import pypsa
import pytest
from random_networks import IS_TRANSLATED, PYPSA_FEATURES, random_features, random_network

import gridfold

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning")
QUIET = {"log_to_console": False, "io_api": "direct", "threads": 1}
CALLS = {
    "plain": lambda n, **given: gridfold.optimize(n, gap=1e-6, **given),
    "by name": lambda n, **given: n.optimize(
        solver_name="gridfold", solver_options={"gap": 1e-6}, **given
    ),
}


def layout(frame):
    axes = [(list(axis), list(axis.names), str(axis.dtype)) for axis in frame.axes]
    return axes, list(map(str, frame.dtypes)), frame.isna().to_numpy().tolist()


def state(n):
    """All but the values of the outputs, which differ from one optimum to another."""
    found = {name: type(value) for name, value in vars(n).items()}
    found |= {name: v for name, v in vars(n).items() if isinstance(v, int | str)}
    found["meta"] = {key: value for key, value in n.meta.items() if key != "gridfold"}
    found["snapshots"] = layout(n.snapshot_weightings)
    for source in n.components.values():
        outputs = source.defaults.index[source.defaults["status"] == "Output"]
        solved = [name for name in outputs if name == "mu" or name.endswith("_opt")]
        inputs = source.static.drop(columns=[*solved, "obj"], errors="ignore")
        found[source.name] = layout(source.static), inputs.to_csv()
        for name, frame in source.dynamic.items():
            found[source.name, name] = layout(frame), name in outputs or frame.to_csv()
    return found


def differences(ours, theirs):
    one, other = state(ours), state(theirs)
    return {key for key in one.keys() | other.keys() if one.get(key) != other.get(key)}


@pytest.mark.parametrize(
    ("seed", "features", "call"),
    [
        (3, {"lines", "stores", "inflow", "co2_cap"}, "plain"),
        (3, {"stores"}, "by name"),
        (0, PYPSA_FEATURES - {"periods", "growth", "scenarios", "risk"}, "plain"),
        (1, {"periods", "lines", "stores", "inactive", "storage_units"}, "plain"),
        (2, {"scenarios", "lines", "stores", "co2_cap", "multi_links"}, "plain"),
        *((seed, random_features(seed), [*CALLS][seed % 2]) for seed in range(4, 8)),
    ],
)
@pytest.mark.first(2)
def test_the_state_is_pypsas_and_can_be_saved_copied_and_solved_again(
    seed, features, call, registered, tmp_path
):
    ours, theirs = (random_network(seed, features, snapshots=12, buses=2) for _ in range(2))
    given = {"multi_investment_periods": ours.has_periods, "include_objective_constant": seed < 6}
    assert CALLS[call](ours, **given) == theirs.optimize(**given, **QUIET) == ("ok", "optimal")
    # Without a model, gridfold also gives the angles that PyPSA lacks beside scenarios.
    without_model = {"_model"} | ({("Bus", "v_ang")} if ours.has_scenarios else set())
    is_plain = call == "plain" and ours._model is None
    assert differences(ours, theirs) == (without_model if is_plain else set())
    optimum = pytest.approx(theirs.objective, rel=2e-6)
    assert ours.objective == optimum
    assert ours.objective_constant == pytest.approx(theirs.objective_constant)

    ours.export_to_netcdf(tmp_path / "n.nc")
    # PyPSA writes no scenarios to CSV files.
    if not ours.has_scenarios:
        ours.export_to_csv_folder(tmp_path / "n")
    for opened in map(pypsa.Network, tmp_path.iterdir()):
        assert opened.objective == optimum and opened.meta["gridfold"] == ours.meta["gridfold"]
        np.testing.assert_allclose(opened.statistics.opex().sum(), ours.statistics.opex().sum())
    # Before version 1.4, PyPSA cannot pickle any network that it has solved.
    copies = [pickle.loads(pickle.dumps(ours))] if IS_TRANSLATED else []
    for other in (copy.deepcopy(ours), *copies):
        pd.testing.assert_frame_equal(other.generators_t.p, ours.generators_t.p)
    for other, solve in (
        (ours.copy(), CALLS[call]),
        (ours, lambda n, **k: n.optimize(**k, **QUIET)),
    ):
        assert solve(other, **given) == ("ok", "optimal")
        assert other.objective == optimum


@pytest.mark.parametrize("call", CALLS)
@pytest.mark.first(1)
def test_a_network_with_periods_is_solved_again_for_some_snapshots(call, registered):
    ours, theirs = (random_network(1, {"periods"}, snapshots=4, buses=1) for _ in range(2))
    for snapshots in (None, slice(3)):
        given = {"multi_investment_periods": True}
        outcome = CALLS[call](ours, snapshots=snapshots and ours.snapshots[snapshots], **given)
        theirs.optimize(snapshots and theirs.snapshots[snapshots], **given, **QUIET)
        assert outcome == ("ok", "optimal")
        assert ours.objective == pytest.approx(theirs.objective, rel=2e-6)
    assert differences(ours, theirs) == set()
