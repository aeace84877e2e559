"""One seeded network in several weather years, and two solves of them without gridfold."""

import linopy
import numpy as np
import pandas as pd
import pypsa
from random_networks import random_network, solve_with_pypsa

YEARS = 1985, 1987, 2010
FEATURES = {"stores", "storage_units", "inflow", "lines", "co2_cap", "multi_links"}


def yearly_networks(seed, features=FEATURES, snapshots=24, years=YEARS, buses=2):
    base, rng, found = (
        random_network(seed, features, snapshots=snapshots, buses=buses),
        np.random.default_rng(seed),
        {},
    )
    base.lines["s_nom_max"], base.lines["r"] = 120.0, 8.0
    for year in years:
        n = found[year] = base.copy()
        for frame in (n.generators_t.p_max_pu, n.loads_t.p_set, n.storage_units_t.inflow):
            for column in frame:
                frame[column] = np.roll(frame[column], rng.integers(24)) * rng.uniform(0.6, 1)
    return found


def stochastic_optimum(networks, weights=None, risk=None):
    """PyPSA's own stochastic network of these years, solved by HiGHS."""
    n, weights = next(iter(networks.values())).copy(), np.array(weights or [1.0] * len(networks))
    n.set_scenarios(dict(zip(map(str, networks), weights / weights.sum(), strict=True)))
    for source in n.components:
        for attribute, frame in source.dynamic.items():
            for year, name in frame.columns:
                frame[year, name] = (
                    networks[int(year)].components[source.name].dynamic[attribute][name].to_numpy()
                )
    if risk:
        n.set_risk_preference(**risk)
    return solve_with_pypsa(n)


def corridor(seed, hours):
    """Wind on a hill, gas in a town, a battery there, and a line with losses between them."""
    rng, n = (
        np.random.default_rng(seed),
        pypsa.Network(snapshots=pd.date_range("2013", periods=hours, freq="3h")),
    )
    n.snapshot_weightings[:] = 3.0
    n.add("Carrier", ["AC", "wind", "gas", "battery"])
    n.add("Bus", ["hill", "town"], v_nom=100.0)
    n.add("Load", "homes", bus="town", p_set=rng.uniform(50, 100, hours))
    new = {"p_nom_extendable": True}
    n.add(
        "Generator",
        "wind",
        bus="hill",
        carrier="wind",
        p_max_pu=rng.beta(2, 3, hours),
        capital_cost=700,
        **new,
    )
    n.add("Generator", "gas", bus="town", carrier="gas", marginal_cost=90, capital_cost=300, **new)
    store = {"max_hours": 6, "efficiency_store": 0.9, "cyclic_state_of_charge": True}
    n.add("StorageUnit", "battery", bus="town", carrier="battery", capital_cost=250, **store, **new)
    n.add("Line", "line", bus0="hill", bus1="town", carrier="AC", x=10, r=8, s_nom=120)
    return n


ADDED_ROWS = """
def extra_functionality(n, snapshots):
    m, load = n.model, n.loads_t.p_set["homes"]
    gas, size = (m[name].sel(name="gas", drop=True) for name in ("Generator-p", "Generator-p_nom"))
    contract = m.add_variables(0, name="contract")
    m.add_constraints(3 * gas.sum() <= contract, name="fuel")
    m.add_constraints(size - gas >= 0.1 * load, name="reserve")
    m.add_constraints(size >= 0.8 * load.max(), name="firm")
    m.objective += 5 * contract
"""


def corridor_optimum(networks, weights, risk=None):
    """The corridor with two tangents for its losses and with `ADDED_ROWS`, written out by hand."""
    m = linopy.Model()
    wind, gas, battery, contract = (m.add_variables(0, name=name) for name in "wgbc")
    running = []
    for n in networks.values():
        hours = [pd.RangeIndex(len(n.snapshots), name=f"hour{len(running)}")]
        load, offered = (
            pd.Series(s.to_numpy(), hours[0])
            for s in (n.loads_t.p_set["homes"], n.generators_t.p_max_pu["wind"])
        )
        blown, burnt, charge, release, level, loss = (
            m.add_variables(0, coords=hours) for _ in range(6)
        )
        flow = m.add_variables(coords=hours)
        m.add_constraints(blown <= wind * offered)
        m.add_constraints(blown == flow + 0.5 * loss)
        m.add_constraints(burnt + release - charge + flow - 0.5 * loss == load)
        m.add_constraints(level == level.roll({hours[0].name: 1}) + 3 * (0.9 * charge - release))
        for used, size in ((charge, battery), (release, battery), (level, 6 * battery)):
            m.add_constraints(used <= size)
        resistance = 8 / 100**2
        m.add_constraints(loss <= resistance * 120**2)
        for sign in (1, -1):
            m.add_constraints(sign * flow + loss <= 120)
            for point in (60, 120):
                m.add_constraints(loss >= resistance * (2 * point * sign * flow - point**2))
        m.add_constraints(3 * burnt.sum() <= contract)
        m.add_constraints(gas - burnt >= 0.1 * load)
        m.add_constraints(gas >= 0.8 * load.max())
        running.append(3 * 90 * burnt.sum())
    shares, omega = np.array(weights) / sum(weights), risk["omega"] if risk else 0.0
    cost = 700 * wind + 300 * gas + 250 * battery + 5 * contract
    threshold = m.add_variables(0)
    for share, own in zip(shares, running, strict=True):
        m.add_constraints((excess := m.add_variables(0)) + threshold >= own)
        cost += (1 - omega) * share * own + omega * share * (
            threshold + excess / (1 - risk["alpha"] if risk else 1)
        )
    m.add_objective(cost)
    assert m.solve(io_api="direct", log_to_console=False, threads=1) == ("ok", "optimal")
    return m.objective.value


def study_of(networks, folder, **options):
    """Write the years' files, and return a study of them."""
    for year, n in networks.items():
        n.export_to_netcdf(folder / f"{year}.nc")
    years = {year: str(folder / f"{year}.nc") for year in networks}
    return {"name": "years", "network": {"years": years} | options, "solve": {"gap": 1e-5}}
