"""The duals of ties leave no free capacity that would earn without limit."""

import numpy as np
import pytest
from yearly_networks import corridor

from gridfold._lp.problem import Prices
from gridfold._system.model.duals import Priced, model_duals
from gridfold._system.years.year import model_year


@pytest.mark.filterwarnings("ignore::FutureWarning")
@pytest.mark.parametrize("tiny", [1e-20, 6e-30, 1e-60])
def test_a_tiny_deficit_is_made_up_beside_a_large_one(tiny):
    n = corridor(1, 8)
    n.add("Bus", "tank")
    for name in "ab":
        ends = {"bus0": ["town", "tank"], "bus1": ["tank", "town"], "capital_cost": [50.0, 0.0]}
        n.add("Link", [f"in {name}", f"out {name}"], p_nom_extendable=True, **ends)
    power = n.optimize.create_model()["Link-p_nom"]
    for name, ratio in (("a", 0.9), ("b", 0.3)):
        charger, discharger = (power.sel(name=f"{way} {name}", drop=True) for way in ("in", "out"))
        n.model.add_constraints(charger == ratio * discharger, name=name)
    structure = model_year(n).structure
    (year,) = structure.problem.subproblems
    hourly = (np.zeros((len(year.rows), year.hours)),), (np.zeros(len(year.budgets)),)
    (duals,) = model_duals([Priced(structure, Prices(*hourly, np.array([-1e-3, -tiny])))])
    model = structure.model
    reduced, terms = model.cost - model.matrix.T @ duals, abs(model.matrix.T) @ np.abs(duals)
    assert (reduced >= -1e-13 * terms)[structure.shared].all()
