"""Other studies, derived from a network or from a five-zone study such as config/config.yaml."""

from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import yaml

from gridfold._config.load import load_study
from gridfold._system.load import load_network, save_network
from gridfold._system.stages import history_of

NETWORK_GAP = 0.001
LOCAL_SHARE = 0.3
"""Of a node's wind and sun, this much is its zone's in another year."""
NORTH_AND_EAST = {
    "hydrogen": {"PL": 110_000, "SCA": 150_000},
    "wind": {"PL": 200_000, "SCA": 300_000},
    "lines": [
        ("DE", "PL", 3000, 40_000),
        ("SCA", "DE", 5500, 117_000),
        ("SCA", "PL", 600, 100_000),
    ],
}
VARIANTS = {
    "cheap-sun": (11, {"solar": 0.6, "electrolyser": 0.5}),
    "dear-wind": (12, {"wind": 1.4, "fuel_cell": 0.6}),
    "dear-storage": (13, {"hydrogen_store": 3.0}),
}
"""The seed of the weather, and factors on capital costs."""


def read(study: Path) -> dict:
    """A study's values, with history paths that hold from any folder."""
    if study.suffix == ".nc":
        return {"network": str(study.resolve()), "solve": {"gap": NETWORK_GAP}}
    values = yaml.safe_load(study.read_text())
    if isinstance(values["history"], dict):
        files = values["history"].items()
        values["history"] = {name: str((study.parent / file).resolve()) for name, file in files}
    values.pop("coordinates", None)
    return values


def write(values: dict, folder: Path, name: str) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / f"{name}.yaml"
    path.write_text(yaml.safe_dump(values | {"name": name}, sort_keys=False))
    return path


def _connect(values: dict, start: str, end: str, capacity: float, cost: float) -> None:
    """Add a line, and a pipeline beside it at the price ratio of the study's first pair."""
    ends = {"from": start, "to": end}
    line, pipeline = values["lines"][0], values["pipelines"][0]
    price = pipeline["capital_cost"] * cost / line["capital_cost"]
    values["lines"].append(ends | {"capacity": capacity, "capital_cost": cost})
    values["pipelines"].append(pipeline | ends | {"capital_cost": price})


def sampled(values: dict, years: int) -> dict:
    return values | {"scenarios": {"source": "sampled", "train": years}}


def changed(values: dict, section: str, **changes: float) -> dict:
    return values | {section: values.get(section, {}) | changes}


def with_seven_zones(study: Path) -> dict:
    """With Poland and the Nordic countries."""
    values = read(study)
    values["nodes"] += ["PL", "SCA"]
    values["demand"]["hydrogen"] |= NORTH_AND_EAST["hydrogen"]
    values["technologies"]["wind"]["max_capacity"] |= NORTH_AND_EAST["wind"]
    for line in NORTH_AND_EAST["lines"]:
        _connect(values, *line)
    return values


def with_more_nodes(study: Path, parts: int, folder: Path) -> dict:
    """One year, with each zone cut into `parts` nodes on a ring of lines.

    The nodes differ in demand, in yield and, by `LOCAL_SHARE`, in their hourly weather.
    """
    values, history = read(study), history_of(load_study(study))[0]
    zones, random = values["nodes"], np.random.default_rng(0)
    nodes = {zone: [f"{zone}{part + 1}" for part in range(parts)] for zone in zones}
    share = {zone: random.dirichlet(np.full(parts, 8.0)) for zone in zones}
    folder.mkdir(parents=True, exist_ok=True)
    times = pd.date_range("2021-01-01", periods=8760, freq="h", name="time")
    values["history"] = {}
    for series in ("solar", "wind", "load"):
        columns = {}
        for zone in zones:
            years = history[series].sel(node=zone).transpose("year", "hour").to_numpy()[::-1]
            for part, node in enumerate(nodes[zone]):
                local = years[1 + part % (len(years) - 1)]
                mixed = (1 - LOCAL_SHARE) * years[0] + LOCAL_SHARE * local
                output = np.minimum(mixed * random.uniform(0.85, 1.15), 1.0)
                columns[node] = years[0] * share[zone][part] if series == "load" else output
        values["history"][series] = str(folder / f"{series}-{parts}.csv")
        pd.DataFrame(columns, times).round(4).to_csv(values["history"][series])

    def shared_out(by_zone: dict) -> dict:
        pairs = ((zone, pair) for zone in zones for pair in enumerate(nodes[zone]))
        return {node: round(by_zone[zone] * float(share[zone][at])) for zone, (at, node) in pairs}

    wind = values["technologies"]["wind"]
    wind["max_capacity"] = shared_out(wind["max_capacity"])
    values["demand"]["hydrogen"] = shared_out(values["demand"]["hydrogen"])
    values["nodes"] = [node for zone in zones for node in nodes[zone]]
    for connections in (values["lines"], values["pipelines"]):
        for number, connection in enumerate(connections):
            for end in ("from", "to"):
                connection[end] = nodes[connection[end]][number % parts]
    for ring in nodes.values():
        for start, end in pairwise(ring + ring[:1] * (parts > 2)):
            _connect(values, start, end, 5000, values["lines"][0]["capital_cost"] / 3)
    return values | {"scenarios": {"source": "history", "train": [2021]}}


def with_gas_for_hydrogen(values: dict) -> dict:
    """Wind, sun, lines and a four-hour battery, with gas turbines under a price on CO2."""
    kept = {name: values["technologies"][name] for name in ("solar", "wind")}
    battery = {"kind": "battery", "hours": 4, "efficiency": 0.9, "capital_cost": 62_000}
    gas = {"kind": "thermal", "capital_cost": 50_000, "marginal_cost": 80, "emissions": 0.49}
    return values | {
        "technologies": kept | {"battery": battery, "gas": gas},
        "co2": {"price": 250},
        "demand": {"electricity": "load"},
        "pipelines": [],
    }


def variants(study: Path) -> dict[str, dict]:
    """Other weather and other prices. None of them had a part in tuning the method."""
    found = {}
    for name, (seed, factors) in VARIANTS.items():
        values = found[name] = sampled(read(study), 2)
        values["scenarios"]["seed"] = seed
        for technology, factor in factors.items():
            values["technologies"][technology]["capital_cost"] *= factor
    return found


def _other_prices(network) -> None:
    """Each carrier's capital cost is 0.5 to 1.2 times as high, and fuel is half as dear again."""
    random = np.random.default_rng(0)
    for table in (network.generators, network.links, network.stores, network.storage_units):
        factors = {carrier: random.uniform(0.5, 1.2) for carrier in table["carrier"].unique()}
        table["capital_cost"] *= table["carrier"].map(factors).astype(float)
    network.generators["marginal_cost"] *= 1.5


def _shifted_load(network) -> None:
    """Demand comes 100 days and 5 hours later, and is a tenth higher."""
    load = network.loads_t.p_set
    load[:] = 1.1 * np.roll(load.to_numpy(), 2405, axis=0)


def _tighter_cap(network) -> None:
    """Half of the CO2 cap, or where there is none, one of 50 kg for each MWh of demand."""
    caps = network.global_constraints
    if (is_cap := caps["type"] == "primary_energy").any():
        caps.loc[is_cap, "constant"] *= 0.5
        return
    demand = network.snapshot_weightings["generators"] @ network.loads_t.p_set.sum(axis=1)
    network.add("GlobalConstraint", "CO2", sense="<=", constant=0.05 * demand)


NETWORK_CHANGES = {"prices": _other_prices, "load": _shifted_load, "cap": _tighter_cap}
"""None of them had a part in tuning the solver."""


def changed_network(file: Path, change: str, folder: Path) -> dict:
    NETWORK_CHANGES[change](network := load_network(file))
    save_network(network, path := folder / f"{file.stem}-{change}.nc")
    return read(path)
