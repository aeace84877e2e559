"""Small solved plans of each shape that the report must handle."""

from functools import cache

import numpy as np
import pandas as pd
import pypsa
import pytest
from small_systems import per_horizon, small_network, solved, thermal, variable

import gridfold
from gridfold._config.solve import SolveSettings
from gridfold._methods.rounds.state import RoundRecord, Status
from gridfold._plan.claim import Claim
from gridfold._plan.result import conclude
from gridfold._report.plot_data import plot_data_of
from gridfold._report.plots import plan_charts
from gridfold._report.report import render

BOLD, DOLLARS = "<b>x</b>", r"$\bad{$ </script>"


def waves(hours):
    hour = np.arange(hours)
    return {
        "wind": 0.4 + 0.3 * np.sin(hour / 9),
        "solar": np.maximum(np.sin((hour - 6) * np.pi / 12), 0),
        "load": 1000 + 200 * np.cos(hour / 4),
    }


def one_node():
    """A MW of wind costs 10, and saves 50 or more up to 20 MW. Gas serves the calm hours."""
    technologies = {
        "wind": variable(capital_cost=per_horizon(10, 4)),
        "gas": thermal(existing=20, max_capacity=20, marginal_cost=100, emissions=0.5),
    }
    settings = {"demand": {"electricity": 10}, "technologies": technologies}
    return small_network(settings, (3, 1), wind=[[1, 0.5, 0, 1], [1, 0.5, 0, 0]])


def grid(nodes=(BOLD, DOLLARS, "NO"), hours=48, **more):
    cost = {node: 90_000 + 37_000 * (k * 7 % 5) for k, node in enumerate(nodes)}
    technologies = {
        "wind": variable(capital_cost=cost, max_capacity=9000, unit_size=4),
        "solar": variable("solar", capital_cost=40_000),
        "battery": {"kind": "battery", "hours": 4, "efficiency": 0.9, "capital_cost": 60_000},
        "electrolyser": {"kind": "electrolyser", "efficiency": 0.6, "capital_cost": 90_000},
        "<i>tank</i>": {"kind": "hydrogen_store", "capital_cost": 6},
    }
    pairs = [(a, b) for step in (1, 5) for a, b in zip(nodes, nodes[step:], strict=False)]
    settings = {
        "nodes": list(nodes),
        "demand": {"electricity": "load", "hydrogen": 2000},
        "technologies": technologies,
        "lines": [{"from": a, "to": b, "capital_cost": 9000, "loss": 0.02} for a, b in pairs],
    }
    return small_network(settings | more, **waves(hours))


def thirty_nodes():
    return grid([f"zone {k}" for k in range(30)], hours=24)


def pathway():
    gas = {"marginal_cost": 60, "emissions": 0.4, "min_load": 0.3, "start_cost": 30}
    technologies = {
        "wind": variable(capital_cost={"A": 150_000, "B": 400_000}, lifetime=25),
        "gas": thermal(**gas, capital_cost=50_000, lifetime=30, existing={2005: 1500}),
    }
    settings = {
        "nodes": ["A", "B"],
        "coordinates": {"A": {"lat": 56, "lon": 9}, "B": {"lat": 47, "lon": 3}},
        "pathway": {"years": [2030, 2040], "discount_rate": 0.03},
        "co2": {"price": {2030: 20, 2040: 200}},
        "demand": {"electricity": "load"},
        "technologies": technologies,
        "lines": [{"from": "A", "to": "B", "capacity": 300, "capital_cost": 30_000}],
    }
    return small_network(settings, **waves(48))


def foreign():
    """A user's own network: no labels, other carriers, and three hours a snapshot."""
    n, series = pypsa.Network(), waves(72)
    n.set_snapshots(pd.date_range("2019-03-01", periods=72, freq="3h"))
    n.snapshot_weightings.loc[:, :] = 3.0
    n.add("Carrier", ["AC", "heat", "tidal", "peat"], co2_emissions=[0, 0, 0, 0.4])
    n.add("Bus", ["north", "south"], carrier="AC")
    n.add("Bus", "town heat", carrier="heat")
    n.add("Line", "tie", bus0="north", bus1="south", x=0.1, s_nom=700)
    n.add("Load", "town", bus="south", p_set=series["load"])
    n.add("Load", "radiators", bus="town heat", p_set=300)
    tidal = {"p_max_pu": series["wind"], "p_nom_extendable": True, "capital_cost": 2000}
    n.add("Generator", "tides", bus="north", carrier="tidal", **tidal)
    n.add(
        "Generator", "bog", bus="south", carrier="peat", p_nom=2e3, efficiency=0.4, marginal_cost=70
    )
    n.add("Link", "pump", bus0="south", bus1="town heat", efficiency=3, p_nom=400)
    n.add("Store", "pit", bus="town heat", e_nom=5000, e_cyclic=True)
    return n


def sector_coupled():
    """Two nodes laid out as PyPSA-Eur does, in two stretches of two days."""
    n, series = pypsa.Network(), waves(96)
    winter, summer = (pd.date_range(day, periods=48, freq="h") for day in ("2019-01", "2019-07"))
    n.set_snapshots(winter.append(summer))
    n.add("Carrier", "onwind", nice_name="Onshore Wind", color="#235ebc")
    n.add("Carrier", "CCGT", nice_name="Gas plant", color="red;background:url(x)")
    n.add("Carrier", "co2", co2_emissions=-1.0)
    air, grows = "co2 atmosphere", {"p_nom_extendable": True}
    n.add("Bus", [air, "co2 stored"], carrier=["co2", "co2 stored"], location="EU", unit="t_co2")
    n.add("Bus", "EU gas", carrier="gas", location="EU", unit="MWh_LHV")
    n.add("Generator", "EU gas", bus="EU gas", carrier="gas", marginal_cost=5, **grows)
    n.add("Store", air, bus=air, carrier="co2", e_nom_extendable=True, e_min_pu=-1)
    n.add(
        "Store",
        "co2 stored",
        bus="co2 stored",
        e_nom_extendable=True,
        capital_cost=1,
        carrier="co2 stored",
    )
    for node, x, y, shift in (("Lyon", 4.8, 45.8, 0), ("Paris", 2.35, 48.9, 20)):
        heat, tank = f"{node} heat", f"{node} water tank"
        n.add("Bus", node, carrier="AC", x=x, y=y)
        n.add("Bus", [heat, tank], carrier=["heat", "water tank"], location=node)
        n.add("Load", [node, heat], bus=[node, heat], p_set=[150.0, 90.0])
        wind = {"p_nom": 100, "p_nom_min": 100, "p_max_pu": np.roll(series["wind"], shift)}
        n.add(
            "Generator",
            f"{node} wind",
            bus=node,
            carrier="onwind",
            capital_cost=600,
            **wind,
            **grows,
        )
        n.add("Store", tank, bus=tank, carrier="water tank", e_nom=500, e_cyclic=True)
        for name, cost, ports in (
            (
                "CCGT",
                50,
                {
                    "bus0": "EU gas",
                    "bus1": node,
                    "efficiency": 0.5,
                    "bus2": air,
                    "efficiency2": 0.2,
                },
            ),
            ("heat_pump", 100, {"bus0": node, "bus1": heat, "efficiency": 3.0}),
            ("tank", 1, {"bus0": heat, "bus1": tank, "p_min_pu": -1.0}),
            (
                "DAC",
                200,
                {
                    "bus0": node,
                    "bus1": air,
                    "efficiency": -1.0,
                    "bus2": "co2 stored",
                    "efficiency2": 1.0,
                },
            ),
        ):
            n.add("Link", f"{node} {name}", carrier=name, capital_cost=cost, **ports, **grows)
    line = {"s_nom": 50, "s_nom_min": 50, "s_nom_extendable": True, "capital_cost": 100}
    n.add("Line", "tie", bus0="Lyon", bus1="Paris", x=0.1, carrier="AC", **line)
    n.add("GlobalConstraint", "CO2Limit", sense="<=", constant=500.0)
    return n


@pytest.fixture(scope="session")
def sectors():
    """The plan of that network, its digest and its charts."""
    plan = gridfold.plan(sector_coupled())
    plot_data = plot_data_of(plan.network, plan.summary, plan.convergence)
    return plan, plot_data, plan_charts(plot_data)


@pytest.fixture(scope="session")
def case():
    """By name: the plan, its digest and its charts. The other arguments change its ending."""
    makers = {make.__name__: make for make in (one_node, grid, thirty_nodes, pathway, foreign)}

    @cache
    def case(name, bound_share=1.0, has_dispatch=True, status=Status.CERTIFIED):
        network = solved(makers[name]())
        network.meta = {**network.meta, "synthetic": name == "grid"}
        cost = network.objective if has_dispatch else None
        bound = None if bound_share is None else bound_share * network.objective
        for component in () if has_dispatch else network.components:
            for attribute in {"p", "p0", "p1", "e", "state_of_charge"} & set(component.dynamic):
                component.dynamic[attribute] = component.dynamic[attribute] * np.nan
        record = RoundRecord(1, bound, cost, None, 1, 1, 0, 1.0, 1.0, 1.0)
        claim = Claim(status, bound, has_dispatch, [record], notes=("A note of the method.",))
        plan = conclude(network, claim, SolveSettings())
        plot_data = plot_data_of(network, plan.summary, plan.convergence)
        return plan, plot_data, plan_charts(plot_data)

    return case


@pytest.fixture(scope="session")
def page(case):
    def page(name, adequacy=None, **ending):
        _, plot_data, charts = case(name, **ending)
        return render(
            plot_data, charts, {"name": name, "nodes": list(plot_data.nodes.index)}, adequacy
        )

    return page
