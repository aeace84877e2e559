"""One town with gas and sun, to which tests add what they need."""

import numpy as np
import pandas as pd
import pypsa


def town(hours=48):
    """A load of 60 to 140 MW, gas, and sun."""
    n = pypsa.Network()
    n.set_snapshots(pd.date_range("2030-01-01", periods=hours, freq="h"))
    t = np.arange(hours)
    n.add("Bus", "town")
    n.add("Load", "homes", bus="town", p_set=100 + 40 * np.sin(t / 4))
    new = {"bus": "town", "p_nom_extendable": True}
    n.add("Generator", "gas", capital_cost=10 * hours, marginal_cost=70, **new)
    sun = np.maximum(np.sin((t % 24 - 6) * np.pi / 12), 0).round(6)
    n.add("Generator", "sun", capital_cost=8 * hours, p_max_pu=sun, **new)
    return n


def with_free_capacities(n):
    n.add("Bus", "cells")
    n.add("Store", "cells", bus="cells", e_nom_extendable=True, e_cyclic=True, capital_cost=20)
    for name, ends in (("in", ("town", "cells")), ("out", ("cells", "town"))):
        n.add("Link", name, bus0=ends[0], bus1=ends[1], efficiency=0.95, p_nom_extendable=True)


def tiny(**generator):
    n = pypsa.Network(snapshots=pd.RangeIndex(4))
    n.add("Bus", "b")
    n.add("Load", "l", bus="b", p_set=[5.0, 10.0, 7.0, 0.0])
    n.add(
        "Generator",
        "g",
        bus="b",
        **{"p_nom_extendable": True, "capital_cost": 3, "marginal_cost": 2} | generator,
    )
    return n
