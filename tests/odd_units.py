"""Random networks in odd units. Each has the optimum of its plain twin, times a known factor."""

import pickle

import numpy as np
from random_networks import random_network

FEATURES = ("varying", "stores", "storage_units", "standing_loss", "initial_levels", "inflow")
FEATURES += ("multi_links", "ramps", "co2_cap", "energy_limits", "weightings", "lines")
ONE_PORTS = ("Generator", "Load", "Store", "StorageUnit")


def plain_network(seed):
    rng = np.random.default_rng([seed, 2])
    features = {name for name in FEATURES if rng.random() < 0.4} | {"stores"}
    return random_network(seed, features, snapshots=int(rng.integers(12, 40)), buses=2)


def _times(network, component, attributes, factor, names=None):
    source = network.components[component]
    names = source.static.index if names is None else names
    for attribute in attributes.split():
        if attribute in source.static:
            source.static.loc[names, attribute] *= factor
        if attribute in source.dynamic:
            frame = source.dynamic[attribute]
            frame[frame.columns.intersection(names)] *= factor


def _of_bus(network, rng, factor):
    """All that stands at one bus without lines counts in a unit that is `factor` times smaller."""
    wired = {*network.lines.bus0, *network.lines.bus1}
    bus = rng.choice([bus for bus in network.buses.index if bus not in wired])
    sizes = " ".join(f"{x}_nom{end}" for x in "pe" for end in ("", "_min", "_max"))
    amounts = f"{sizes} p_set p_init e_sum_min e_sum_max e_initial state_of_charge_initial inflow"
    costs = "capital_cost marginal_cost marginal_cost_storage spill_cost"
    for component in (*ONE_PORTS, "Link"):
        table = network.components[component].static
        own = table.index[table["bus0" if component == "Link" else "bus"] == bus]
        _times(network, component, amounts, factor, own)
        _times(network, component, costs, 1 / factor, own)
        if component == "Link":
            _times(network, "Link", "efficiency efficiency2", 1 / factor, own)
            continue
        for name in own if component != "Load" else ():
            if rate := network.carriers["co2_emissions"].get(table.at[name, "carrier"], 0.0):
                network.add("Carrier", f"{name} fuel", co2_emissions=rate / factor)
                table.at[name, "carrier"] = f"{name} fuel"
    for port, attribute in (("bus1", "efficiency"), ("bus2", "efficiency2")):
        if port in network.links:
            _times(
                network, "Link", attribute, factor, network.links.index[network.links[port] == bus]
            )
    return 1.0


def _of_money(network, rng, factor):
    for component in (*ONE_PORTS, "Link", "Line"):
        costs = "capital_cost marginal_cost marginal_cost_storage spill_cost"
        _times(network, component, costs, factor)
    return factor


def _of_weighting(network, rng, factor):
    weighting = rng.choice(["objective", "generators", "stores"])
    # A cap that counts a store's level would mix two weightings.
    if weighting != "objective" and "fuel stock" in network.stores.index:
        weighting = "objective"
    network.snapshot_weightings[weighting] *= factor
    if weighting == "objective":
        for component in (*ONE_PORTS, "Link"):
            _times(network, component, "marginal_cost marginal_cost_storage spill_cost", 1 / factor)
    elif weighting == "generators":
        _times(network, "Generator", "e_sum_min e_sum_max", factor)
        _times(network, "GlobalConstraint", "constant", factor)
    else:
        _times(network, "Store", "e_nom e_nom_min e_nom_max e_initial", factor)
        _times(network, "Store", "capital_cost marginal_cost_storage", 1 / factor)
        _times(network, "StorageUnit", "max_hours state_of_charge_initial", factor)
        _times(network, "StorageUnit", "marginal_cost_storage", 1 / factor)
    return 1.0


def _with_shedding(network, rng, factor):
    """Every bus has a supply at 900 EUR/MWh, or needs none, so this is never used."""
    price = 1e4 * max(factor, 1 / factor) ** (5 / 9)
    buses = network.buses.index
    buses = np.repeat(buses, rng.integers(1, 6)).tolist()
    names, size = [f"shed {n}" for n in range(len(buses))], rng.choice([1e4, 1e9, np.inf])
    network.add("Generator", names, bus=buses, p_nom=size, marginal_cost=price)
    return 1.0


CHANGES = {
    "bus": _of_bus,
    "money": _of_money,
    "weighting": _of_weighting,
    "shedding": _with_shedding,
}


def without_leaks(network):
    """A loss per unit of time cannot be restated in another unit of time to all digits."""
    for component in ("Store", "StorageUnit"):
        _times(network, component, "standing_loss", 0.0)
    return network


def in_odd_units(network, change, seed):
    """A changed copy, by a factor of up to 1e9 either way, and the factor on its cost."""
    rng, network = np.random.default_rng([seed, 3]), pickle.loads(pickle.dumps(network))
    return network, CHANGES[change](network, rng, 10 ** rng.uniform(-9, 9))
