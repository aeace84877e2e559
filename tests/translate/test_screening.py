"""Each feature is translated, or refused by name."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from gridfold._base.errors import GridfoldError
from gridfold._system.extras import Extras, Fleet, Tie, write_extras
from gridfold._system.translate import screening, to_problem
from gridfold._system.translate.features import (
    CATALOGUES,
    CONSTRAINT_TYPES,
    FEATURES,
    Handling,
    feature_of,
)

PAGE = Path(__file__).resolve().parents[2] / "docs" / "pypsa.md"

REFUSED = {
    "Unit commitment": [("Generator", "committable", True), ("Process", "committable", True)],
    "Maintenance": [("Generator", "maintainable", True)],
    "Quadratic costs": [("StorageUnit", "marginal_cost_quadratic", 0.1)],
    "Delays": [("Link", "delay", 2), ("Process", "delay1", 1)],
    "Optimised phase shifts": [("Transformer", "phase_shift_max", 10.0)],
}


def refusal(network):
    with pytest.raises(GridfoldError) as caught:
        to_problem(network)
    return str(caught.value)


def test_each_refused_feature_has_a_case():
    assert set(REFUSED) == {f.name for f in FEATURES if f.handling is Handling.REFUSED}


@pytest.mark.parametrize("feature", REFUSED)
def test_a_refusal_names_the_feature_the_asset_and_the_value(town, feature):
    town.add("Transformer", "station", bus0="town", bus1="hill", x=0.1, s_nom=1.0)
    for component, attribute, value in REFUSED[feature]:
        town.components[component].static[attribute] = value
    message = refusal(town)
    for component, attribute, value in REFUSED[feature]:
        name = town.components[component].static.index[0]
        assert f"{feature}: {component} {name!r} has {attribute} = {value}." in message


def test_a_refused_value_in_one_hour_of_one_scenario_is_found(town):
    town.generators_t.marginal_cost_quadratic["plant"] = 0.0
    town.set_scenarios(["mild", "cold"])
    town.generators_t.marginal_cost_quadratic.iloc[2, 1] = 0.5
    assert "Generator 'plant' has marginal_cost_quadratic = 0.5" in refusal(town)


def test_piecewise_curves_are_refused(town):
    town.add("Generator", "steps", bus="town", p_nom=9, marginal_cost={0.0: 1, 0.5: 2, 1.0: 3})
    assert "Piecewise curves: Generator 'steps' has one for marginal_cost" in refusal(town)


def test_every_input_attribute_of_pypsa_is_known(town):
    town.add("Link", "three", bus0="town", bus1="hill", bus2="hill")
    town.add("Process", "three", bus0="town", bus1="hill", bus2="hill")
    sources = [town.components[name] for name in town.all_components if name not in CATALOGUES]
    unknown = [
        (source.name, attribute)
        for source in sources
        for attribute in source.defaults.index[source.defaults["status"] != "Output"]
        if feature_of(source.name, attribute) is None
    ]
    assert len(sources) == 12
    assert unknown == []


def test_an_attribute_of_a_later_pypsa_is_refused_unless_at_its_default(town):
    source = town.components["Generator"]
    defaults = source.defaults.copy()
    defaults.loc["reserve"] = defaults.loc["p_nom"]
    source.ctype = replace(source.ctype, defaults=defaults)
    source.static["reserve"] = 0.0
    to_problem(town)
    source.static["reserve"] = 0.1
    assert "'plant' has reserve = 0.1, an attribute that gridfold does not know" in refusal(town)


def test_a_component_of_a_later_pypsa_is_refused(town, monkeypatch):
    older = [f._replace(components=tuple({*f.components} - {"Process"})) for f in FEATURES]
    monkeypatch.setattr(screening, "FEATURES", older)
    assert "Process 'works' is a component that gridfold does not know" in refusal(town)


def test_columns_that_pypsa_ignores_are_harmless(town):
    before = to_problem(town)
    town.generators["owner"] = "the town"
    town.generators["start_up_cost"] = 500.0
    town.generators_t["forecast"] = town.loads_t.p_set.rename(columns={"homes": "plant"})
    town.links["bus2"], town.links["efficiency2"] = "", np.nan
    town.add("ShuntImpedance", "shunt", bus="town", g=1.0)
    assert repr(to_problem(town)) == repr(before)


@pytest.mark.parametrize(
    ("component", "attribute", "value", "words"),
    [
        ("Bus", "nom_max_gas", 5.0, "Bus 'town' (and 1 more) has nom_max_gas = 5.0"),
        ("Link", "sign", -1.0, "Link 'cable' has sign = -1.0, which is no attribute"),
        ("Store", "ramp_limit_up", 0.1, "Store 'tank' has ramp_limit_up = 0.1"),
        ("Generator", "bus", "city", "Generator 'plant' has bus = 'city'"),
        ("Generator", "marginal_cost", np.nan, "Generator 'plant' has marginal_cost = nan"),
        ("Generator", "overnight_cost", 1e6, "overnight_cost with discount_rate"),
        ("Generator", "p_nom_max", -1.0, "p_nom_min = 0, but it has p_nom_max = -1"),
        ("Link", "p_nom_set", 3.0, "Link 'cable' has p_nom_set = 3, but is not extendable"),
        ("Line", "type", "copper", "copper do(es) not exist"),
        ("Store", "standing_loss", 2.0, "Store 'tank' has standing_loss = 2"),
        ("StorageUnit", "efficiency_dispatch", 0.0, "'battery' has efficiency_dispatch = 0"),
    ],
)
def test_a_bad_value_is_named(town, component, attribute, value, words):
    town.components[component].static[attribute] = value
    assert words in refusal(town)


@pytest.mark.parametrize(
    ("attributes", "words"),
    [
        ({"type": "co2_atmosphere"}, "type = 'co2_atmosphere'"),
        ({"sense": "<"}, "sense = '<'"),
        ({"investment_period": 2030}, "investment_period = 2030"),
        ({"carrier_attribute": "nox"}, "carrier_attribute = 'nox'"),
    ],
)
def test_a_global_constraint_that_pypsa_would_not_apply_is_refused(town, attributes, words):
    town.add("GlobalConstraint", "cap", **attributes)
    assert f"GlobalConstraint 'cap' has {words}" in refusal(town)


def test_a_gap_in_a_series_is_named_with_its_time(town):
    town.loads_t.p_set.iloc[2, 0] = np.nan
    assert "Load 'homes' has p_set = nan at 2030-01-01 02:00" in refusal(town)


def test_a_series_for_a_static_attribute_is_refused(town):
    town.generators_t["p_nom"] = pd.DataFrame({"plant": 5.0}, town.snapshots)
    assert "Generator 'plant' has a time series for p_nom" in refusal(town)


def test_a_negative_weighting_is_refused(town):
    town.snapshot_weightings.iloc[1, 0] = -1.0
    assert "snapshot_weightings.objective is -1.0 at 2030-01-01 01:00" in refusal(town)


def test_a_load_that_nothing_reaches_is_named(town):
    town.add("Bus", "farm")
    town.add("Load", "barn", bus="farm", p_set=2.0)
    assert "Bus 'farm' has a load of up to 2 MW, but nothing" in refusal(town)


def test_a_loop_without_a_finite_impedance_is_named(town):
    town.add("Transformer", "station", bus0="town", bus1="hill", x=0.0, s_nom_extendable=True)
    assert "s_nom is above 0" in refusal(town)


def test_what_pypsa_lacks_beside_scenarios_is_refused(town):
    town.add("GlobalConstraint", "land", type="tech_capacity_expansion_limit")
    town.set_scenarios(["mild", "cold"])
    assert "which PyPSA lacks beside scenarios" in refusal(town)
    town.lines.loc[("cold", "line"), "x"] = 2.0
    town.generators.loc[("cold", "plant"), "active"] = False
    message = refusal(town)
    assert "Line 'line' differs by scenario in x_pu_eff" in message
    assert "Generator 'plant' differs by scenario in active" in message


def test_what_pypsa_leaves_undefined_over_periods_is_refused(town):
    town.set_investment_periods([2030, 2040])
    town.investment_period_weightings["years"] = 10.0
    town.add("GlobalConstraint", "cap", sense="<=", constant=1e3)
    town.stores["carrier"] = "gas"
    assert "counts Store 'tank', whose level carries over" in refusal(town)
    town.stores[["e_initial", "e_initial_per_period", "build_year"]] = 1.0, True, 2040
    assert "e_initial = 1 but is absent from a period" in refusal(town)
    town.links[["p_init", "build_year"]] = 0.0, 2040
    assert "Link 'cable' has a p_init, but is absent from the first period" in refusal(town)


def test_extras_that_no_longer_fit_the_network_are_refused(town):
    write_extras(town, Extras(fleets=[Fleet(name="steam", generators=["boiler"])]))
    assert "'steam' in the network's meta['extras'] needs p of Generator 'boiler'" in refusal(town)
    town.snapshot_weightings["objective"] = 3.0
    assert "need snapshot weightings of 1" in refusal(town)
    town.add("Link", "back", bus0="hill", bus1="town", p_nom_extendable=True)
    write_extras(town, Extras(ties=[Tie(leader="cable", follower="back")]))
    assert "Links 'cable' and 'back' are tied" in refusal(town)


def test_the_manual_lists_each_feature_as_the_code_handles_it():
    text = PAGE.read_text()
    table = text.split("## Attributes")[1].split("\n## ")[0]
    rows = [line.split(" | ") for line in table.splitlines() if line.startswith("| ")][2:]
    listed = {
        name.lstrip("| "): (set(re.findall(r"`([^`]+)`", attributes)), how.split("**")[1].lower())
        for name, attributes, how in rows
    }
    assert listed == {f.name: (set(f.attributes), f.handling.value) for f in FEATURES}
    assert all(f"| `{kind}` |" in text for kind in CONSTRAINT_TYPES)
