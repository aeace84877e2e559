"""The starting partitions, their refinement, and proposition 3.1."""

import numpy as np
import pytest
from random_networks import random_network

from gridfold import GridfoldError
from gridfold._config.refinement import RefinementSettings
from gridfold._lp.aggregate import aggregate
from gridfold._lp.monolithic import solve_monolithic
from gridfold._lp.partition import Partition
from gridfold._lp.simplify import Simplified
from gridfold._lp.solvers import simplex, warm_simplex
from gridfold._methods.chronological.basis import refined_basis
from gridfold._methods.chronological.intervals import coarse_days, first_partitions, refined
from gridfold._system.translate import to_problem


def starts(partition):
    return np.flatnonzero(np.diff(partition.labels[0], prepend=-1)).tolist()


def first(problem, **settings):
    return first_partitions(problem, RefinementSettings(**settings))[0]


@pytest.mark.parametrize(("noon", "breaks"), [(12, [18, 30]), (20, [14, 26]), (None, [18, 30])])
def test_day_and_night_follow_the_sun_and_make_730_intervals(system, noon, breaks):
    sun = np.cos((np.arange(8760) + 0.5 - (noon or 0)) * np.pi / 12).clip(0 if noon else 0.5)
    found = starts(first(system(sun, others={})))
    assert (len(found), found[1:3]) == (730, breaks)


def test_blocks_and_breakpoints(gusty):
    assert starts(first(gusty, start="blocks", block_hours=50)) == [0, 50, 100]
    assert starts(first(gusty, start="breakpoints", breakpoints=[90, 7, 7, 120])) == [0, 7, 90]
    with pytest.raises(GridfoldError, match="breakpoints: 121 lies beyond the study's 120 hours"):
        first(gusty, start="breakpoints", breakpoints=[121])
    with pytest.raises(ValueError, match="has no effect"):
        RefinementSettings(breakpoints=[5])
    with pytest.raises(ValueError, match="needs `breakpoints`"):
        RefinementSettings(start="breakpoints")


def test_intervals_start_at_the_peaks_of_net_load(system):
    wind, load = np.full(48, 0.5), np.full(48, 100.0)
    wind[[3, 30]], load[[19, 40]] = 0.9, 150
    found = first(system(wind, load), start="peaks")
    assert starts(found) == [0, 3, 11, 19, 30, 40]


def test_a_day_turns_into_hours_or_into_parts(gusty):
    subproblem, coarse = gusty.subproblems[0], first(gusty)
    hourly = refined(subproblem, coarse, [1], None)
    assert starts(hourly)[:28] == [0, 18, *range(24, 49), 54]
    assert coarse_days([subproblem], [hourly]).tolist() == [0, 2, 3, 4]
    assert starts(refined(subproblem, coarse, [1], 2))[:10] == [
        0,
        18,
        24,
        27,
        30,
        36,
        42,
        45,
        48,
        54,
    ]
    assert starts(refined(subproblem, coarse, [1], 10**30)) == starts(hourly)


FEATURES = (
    {"stores", "storage_units", "lines"},
    {"standing_loss", "initial_levels", "ramps", "co2_cap"},
    {"risk", "stores", "weightings", "energy_limits"},
    {"periods", "inflow", "fleets"},
)


@pytest.mark.parametrize("seed", range(4))
def test_a_finer_partition_never_lowers_the_bound_and_starts_from_the_last_basis(seed):
    network = random_network(seed, FEATURES[seed], snapshots=18, buses=3)
    problem = Simplified(to_problem(network)).problem
    rng = np.random.default_rng(seed)
    chances = [rng.random(subproblem.hours) for subproblem in problem.subproblems]
    bounds, last = [], None
    for share in (0.15, 0.4, 0.7, 1.0):
        pairs = zip(problem.subproblems, chances, strict=True)
        partitions = tuple(Partition.uniform(b, np.cumsum(chance < share)) for b, chance in pairs)
        relaxed = aggregate(problem, partitions)
        answer = simplex(relaxed.lp)
        bounds.append(relaxed.lp.constant + relaxed.lp.cost @ answer.values)
        if last:
            basis = refined_basis(problem, *last, relaxed)
            assert (len(basis.rows), len(basis.columns)) == relaxed.lp.matrix.shape
            warm = warm_simplex(relaxed.lp, basis)
            assert relaxed.lp.cost @ warm.values == pytest.approx(relaxed.lp.cost @ answer.values)
        last = answer.basis, relaxed.layouts
    assert np.diff(bounds).min() > -1e-7 * abs(bounds[-1])
    assert bounds[0] < bounds[-1]
    assert bounds[-1] * problem.units.money == pytest.approx(solve_monolithic(problem)[0], rel=1e-6)
