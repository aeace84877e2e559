"""Small random wind, solar and hydrogen systems that repeat by seed."""

import numpy as np
import xarray as xr

from gridfold._config.system import SystemSettings
from gridfold._system.build import build_network


def hydrogen_network(seed, nodes="AB", hours=120, weights=(1,), wind=1.0, load=1.0, **changes):
    """`changes` are settings of the system, or of the technology of that name."""
    rng = np.random.default_rng(seed)
    shape = (len(weights), hours, len(nodes))
    day = np.sin(2 * np.pi * (np.arange(hours) - 6) / 24)[:, None]
    drift = np.sin(rng.normal(0, 0.25, shape).cumsum(axis=1))
    series = {
        "solar": day.clip(min=0) * rng.uniform(0.3, 0.9, shape),
        "wind": wind * (0.35 + 0.35 * drift),
        "load": load
        * rng.uniform(500, 2000, len(nodes))
        * (1 + 0.2 * day + 0.1 * rng.random(shape)),
    }

    def price(typical):
        return float(typical * rng.uniform(0.6, 1.5))

    technologies = {
        "solar": {"kind": "variable", "profile": "solar", "capital_cost": price(48_000)},
        "wind_farm": {"kind": "variable", "profile": "wind", "capital_cost": price(128_000)},
        "electrolyser": {
            "kind": "electrolyser",
            "efficiency": 0.65,
            "capital_cost": price(130_000),
            "marginal_cost": price(2),
        },
        "fuel_cell": {"kind": "fuel_cell", "efficiency": 0.5, "capital_cost": price(1500)},
        "store": {"kind": "hydrogen_store", "capital_cost": price(20)},
    }
    for name in changes.keys() & {*technologies, "battery"}:
        change = changes.pop(name)
        technologies[name] = change and technologies.get(name, {}) | change
    ends = [{"from": nodes[0], "to": node} for node in nodes[1:]]
    settings = {
        "nodes": list(nodes),
        "demand": {"electricity": "load", "hydrogen": load * price(3000)},
        "technologies": {name: value for name, value in technologies.items() if value},
        "lines": [end | {"capacity": 100, "capital_cost": price(50_000)} for end in ends],
        "pipelines": [end | {"capital_cost": price(900), "marginal_cost": 0.02} for end in ends],
    }
    scenarios = xr.Dataset(
        {name: (("scenario", "hour", "node"), values) for name, values in series.items()},
        coords={
            "scenario": [f"s{index}" for index in range(len(weights))],
            "year": ("scenario", 2010 + np.arange(len(weights))),
            "hour": np.arange(hours),
            "node": list(nodes),
            "weight": ("scenario", np.array(weights, dtype=float)),
        },
    )
    return build_network(SystemSettings.model_validate(settings | changes), scenarios)
