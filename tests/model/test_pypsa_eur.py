"""What PyPSA-Eur's workflow adds to a network: enforced, or named as left out."""

from functools import partial

import pandas as pd
import pypsa
import pytest
from random_networks import IS_TRANSLATED

import gridfold
from gridfold._plan.check import check_network
from gridfold._system.translate import screening

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning")
translated = pytest.mark.skipif(not IS_TRANSLATED, reason="gridfold.plan needs PyPSA 1.4")


def with_atmosphere(periods=None, **cap):
    """10 MW for 4 hours. Gas costs 10 and emits 0.5 t per MWh, and clean power costs 50."""
    n = pypsa.Network(snapshots=pd.RangeIndex(4))
    if periods:
        n.set_investment_periods(periods)
        n.investment_period_weightings["years"] = 2.0
    n.add("Carrier", "co2", co2_emissions=-1.0)
    n.add("Bus", ["power", "gas", "air"], carrier=["AC", "gas", "co2"])
    n.add("Load", "load", bus="power", p_set=10.0)
    n.add("Generator", ["well", "clean"], bus=["gas", "power"], p_nom=99, marginal_cost=[10, 50])
    n.add("Link", "turbine", bus0="gas", bus1="power", bus2="air", efficiency2=0.5, p_nom=99)
    n.add("Store", "air", bus="air", e_nom=1e3, e_min_pu=-1)
    n.add(
        "GlobalConstraint",
        "CO2Limit",
        sense="<=",
        **{"type": "co2_atmosphere", "constant": 5} | cap,
    )
    return n


@pytest.mark.parametrize("solve", [{}, {"resolution": "hours"}, {"method": "direct"}])
@translated
def test_the_atmosphere_is_capped_and_priced(solve):
    plan = gridfold.plan(with_atmosphere(), {"solve": solve | {"gap": 1e-6}})
    assert plan.summary["status"] == "certified"
    assert plan.summary["cost"] == pytest.approx(10 * 10 + 30 * 50, rel=1e-5)
    assert plan.network.global_constraints.mu["CO2Limit"] == pytest.approx(-80, rel=1e-3)
    plan.network.global_constraints["constant"] = 4.0
    assert "its co2_atmosphere" in check_network(plan.network).summary()


@pytest.mark.parametrize(("kind", "gas"), [("co2_atmosphere", 40 + 10), ("Co2Budget", 5)])
def test_with_periods_one_type_caps_a_rise_and_the_other_a_level(kind, gas):
    n = with_atmosphere([2030, 2040], type=kind, investment_period=2040)
    cost = 10 * gas + 50 * (80 - gas)
    assert not IS_TRANSLATED or gridfold.plan(n).summary["cost"] == pytest.approx(cost)
    gridfold.optimize(n, multi_investment_periods=True, assign_all_duals=True)
    assert n.objective == pytest.approx(cost)


def test_solve_model_adds_nothing_and_says_so():
    n = with_atmosphere()
    n.optimize.create_model()
    gridfold.solve_model(n)
    assert n.objective == pytest.approx(400)
    assert "lacks the GlobalConstraint 'CO2Limit'" in n.meta["gridfold"]["notes"][0]


def test_a_cap_that_the_workflow_does_not_define_is_refused():
    for call in [
        partial(gridfold.optimize, multi_investment_periods=True),
        *[gridfold.plan] * IS_TRANSLATED,
    ]:
        with pytest.raises(gridfold.GridfoldError, match="needs an investment_period"):
            call(with_atmosphere([2030, 2040]))


def test_another_pypsa_goes_through_its_own_model_or_is_refused(monkeypatch):
    monkeypatch.setattr(screening, "version", lambda _: "1.2.4")
    n = with_atmosphere()
    with pytest.raises(gridfold.GridfoldError, match=r"needs PyPSA 1\.4.*1\.2\.4 is installed"):
        gridfold.plan(n)
    assert gridfold.optimize(n) == ("ok", "optimal")
    assert n.model.objective.value == pytest.approx(10 * 10 + 30 * 50)


@translated
def test_what_is_left_out_is_named_until_it_is_brought_in():
    n = with_atmosphere()
    links = ["x battery charger", "x battery discharger"]
    n.add("Link", links, bus0="power", bus1="power", p_nom_extendable=True, capital_cost=1)
    n.meta = {"solving": {"constraints": {"SAFE": True, "CCL": False}}}
    (note,) = gridfold.plan(n).summary["notes"]
    assert "battery chargers and dischargers" in note and "extra_functionality" in note
    assert "SAFE" in note and "CCL" not in note
    gridfold.optimize(n, extra_functionality=lambda n, snapshots: None)
    assert n.meta["gridfold"]["notes"] == []
