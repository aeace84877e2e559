"""The round's LP is a relaxation: an hourly optimum, merged, is feasible in it at the same cost."""

from dataclasses import replace

import numpy as np
import pytest
from hydrogen_systems import hydrogen_network
from random_networks import EXTRA_FEATURES, PYPSA_FEATURES, random_network

from gridfold._dispatch.passes import pinned_pass
from gridfold._dispatch.targets import StorageTargets
from gridfold._lp.aggregate import aggregate
from gridfold._lp.cuts import cuts_from
from gridfold._lp.monolithic import solve_monolithic
from gridfold._lp.operation import Operation, total_cost
from gridfold._lp.partition import Partition, join
from gridfold._lp.relaxation import Relaxation
from gridfold._lp.simplify import Simplified
from gridfold._lp.solvers import solve
from gridfold._methods.rounds.first_partition import first_partition
from gridfold._system.translate import to_problem

SINGLE = PYPSA_FEATURES - {"scenarios", "risk", "periods", "growth"}


@pytest.fixture(scope="module", params=[(4, SINGLE), (5, SINGLE | EXTRA_FEATURES)])
def solved(request):
    seed, features = request.param
    problem = to_problem(random_network(seed, features, snapshots=36, buses=2))
    cost, solution = solve_monolithic(problem)
    return problem, cost / problem.units.money, solution


def test_the_simple_program_has_the_same_optimum_and_leads_back(solved):
    problem, optimum, _ = solved
    simplified = Simplified(problem)
    assert len(simplified.problem.subproblems[0].columns) < len(problem.subproblems[0].columns)
    restored = simplified.restore(solve_monolithic(simplified.problem)[1])
    operation = Operation(problem.subproblems[0], restored.first_stage)
    assert operation.holds(restored.dispatch[0])
    running = operation.running_cost(restored.dispatch[0])
    assert total_cost(problem, restored.first_stage, [running]) == pytest.approx(optimum, rel=1e-7)


@pytest.mark.parametrize("seed", range(20))
def test_any_partition_keeps_the_hourly_optimum(solved, seed):
    simplified = Simplified(solved[0])
    problem, optimum, shared = simplified.problem, solved[1], solved[2].first_stage
    subproblem, rng = problem.subproblems[0], np.random.default_rng(seed)
    run = rng.integers(1, 10)
    labels = [
        join(rng.integers(4, size=subproblem.hours).repeat(run)[: subproblem.hours])
        for _ in range(3)
    ]
    partition = Partition(tuple(rng.integers(3, size=len(subproblem.rows)).tolist()), tuple(labels))
    relaxed = aggregate(problem, (partition,))
    pairs = zip(
        relaxed.layouts[0].columns, simplified.reduce(0, solved[2].dispatch[0]), strict=True
    )
    merged = np.concatenate([shared, *(span.classes.mean(flow) for span, flow in pairs)])
    assert relaxed.lp.violation(merged) < 1e-6
    assert relaxed.lp.constant + relaxed.lp.cost @ merged == pytest.approx(optimum, rel=1e-7)


def test_cuts_from_any_prices_keep_the_hourly_optimum(solved):
    problem, _, solution = solved
    subproblem, dispatch, starts = (
        problem.subproblems[0],
        solution.dispatch[0],
        np.array([0, 10, 25]),
    )
    operation, rng = Operation(subproblem, solution.first_stage), np.random.default_rng(0)
    running = np.add.reduceat((operation.cost * dispatch).sum(axis=0), starts)
    levels = dispatch[operation.level_columns][:, [9, 24, 35]].T
    spans = [slice(0, 10), slice(10, 25), slice(25, 36)]
    spent = np.array([operation.spent(dispatch, span) for span in spans])

    # Finite limits everywhere give every set of prices a finite cut.
    wide = 10 * np.abs(dispatch).max()
    columns = tuple(
        replace(
            column,
            lower=replace(column.lower, constant=np.maximum(column.lower.constant, -wide)),
            upper=replace(column.upper, constant=np.minimum(column.upper.constant, wide)),
        )
        for column in subproblem.columns
    )
    bounded = Operation(replace(subproblem, columns=columns), solution.first_stage)
    for _ in range(30):
        prices = solution.prices.rows[0] * rng.normal(
            1, rng.choice([1e-3, 0.3]), solution.prices.rows[0].shape
        )
        budget_prices = rng.normal(0, 1e-3, spent.shape)
        cuts = cuts_from(bounded, starts, prices, budget_prices)
        ends = cuts.before * np.roll(levels, 1, axis=0) + cuts.after * levels
        floor = cuts.constant + cuts.first_stage @ solution.first_stage + ends.sum(axis=1)
        assert np.isfinite(floor).all()
        assert (floor <= running - (budget_prices * spent).sum(axis=1) + 1e-6).all()


def test_a_cut_reaches_the_cost_of_the_windows_that_gave_it():
    problem = Simplified(to_problem(hydrogen_network(0, hours=72))).problem
    relaxed = aggregate(problem, (first_partition(problem.subproblems[0]),))
    candidate = Relaxation.of(problem, relaxed, solve(relaxed.lp))
    targets = StorageTargets(
        problem, candidate, 0, Operation(problem.subproblems[0], candidate.first_stage)
    )
    cuts, excess = pinned_pass(targets, {}, 1)
    levels = targets.spread[targets.operation.level_columns][:, [35, 71]].T
    ends = cuts.before * np.roll(levels, 1, axis=0) + cuts.after * levels
    floor = cuts.constant.sum() + (cuts.first_stage @ candidate.first_stage).sum() + ends.sum()
    assert excess > 0
    # It may lie above: the windows can miss their last levels at a fine, and the cut cannot.
    assert 1 - 1e-6 <= floor / (targets.running_cost + excess) <= 1.001
