import pickle

import pandas as pd
import pypsa
import pytest


@pytest.fixture(scope="session")
def _town():
    n = pypsa.Network()
    n.set_snapshots(pd.date_range("2030-01-01", periods=4, freq="h"))
    n.add("Carrier", "gas", co2_emissions=0.2)
    n.add("Bus", ["town", "hill"])
    n.add("Load", "homes", bus="town", p_set=[10.0, 20.0, 30.0, 20.0])
    plant = {"p_nom_extendable": True, "capital_cost": 100.0, "marginal_cost": 50.0}
    n.add("Generator", "plant", bus="town", carrier="gas", **plant)
    ends = {"bus0": "town", "bus1": "hill"}
    n.add("Link", "cable", **ends)
    n.add("Process", "works", **ends)
    n.add("Line", "line", x=1.0, **ends)
    n.add("Store", "tank", bus="hill")
    n.add("StorageUnit", "battery", bus="hill")
    return pickle.dumps(n)


@pytest.fixture
def town(_town):
    """A 30 MW plant serves 80 MWh for 7,000 EUR. All other assets have no capacity."""
    return pickle.loads(_town)
