"""The rounds that put a point exactly on the limits that it is near."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hydrogen_systems import hydrogen_network
from towns import town

from gridfold._lp.scaling import Prepared
from gridfold._solver import constants, projection
from gridfold._solver.kkt.kernels.columns import PREDICT, RightHandSide
from gridfold._solver.kkt.kernels.tables import STEP
from gridfold._solver.settings import Settings
from gridfold._solver.solve import _Solver
from gridfold._solver.steps import take_step
from gridfold._system.translate import to_problem


def guessed(network, gap):
    """Return the KKT system at this gap, with the guess of the optimal face as its step."""
    solver = _Solver(Prepared(to_problem(network)).problem, Settings())
    kkt = solver.start(None, ThreadPoolExecutor(1))
    solver.ending.begin(kkt)
    while kkt.gap > gap:
        take_step(kkt)
    projection.guess_optimal_face(kkt)
    return kkt


@pytest.fixture(autouse=True)
def quiet_numpy():
    with np.errstate(all="ignore"):
        yield


def test_the_point_keeps_its_duals():
    kkt = guessed(hydrogen_network(0), 1e-5)
    before = kkt.iterate()
    projection.purify(kkt, lambda: True)
    after = kkt.iterate()
    assert np.array_equal(before.first_stage, after.first_stage)
    assert all(map(np.array_equal, before.columns, after.columns))
    assert kkt.largest(kkt.primal_residuals() - kkt.activity(STEP)) < 1e-10


def test_a_step_meets_the_rows_of_a_seasonal_store():
    """With the same regularisation in each row, the error is 5e-7, and purification is slow."""
    n = town(hours := 2000)
    n.add("Bus", ["well", "air"])
    n.add("Generator", "well", bus="well", p_nom=1e3, marginal_cost=5)
    ports = {"bus0": "well", "bus1": "town", "bus2": "air"}
    n.add("Link", "turbine", efficiency=0.5, efficiency2=0.2, p_nom=1e3, **ports)
    n.add("Store", "air", bus="air", e_nom=2.0 * hours)
    kkt = guessed(n, 1e-5)
    kkt.direction(RightHandSide(PREDICT, residuals=True), STEP)
    assert kkt.largest(kkt.primal_residuals() - kkt.activity(STEP)) < 5e-8


@pytest.mark.parametrize(
    ("errors", "rounds"),
    [([1e-3, 5e-3, 1e-6, 0.0], 4), ([1e-3, 1e-4, 2e-2, 0.0], 3), ([np.nan, 0.0], 1)],
    ids=["a setback", "divergence", "not a number"],
)
def test_the_rounds_outlast_a_setback_and_end_when_they_diverge(errors, rounds, monkeypatch):
    kkt = guessed(hydrogen_network(0), constants.FINAL_GAP)
    left = iter(errors)
    monkeypatch.setattr(projection, "_project", lambda *_: next(left))
    projection.purify(kkt, lambda: True)
    assert len(errors) - len(list(left)) == rounds
