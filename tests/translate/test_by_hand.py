"""Cases small enough to work by hand, and the form of the program."""

import numpy as np
import pypsa
import pytest

from gridfold._base.errors import GridfoldError
from gridfold._lp.monolithic import solve_monolithic
from gridfold._lp.problem import Key, RowKind, Units
from gridfold._plan.check import check_network
from gridfold._plan.fill import fill_network
from gridfold._system.translate import read_solution, to_problem


def solved(network):
    problem = to_problem(network)
    fill_network(network, problem, solve_monolithic(problem)[1])
    report = check_network(network)
    assert report.ok, report.summary()
    return network


def test_results_are_in_megawatts_and_euros_under_uneven_weightings(town):
    town.snapshot_weightings["objective"] = [1.0, 2.0, 4.0, 1.0]
    town.snapshot_weightings["stores"] = [3.0, 0.0, 2.0, 1.0]
    solved(town)
    assert town.objective == pytest.approx(30 * 100 + 50 * (10 + 40 + 120 + 20))
    assert town.generators.p_nom_opt["plant"] == pytest.approx(30)
    assert list(town.generators_t.p["plant"]) == pytest.approx([10, 20, 30, 20])
    # The peak pays for the capacity, over its 4 hours.
    assert list(town.buses_t.marginal_price["town"]) == pytest.approx([50, 50, 75, 50], abs=1e-4)
    table = town.statistics()
    assert table.loc[("Generator", "gas"), "Revenue"] == pytest.approx(town.objective, rel=1e-6)


def test_prices_are_weighted_by_probability_as_in_pypsa(town):
    town.set_scenarios({"mild": 0.75, "cold": 0.25})
    prices = solved(town).buses_t.marginal_price.iloc[0]
    assert [prices["mild", "town"], prices["cold", "town"]] == pytest.approx([37.5, 12.5], abs=1e-4)


@pytest.mark.parametrize(("carrier", "direct"), [("AC", 0.75), ("DC", 0.4)])
def test_parallel_lines_share_a_flow_by_reactance_or_by_resistance(town, carrier, direct):
    town.buses["carrier"] = carrier
    town.generators["bus"] = "hill"
    town.lines.loc["line", ["s_nom", "r"]] = 100.0, 3.0
    town.add("Line", "back", bus0="hill", bus1="town", x=3.0, r=2.0, s_nom=100.0)
    flows = solved(town).lines_t.p0.iloc[0]
    assert list(flows) == pytest.approx([-10 * direct, 10 * (1 - direct)])


def test_a_transformer_without_a_size_is_in_no_loop_as_in_pypsa(town):
    town.generators["bus"] = "hill"
    sized = {"s_nom_extendable": True, "capital_cost": 1.0}
    town.add("Transformer", "station", bus0="hill", bus1="town", x=0.1, **sized)
    assert solved(town).objective == pytest.approx(7000 + 30)


def test_an_unlimited_fixed_capacity_gives_nothing_while_unavailable(town):
    town.add("Generator", "import", bus="town", p_nom=np.inf, p_max_pu=[0.0, 1.0, 1.0, 1.0])
    assert solved(town).objective == pytest.approx(10 * 100 + 10 * 50)


def test_a_cyclic_store_over_one_snapshot_pays_for_its_standing_loss(town):
    town.set_snapshots(town.snapshots[:1])
    town.add("Store", "leaky", bus="town", e_nom=8, e_min_pu=1, e_cyclic=True, standing_loss=0.25)
    assert solved(town).objective == pytest.approx((10 + 2) * (100 + 50))


def test_results_of_an_earlier_solve_do_not_stay(town):
    town.generators_t.mu_upper["plant"] = 7.0
    town.add("Generator", "closed", bus="town", p_nom_extendable=True, active=False)
    town.generators.loc["closed", "p_nom_opt"] = 9.0
    town.generators_t.p["closed"] = 9.0
    solved(town)
    assert town.generators_t.mu_upper.empty
    assert town.generators.p_nom_opt["closed"] == town.generators_t.p["closed"].max() == 0


def test_an_unsolved_network_has_no_solution(town):
    with pytest.raises(GridfoldError, match="no results"):
        read_solution(town, to_problem(town))


def test_costs_and_coefficients_stay_constant_under_uneven_weightings(town):
    for weighting in ("objective", "generators", "stores"):
        town.snapshot_weightings[weighting] = [0.3, 1.0, 7.0, 3.0]
    town.snapshot_weightings["objective"] *= 8760 / 11.3
    town.stores["e_cyclic"] = town.storage_units["cyclic_state_of_charge"] = True
    town.generators_t.marginal_cost["plant"] = 50.0
    (subproblem,) = to_problem(town).subproblems
    assert all(isinstance(column.cost, float) for column in subproblem.columns)
    assert all(isinstance(term.coefficient, float) for row in subproblem.rows for term in row.terms)
    (tank,) = [row for row in subproblem.rows if row.key == Key("Store", "energy_balance", "tank")]
    assert tank.kind is RowKind.STORAGE
    terms = {(subproblem.columns[j].key.attribute, factor, lag) for j, factor, lag in tank.terms}
    assert terms == {("p", -1.0, 0), ("e", -1.0, 0), ("e", 1.0, 1)}


@pytest.mark.parametrize(
    ("demand", "price", "units"),
    [
        (2000.0, 1.0, Units(1e3, 1e6)),
        (1e-4, 1.0, Units(1e-4, 1e-1)),
        (1.0, 1e4, Units(1.0, 1e7)),
        (0.0, 0.0, Units(1.0, 10.0)),
    ],
    ids=["country", "house", "other currency", "nothing"],
)
def test_units_follow_the_size_and_the_prices(town, demand, price, units):
    town.loads_t.p_set *= demand
    town.generators[["capital_cost", "marginal_cost"]] *= price
    assert to_problem(town).units == units
    assert solved(town).objective == pytest.approx(7000 * demand * price)


def test_an_empty_network_is_an_empty_program():
    problem = to_problem(pypsa.Network())
    assert (
        problem.first_stage.keys
        == problem.subproblems[0].columns
        == problem.subproblems[0].rows
        == ()
    )
