"""Start from a well-centred point of a similar LP, whose variables are matched by their keys."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from gridfold._lp.problem import Floats, Ints, Key, TwoStageLP
from gridfold._lp.scales import Scales
from gridfold._solver.iterate import Iterate, Layout, SubproblemLayout, WarmStart
from gridfold._solver.kkt.kernels.tables import DUAL
from gridfold._solver.starting_point import first_iterate


def layout_of(problem: TwoStageLP) -> Layout:
    def keys(families: Iterable) -> tuple[Key, ...]:
        return tuple(family.key for family in families)

    subproblems = tuple(
        SubproblemLayout(b.scenario, b.period, b.hours, *map(keys, (b.columns, b.rows, b.budgets)))
        for b in problem.subproblems
    )
    first_stage = problem.first_stage
    return Layout(problem.units, first_stage.keys, keys(first_stage.rows), subproblems)


def _matched(new: tuple[Key, ...], old: tuple[Key, ...]) -> tuple[Ints, Ints]:
    """Return the places of the keys that both have. A key that repeats is matched in order."""

    def places(keys: tuple[Key, ...]) -> dict[tuple[Key, int], int]:
        seen: Counter[Key] = Counter()
        found = {}
        for place, key in enumerate(keys):
            found[key, seen[key]] = place
            seen[key] += 1
        return found

    theirs = places(old)
    pairs = [(place, theirs[key]) for key, place in places(new).items() if key in theirs]
    mine, others = np.array(pairs, int).reshape(-1, 2).T
    return mine, others


def _copy_points(new: Floats, old: Floats, places: tuple[Ints, Ints]) -> None:
    """Copy each variable that has limits on the same sides in both LPs."""
    for mine, theirs in zip(*places, strict=True):
        is_alike = ((new[DUAL:, mine] > 0) == (old[DUAL:, theirs] > 0)).all(axis=0)
        new[:, mine] = np.where(is_alike, old[:, theirs], new[:, mine])


def _copy_prices(new: Floats, old: Floats, places: tuple[Ints, Ints]) -> None:
    new[places[0]] = old[places[1]]


def warm_iterate(problem: TwoStageLP, scales: Scales, start: WarmStart) -> Iterate | None:
    """Return the old point, filled up with a cold one. None if hours or units do not fit."""
    mine, theirs, old = layout_of(problem), start.layout, start.iterate
    shapes = [[(b.scenario, b.period, b.hours) for b in x.subproblems] for x in (mine, theirs)]
    if mine.units != theirs.units or shapes[0] != shapes[1]:
        return None
    new = first_iterate(problem, scales, start.mu)
    _copy_points(new.first_stage, old.first_stage, _matched(mine.variables, theirs.variables))
    rows = _matched(mine.rows, theirs.rows)
    _copy_prices(new.prices.first_stage_rows, old.prices.first_stage_rows, rows)
    for n, (own, other) in enumerate(zip(mine.subproblems, theirs.subproblems, strict=True)):
        _copy_points(new.columns[n], old.columns[n], _matched(own.columns, other.columns))
        _copy_prices(new.prices.rows[n], old.prices.rows[n], _matched(own.rows, other.rows))
        budgets = _matched(own.budgets, other.budgets)
        _copy_prices(new.prices.budgets[n], old.prices.budgets[n], budgets)
    return replace(new, weights=old.weights)
