"""The general theory, against SciPy's solve of the whole LP and against cases worked by hand."""

import re
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog

from gridfold import GridfoldError
from gridfold.theory import Aggregation, StandardLP, check_rho, components, rho

ROWS, FLOWS, CAPACITIES = 3, 9, 2


def optimum(lp):
    result = linprog(lp.cost, A_eq=lp.matrix, b_eq=lp.rhs)
    assert result.success
    return result.fun


def hourly_lp(rng, sides, weights):
    """Capacities, then the same flows in each hour, and a last row that caps a flow's total.

    `sides` holds the capacities' coefficients and the right side, over (hour, row, column).
    """
    hours = len(sides)
    flows = np.hstack([rng.normal(size=(ROWS, FLOWS - 2 * ROWS)), np.eye(ROWS), -np.eye(ROWS)])
    total = np.kron(weights, np.eye(1, FLOWS))
    matrix = sparse.block_array(
        [
            [sides[..., 1:].reshape(-1, CAPACITIES), sparse.kron(np.eye(hours), flows), None],
            [None, total, np.ones((1, 1))],
        ]
    )
    running = np.kron(weights, rng.uniform(0.1, 3, FLOWS))
    cost = np.r_[rng.uniform(0.05, 0.5, CAPACITIES), running, 0.0]
    return StandardLP(cost, matrix, np.r_[sides[..., 0].ravel(), 0.5])


def by_interval(lp, interval, weights):
    rows = np.r_[np.add.outer(interval * ROWS, np.arange(ROWS)).ravel(), len(lp.rhs)]
    flows = np.add.outer(interval * FLOWS, np.arange(FLOWS)).ravel()
    columns = np.r_[np.arange(-CAPACITIES, 0), flows, len(lp.cost)]
    share = np.repeat(1 / np.bincount(interval, weights)[interval], FLOWS)
    row_weights, column_weights = np.repeat(weights, ROWS), np.r_[np.ones(CAPACITIES), share, 1]
    return Aggregation(lp, rows, columns, np.r_[row_weights, 1], column_weights)


@pytest.mark.parametrize("seed", range(15))
def test_a_coarser_partition_is_a_relaxation_of_a_finer_one(seed):
    rng = np.random.default_rng(seed)
    weights = rng.uniform(0.5, 2, 24) if seed % 2 else np.ones(24)
    lp = hourly_lp(rng, rng.normal(size=(24, ROWS, 1 + CAPACITIES)), weights)
    chance, bounds = np.r_[1, rng.random(23)], []
    for share in (0.0, 0.2, 0.5, 0.8):
        aggregation = by_interval(lp, np.cumsum(chance < share), weights)
        assert aggregation.check_structure_preserving()
        assert aggregation.check_constant_coefficients()
        bounds.append(optimum(aggregation.aggregated))
    assert np.diff([*bounds, optimum(lp)]).min() > -1e-8
    assert bounds[0] < 0.99 * optimum(lp)
    assert not by_interval(lp, np.zeros(24, int), weights).check_exact()


@pytest.mark.parametrize("seed", range(25))
def test_a_rho_solution_is_feasible_and_optimal_where_the_conditions_hold(seed):
    rng = np.random.default_rng(seed)
    interval = np.cumsum(np.r_[0, rng.random(17) < 0.3])
    weights = rng.uniform(0.5, 2, 18) if seed % 2 else np.ones(18)
    shape = rng.uniform(0.1, 2, 18)
    sides = shape[:, None, None] * rng.normal(size=(18, ROWS, 1 + CAPACITIES))[interval]
    lp = hourly_lp(rng, sides, weights)
    aggregation = by_interval(lp, interval, weights)
    solution = aggregation.aggregated.solve()

    assert aggregation.check_exact(solution).faults == ()
    x = aggregation.rho_solution(solution)
    assert x.min() > -1e-9
    assert lp.matrix @ x == pytest.approx(lp.rhs, abs=1e-7)
    assert lp.cost @ x == pytest.approx(optimum(lp), rel=1e-7)


def two_hours(demand, size=None, fuel_cost=(1, 1), efficiency=(1, 1)):
    """A plant meets the demand. Its columns: fuel and spill by hour, then room below `size`."""
    matrix = np.hstack([np.diag(efficiency), -np.eye(2)])
    cost, rows, columns, rhs = [*fuel_cost, 0, 0], [0, 0], [0, 0, 1, 1], list(demand)
    if size is not None:
        matrix = np.block([[matrix, np.zeros((2, 2))], [np.eye(2), np.zeros((2, 2)), np.eye(2)]])
        cost, rows, columns, rhs = (
            [*cost, 0, 0],
            [*rows, 1, 1],
            [*columns, 2, 2],
            [*rhs, size, size],
        )
    return Aggregation(StandardLP(cost, matrix, rhs), rows, columns)


def test_two_hours_by_hand():
    aggregation = two_hours([1, 3])
    assert aggregation.aggregated.matrix.toarray().tolist() == [[1, -1]]
    assert aggregation.aggregated.rhs.tolist() == [4]
    assert aggregation.rho([4, 0]).tolist() == [0.25, 0.75]
    assert aggregation.hypergraph.toarray().tolist() == [[1, 0, 1, 0], [0, 1, 0, 1]]
    assert aggregation.components.tolist() == [0, 1]
    assert aggregation.rho_solution([4, 0]).tolist() == [1, 3, 0, 0]
    assert aggregation.check_exact()


def test_agreement_of_net_production_alone_is_not_enough():
    aggregation = two_hours([1, 3], size=2.5)
    assert (
        linprog(np.zeros(6), None, None, aggregation.original.matrix, [1, 3, 2.5, 2.5]).status == 2
    )
    assert aggregation.check_exact().faults == (
        "rho is not constant over a component: 0.25 in row 0, 0.5 in row 2",
    )
    with pytest.raises(GridfoldError, match="no rho-solution: rho is not constant"):
        aggregation.rho_solution(aggregation.aggregated.solve())


@pytest.mark.parametrize(
    ("aggregation", "fault"),
    [
        (two_hours([-1, 3]), "rho is negative in row 0: -0.5"),
        (two_hours([-3, 3]), "rho is undefined in row 0"),
        (two_hours([-3, 3 + 1e-12]), "rho is undefined in row 0"),
        (two_hours([1, 3], fuel_cost=(1, 2)), "columns 0 and 1 are merged, but differ"),
        (two_hours([1, 3], efficiency=(1, 2)), "row 0 has 1 in column class 0, its aggregated"),
    ],
)
def test_a_broken_condition_is_reported(aggregation, fault):
    verdict = aggregation.check_exact()
    assert not verdict
    assert verdict.faults[0].startswith(fault)
    assert optimum(aggregation.aggregated) != pytest.approx(optimum(aggregation.original))


def test_a_row_that_is_not_summed_must_hold_too():
    # The last row limits the first hour's fuel alone.
    lp = StandardLP([1, 1, 0], [[1, 0, 0], [0, 1, 0], [1, 0, 1]], [3, 1, 2.5])
    aggregation = Aggregation(lp, [0, 0, 1], [0, 0, 1])
    solution = aggregation.aggregated.solve()
    assert check_rho(aggregation.rho(solution), aggregation.components)
    assert not aggregation.check_exact()
    assert lp.check_feasible(aggregation.rho_solution(solution)).faults == ("row 2 is missed by 1",)


def test_a_solution_that_is_not_the_optimum_is_not_exact():
    assert two_hours([1, 3]).check_exact([5, 1]).faults == (
        "the rho-solution costs 5, the aggregated optimum 4",
    )
    assert "is missed" in two_hours([1, 3]).check_exact([3, 0]).faults[0]


def test_columns_merged_within_a_row_or_outside_all_sums_change_the_structure():
    lp = StandardLP([1, 1, 1, 1], [[1, 1, 0, 0], [0, 0, 1, 1]], [1, 2])
    crowded = Aggregation(lp, [0, 0], [0, 0, 0, 0]).check_structure_preserving()
    assert crowded.faults[0] == "row 0 holds several columns of one class"
    unsummed = Aggregation(lp, [0, 1], [0, 1, 0, 1]).check_structure_preserving()
    assert unsummed.faults == ("column 0 is merged, but stands in no summed row",)


def test_rows_with_nothing_on_the_right_leave_rho_free():
    assert np.isnan(rho([0, 1e-9, 1, 1], list("aabb"), zero=1e-6)).tolist() == [1, 1, 0, 0]
    aggregation = two_hours([0, 0])
    assert aggregation.rho_solution([2, 2]).tolist() == [1, 1, 1, 1]
    assert aggregation.check_exact()


def test_rho_may_differ_between_components():
    found = components([[1, 1, 0], [0, 0, 1], [0, 0, 0], [0, 1, 0]])
    assert found.tolist() == [0, 1, -1, 0]
    assert check_rho([0.2, 0.7, -5, 0.2], found)
    assert not check_rho([0.2, 0.7, -5, 0.3], found)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: StandardLP([1], np.eye(2), [1, 1]), r"cost has the shape \(1,\). It needs 2"),
        (lambda: StandardLP([1], [[np.nan]], [1]), "matrix holds NaN"),
        (lambda: StandardLP([1], [[1]], [-1]).solve(), "no optimum"),
        (lambda: Aggregation(StandardLP([1], [[1]], [1]), [0, 0], [0]), "rows has the shape"),
        (lambda: Aggregation(StandardLP([1], [[1]], [1]), [0], [0], [0]), "row_weights holds 0"),
        (lambda: two_hours([1, 3]).rho([1, 2, 3]), "solution has the shape"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(GridfoldError, match=message):
        call()


def test_the_manual_prints_what_it_says(capsys):
    page = (Path(__file__).parents[2] / "docs/theory.md").read_text(encoding="utf-8")
    exec(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], {})
    assert capsys.readouterr().out == re.search(r"```text\n(.*?)```", page, re.DOTALL)[1]
