"""The bound of a model in which a capacity that costs nothing is tied to one that does."""

from dataclasses import replace

import pypsa
import pytest

import gridfold
from gridfold._system.model import duals

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning")


def two_way_grid(peak):
    """The grid must carry the peak. Its two further directions are never full."""
    n = pypsa.Network(snapshots=range(3))
    n.add("Bus", ["high", "low"])
    n.add("Load", "town", bus="low", p_set=[1.0, peak, 2.0])
    n.add("Generator", "plant", bus="high", p_nom=10, marginal_cost=10)
    n.add("Link", "down", bus0="high", bus1="low", p_nom_extendable=True, capital_cost=100)
    n.add("Link", ["up", "spare"], bus0="low", bus1="high", p_nom_extendable=True, efficiency=0.9)
    return n


def tie(n, snapshots):
    size = n.model["Link-p_nom"]
    for one, other in (("down", "up"), ("up", "spare")):
        n.model.add_constraints(size.at[one] - size.at[other] == 0, name=other)


@pytest.mark.parametrize("error", [(1, 1), (-1, 1), (1, -1), (-1, -1)])
@pytest.mark.parametrize("peaks", [[4.0], [3.0, 4.0]])
def test_rounding_in_the_price_of_a_tie_does_not_lose_the_bound(peaks, error, monkeypatch):
    shrunk = duals.shrunk

    def rounded(problem, prices, share):
        found = shrunk(problem, prices, share)
        off = [1e-12 * error[0], 3e-12 * error[1]]
        return replace(found, first_stage_rows=found.first_stage_rows + off)

    monkeypatch.setattr(duals, "shrunk", rounded)
    years = {2000 + at: two_way_grid(peak) for at, peak in enumerate(peaks)}
    given = years if len(years) > 1 else years[2000]
    outcome = gridfold.optimize(given, extra_functionality=tie, resolution="hours", gap=1e-5)
    summary, optimum = years[2000].meta["gridfold"], 400 + 10 * (3 + sum(peaks) / len(peaks))
    assert outcome == ("ok", "optimal") and summary["status"] == "certified"
    assert optimum * (1 - 1e-5) <= summary["lower_bound"] <= optimum * (1 + 1e-12)
