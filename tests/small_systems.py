"""Systems small enough to work out by hand."""

import numpy as np
import xarray as xr

from gridfold._config.system import SystemSettings
from gridfold._lp.monolithic import solve_monolithic
from gridfold._plan.fill import fill_network
from gridfold._system.build import build_network
from gridfold._system.translate import to_problem


def small_network(settings, weights=(1,), hours=None, **series):
    """A series is a list over hours, or one for each scenario. It is the same at each node."""
    system = SystemSettings.model_validate({"nodes": ["A"], **settings})
    hours = hours or np.shape(next(iter(series.values())))[-1]
    shape = (len(weights), hours, len(system.nodes))
    scenarios = xr.Dataset(
        {
            name: (
                ("scenario", "hour", "node"),
                np.broadcast_to(np.array(values, dtype=float)[..., None], shape),
            )
            for name, values in series.items()
        },
        coords={
            "scenario": [f"s{index}" for index in range(len(weights))],
            "hour": np.arange(hours),
            "node": system.nodes,
            "weight": ("scenario", np.array(weights, dtype=float)),
        },
    )
    return build_network(system, scenarios)


def solved(network):
    """The network with its optimum filled in, by the project's own arrays, which are quick."""
    problem = to_problem(network)
    fill_network(network, problem, solve_monolithic(problem)[1])
    return network


def per_horizon(cost, hours):
    """The yearly cost of which a horizon of `hours` pays `cost`."""
    return cost * 8760 / hours


def thermal(**settings):
    return {"kind": "thermal", **settings}


def variable(profile="wind", **settings):
    return {"kind": "variable", "profile": profile, **settings}
