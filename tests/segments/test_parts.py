"""The pieces of both methods, against a QP solver, the thesis's figure, and sums done by hand."""

import numpy as np
import piqp
import pytest
from small_systems import small_network, thermal

from gridfold._methods.consensus.curves import SCHEDULE, Curve, Terms
from gridfold._methods.consensus.years import costs_in, later_running_costs
from gridfold._methods.lagrangian.ascent import Averages, adapted
from gridfold._methods.lagrangian.projection import project
from gridfold._methods.segments.cutting import cut_into_segments
from gridfold._system.translate import to_problem


def projected_by_qp(point, cap):
    size, solver = len(point), piqp.DenseSolver()
    solver.settings.eps_abs = solver.settings.eps_duality_gap_abs = 1e-11
    solver.settings.eps_rel = solver.settings.eps_duality_gap_rel = 0.0
    solver.setup(
        np.eye(size, order="F"),
        -point,
        G=np.ones((1, size), order="F"),
        h_l=np.zeros(1),
        x_u=np.broadcast_to(cap, size).copy(),
    )
    assert solver.solve() == piqp.PIQP_SOLVED
    return solver.result.x


def test_the_projection_agrees_with_a_qp_solver():
    rng, shifted = np.random.default_rng(0), 0
    for case in range(300):
        size = rng.integers(1, 30)
        point = rng.normal(rng.normal(), rng.uniform(0.1, 3), size)
        cap = rng.uniform(0.01, 2, size if case % 2 else None)
        found = project(point, cap)
        np.testing.assert_allclose(found, projected_by_qp(point, cap), atol=1e-6)
        shifted += not np.array_equal(found, np.minimum(point, cap))
    assert 50 < shifted < 280


@pytest.mark.parametrize(
    ("point", "cap", "nearest"),
    [
        pytest.param([3, -0.5], 1, [1, -0.5], id="the sum does not bind"),
        pytest.param([-1, -2], 10, [0.5, -0.5], id="the root is below the first break point"),
        pytest.param([5, -4, -4], 1, [1, -0.5, -0.5], id="a break point is negative"),
        pytest.param([5, -4, -1], 0, [0, 0, 0], id="the capacity is free"),
    ],
)
def test_the_projection_at_its_edges(point, cap, nearest):
    np.testing.assert_allclose(project(np.array(point, float), cap), nearest)


FIGURE = Curve.of(np.array([20.0, 40, 100, 55, 40, 80]), np.full(6, 1 / 6))


def test_the_curve_is_that_of_figure_4_2():
    real = FIGURE.lengths > 0
    assert FIGURE.ends[real].tolist() == [20, 40, 55, 80, 100]
    assert FIGURE.lengths[real].tolist() == [20, 20, 15, 25, np.inf]
    shares = FIGURE.shares(1 / 6, 40.0, Terms(1.0, 1.0, 1.0))
    np.testing.assert_allclose(shares[real], [1 / 6, 1 / 5, 1 / 3, 1 / 2, 1])


def test_the_schedule_scales_the_curve_as_in_4_4_5():
    step = np.arange(6)
    np.testing.assert_allclose(FIGURE.shares(1 / 6, 40.0, SCHEDULE[0]), 0.5 / (6 - 0.5 * step))
    np.testing.assert_allclose(FIGURE.shares(1 / 6, 0.0, SCHEDULE[0]), 0.1 / (6 - 0.5 * step))
    np.testing.assert_allclose(FIGURE.shares(1 / 6, 0.0, SCHEDULE[7]), 0.6 / (6 - step))


def test_there_is_no_rebate_on_what_nobody_has_built():
    curve = Curve.of(np.zeros(2), np.full(2, 0.5))
    assert curve.shares(0.5, 0.0, SCHEDULE[-1])[-1] == pytest.approx(0.8)


@pytest.mark.parametrize(
    ("values", "factor"),
    [
        ((0, 9), 1),
        ((0, 9, 1), 0.5),
        ((0, 0.5, 0.2), 1.5),
        ((0, 3, 1), 1),
        ((5, 0, 0, 4, 4, 4), 0.5),
    ],
)
def test_the_step_factor_is_reviewed_after_every_third_value(values, factor):
    assert adapted(1.0, values, gap=10.0) == factor


def test_later_iterations_weigh_more_and_segments_count_as_they_pay():
    averages = Averages()
    for value in (10.0, 20.0, 50.0):
        averages = averages.including(np.array([[value], [999]]), np.array([[2.0], [0]]), power=2)
    assert averages.combined() == pytest.approx([(10 + 4 * 20 + 9 * 50) / 14])


def test_a_year_is_26_fortnights_of_which_the_last_takes_the_remaining_day():
    settings = {"demand": {"electricity": 1}, "technologies": {"gas": thermal(capital_cost=1)}}
    segments = cut_into_segments(to_problem(small_network(settings, hours=8760)), 336)
    spans = [(stretch.start, stretch.stop) for (stretch,) in segments]
    assert spans == [(336 * n, 336 * n + 336) for n in range(25)] + [(8400, 8760)]


def test_the_yearly_linkage_by_hand():
    gas = thermal(capital_cost=8760, lifetime=20, marginal_cost=10, emissions=1)
    settings = {
        "pathway": {"years": [2030, 2040, 2050], "discount_rate": 0.05},
        "demand": {"electricity": 1},
        "co2": {"price": {2030: 0, 2040: 40, 2050: 100}},
        "technologies": {"gas": gas},
    }
    problem = to_problem(small_network(settings, hours=2))
    euros = problem.units.money / problem.units.energy
    # The plant of 2030 stands in two of the years, and costs 40 EUR/MWh more in the second.
    assert later_running_costs(problem, 0) * euros == pytest.approx([40 / 1.05**10 / 2])
    assert later_running_costs(problem, 1) * euros == pytest.approx([0, 60 / 1.05**10 / 2])
    assert not later_running_costs(problem, 2).any()
    # Two hours of one year's annuity.
    assert costs_in(problem, [0])[0] * euros == pytest.approx(2 * problem.subproblems[0].weight)
