import numpy as np
import pytest
from small_systems import small_network, variable

from gridfold._config.solve import SolveSettings
from gridfold._lp.simplify import Simplified
from gridfold._methods.loop import run
from gridfold._system.translate import to_problem

HYDROGEN = {
    "electrolyser": {"kind": "electrolyser", "efficiency": 0.7, "capital_cost": 50_000},
    "fuel_cell": {"kind": "fuel_cell", "efficiency": 0.6, "capital_cost": 1500},
    "store": {"kind": "hydrogen_store", "capital_cost": 5},
}


@pytest.fixture(scope="session")
def system():
    """The program of one node with wind, hydrogen unless told otherwise, and this demand."""

    def build(wind, load=100.0, others=HYDROGEN):
        settings = {
            "demand": {"electricity": "load"},
            "technologies": {"wind": variable(capital_cost=100_000), **others},
        }
        weights = (1,) * len(np.atleast_2d(wind))
        network = small_network(settings, weights, wind=wind, load=load)
        return Simplified(to_problem(network)).problem

    return build


@pytest.fixture(scope="session")
def gusty(system):
    """Five days in two scenarios."""
    return system(np.random.default_rng(0).uniform(0.05, 0.9, (2, 120)))


@pytest.fixture(scope="session")
def plan():
    def plan(problem, method, max_rounds=60, **refinement):
        settings = {"method": method, "max_rounds": max_rounds, "refinement": refinement}
        return run(problem, SolveSettings.model_validate(settings | {"gap": 1e-5}))

    return plan
