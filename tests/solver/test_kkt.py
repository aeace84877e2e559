"""A direction of the structured KKT system, against a dense solve of the same Newton system."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from random_networks import random_network

from gridfold._lp.scales import fit_scales
from gridfold._lp.scaling import Prepared
from gridfold._lp.tie_break import tie_break_costs
from gridfold._solver import constants
from gridfold._solver.kkt.kernels.columns import PREDICT, RightHandSide
from gridfold._solver.kkt.kernels.tables import STEP
from gridfold._solver.kkt.partition import BlockPartition
from gridfold._solver.kkt.system import KKTSystem
from gridfold._solver.presolve import moves, presolved
from gridfold._solver.refinement import refine
from gridfold._solver.standard_form import StandardForm
from gridfold._solver.starting_point import first_iterate
from gridfold._solver.steps import start_on_the_rows, take_step
from gridfold._system.translate import to_problem

HOURS = 66
CASES = {
    "scenarios": {"scenarios", "stores", "co2_cap"},
    "risk": {"risk", "storage_units", "standing_loss"},
    "ramps": {"ramps", "initial_levels", "energy_limits", "expansion_limits"},
}


def system_after(steps, features, threads):
    network = random_network(4, features, snapshots=HOURS, buses=1)
    standard = StandardForm(Prepared(to_problem(network)).problem).problem
    scales, problem = fit_scales(standard), presolved(standard)
    partition = BlockPartition(problem, scales, tie_break_costs(standard, scales), threads)
    with np.errstate(all="ignore"):
        kkt = KKTSystem(partition, first_iterate(problem, scales), ThreadPoolExecutor(2))
        start_on_the_rows(kkt)
        for _ in range(steps):
            take_step(kkt)
    return problem, kkt


def flat(first_stage, dispatch):
    return np.concatenate([first_stage, *(flows.ravel() for flows in dispatch)])


def flat_prices(prices):
    hourly = (rows.ravel() for rows in prices.rows)
    return np.concatenate([*hourly, *prices.budgets, prices.first_stage_rows])


def dense_lp(problem):
    """Minimise `cost @ w` with `rows @ w = sides` and `limits[side] @ w >= constants[side]`."""
    first, subproblems = problem.first_stage, problem.subproblems
    starts = np.cumsum([len(first.keys), *(len(b.columns) * HOURS for b in subproblems)])
    size, hours = starts[-1], np.arange(HOURS)
    cost, is_moving = np.zeros(size), np.zeros(size, bool)
    limits, bounds = np.array([np.eye(size), -np.eye(size)]), np.zeros((2, size))
    own = slice(starts[0])
    cost[own], is_moving[own] = first.cost, first.lower < first.upper
    bounds[:, own] = first.lower, -first.upper
    hourly, sums = [], []
    for b, start in zip(subproblems, starts, strict=False):
        place = start + np.arange(len(b.columns) * HOURS).reshape(-1, HOURS)
        for column, at in zip(b.columns, place, strict=True):
            cost[at], is_moving[at] = b.weight * column.cost, moves(column)
            for side, sign, limit in ((0, 1, column.lower), (1, -1, column.upper)):
                bounds[side, at] = sign * limit.constant
                for k, series in limit.first_stage.items():
                    limits[side, at, k] = -sign * series
        for row in b.rows:
            block = np.zeros((HOURS, size + 1))
            for column, coefficient, lag in row.terms:
                block[hours, place[column, hours - lag]] += coefficient
            for k, series in (*row.first_stage.items(), (size, row.lower)):
                block[:, k] = series
            hourly.append(block)
        for budget in b.budgets:
            terms = [(place[j], series) for j, series in budget.columns.items()]
            sums.append([*terms, *budget.first_stage.items(), (size, budget.lower)])
    sums += [[*row.terms.items(), (size, row.lower)] for row in first.rows]
    others = np.zeros((len(sums), size + 1))
    for row, terms in zip(others, sums, strict=True):
        for at, value in terms:
            row[at] = value
    rows = np.vstack([*hourly, others])
    return cost, rows[:, :-1], rows[:, -1], limits, bounds, is_moving


def dense_predictor(problem, iterate):
    """Return the steps of the values and the prices, and the primal and dual step lengths."""
    cost, rows, sides, limits, bounds, is_moving = dense_lp(problem)
    point = np.array(
        [flat(iterate.first_stage[f], [c[f] for c in iterate.columns]) for f in range(5)]
    )
    w, y, has_limit = point[0], flat_prices(iterate.prices), (point[3:] > 0) & is_moving
    s, z, g = point[1:3][has_limit], point[3:][has_limit], limits[has_limit]
    of_slacks = g @ w - bounds[has_limit] - s
    dual, primal = (cost - rows.T @ y - g.T @ z)[is_moving], sides - rows @ w
    is_used = rows[:, is_moving].any(axis=1)
    a, g = rows[is_used][:, is_moving], g[:, is_moving]
    matrix = np.block([[g.T * (z / s) @ g, -a.T], [a, np.zeros((len(a), len(a)))]])
    solved = np.linalg.solve(matrix, np.r_[-dual - g.T @ (z + z / s * of_slacks), primal[is_used]])
    dw, dy = np.zeros(len(w)), np.zeros(len(y))
    dw[is_moving], dy[is_used] = np.split(solved, [is_moving.sum()])
    ds = g @ dw[is_moving] + of_slacks
    return dw, dy, [1 / np.max(-ds / s), 1 / np.max(1 + ds / s)]


@pytest.mark.parametrize(
    ("case", "threads", "segments", "steps"),
    [("scenarios", 8, 8, 2), ("scenarios", 1, 2, 9), ("risk", 6, 6, 5), ("ramps", 7, 7, 3)],
)
def test_the_predictor_is_that_of_a_dense_solve(case, threads, segments, steps, monkeypatch):
    monkeypatch.setattr(constants, "SHORTEST_SEGMENT", 8)
    problem, kkt = system_after(steps, CASES[case], threads)
    assert len(kkt.partition.blocks) >= segments
    assert all(b.budgets for b in problem.subproblems)
    monkeypatch.setattr(constants, "PRIMAL_REGULARISATION", 1e-6)
    monkeypatch.setattr(constants, "LEAST_REGULARISATION", 0.0)
    monkeypatch.setattr(constants, "PIVOT_FLOOR", 1e-12)
    kkt.factorise()
    lengths = kkt.direction(RightHandSide(PREDICT, residuals=True), STEP).lengths[:, 0]

    dw, dy, wanted = dense_predictor(problem, kkt.iterate())
    values = flat(*kkt.values(1.0)) - flat(*kkt.values())
    prices = flat_prices(kkt.prices(1.0)) - flat_prices(kkt.prices())
    assert values == pytest.approx(dw, abs=1e-4 * np.abs(dw).max())
    assert prices == pytest.approx(dy, abs=1e-4 * np.abs(dy).max())
    assert lengths == pytest.approx(wanted, rel=1e-3)


def test_refinement_removes_the_error_of_a_heavy_regularisation(monkeypatch):
    problem, kkt = system_after(9, CASES["scenarios"], 4)
    monkeypatch.setattr(constants, "PIVOT_SHARE", 1e-7)
    kkt.factorise()
    kkt.direction(RightHandSide(PREDICT, residuals=True), STEP)
    _, rows, sides, *_ = dense_lp(problem)

    def error():
        return np.abs(rows @ flat(*kkt.values(1.0)) - sides).max()

    assert error() > 1e-6
    refine(kkt, 1e-12)
    assert error() < 1e-9
