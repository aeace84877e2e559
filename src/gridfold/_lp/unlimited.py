"""Capacities that cost nothing and have no limit, such as PyPSA-Eur's battery dischargers.

They limit nothing, and an interior point method would let them grow without end. So their limits
are dropped before a solve, and they are sized after it.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gridfold._lp.program import Block, Floats, Ints, Limit, Program, Row, Series, compact, rolled

FAR = 1e6
"""In good units, where a typical flow is 10 to 100."""


def growable(program: Program) -> Ints:
    """The shared variables of which more never makes a dispatch infeasible."""
    shared = program.shared
    useful, harmful = np.zeros((2, len(shared.keys)), bool)
    for block in program.blocks:
        for column in block.columns:
            for sign, limit in ((-1, column.lower), (1, column.upper)):
                for k, series in limit.shared.items():
                    useful[k] = True
                    harmful[k] |= np.any(sign * series < 0)
        for row in block.rows:
            for k, series in row.shared.items():
                tightens = np.where(series > 0, np.isfinite(row.upper), np.isfinite(row.lower))
                harmful[k] |= np.any(tightens & (series != 0))
        for budget in block.budgets:
            harmful[list(budget.shared)] = True
    return np.flatnonzero(useful & ~harmful & (shared.lower < shared.upper))


def _free(program: Program) -> set[int]:
    shared = program.shared
    is_free = (shared.cost == 0) & np.isposinf(shared.upper) & np.isfinite(shared.lower)
    tied = {k for row in shared.rows for k in row.terms}
    return {int(k) for k in growable(program) if is_free[k]} - tied if is_free.any() else set()


def _lifted(limit: Limit, free: set[int], sign: int) -> Limit:
    if not free & limit.shared.keys():
        return limit
    lifts = sum(np.abs(limit.shared[k]) for k in free & limit.shared.keys()) > 0
    constant = compact(np.where(lifts, sign * np.inf, limit.constant))
    return Limit(constant, {k: s for k, s in limit.shared.items() if k not in free})


def _lifted_row(row: Row, free: set[int]) -> Row:
    lower, upper = (
        _lifted(Limit(bound, row.shared), free, sign)
        for bound, sign in ((row.lower, -1), (row.upper, 1))
    )
    return replace(row, lower=lower.constant, upper=upper.constant, shared=lower.shared)


def without_free_limits(program: Program) -> Program:
    """A program with the same optimum, in which the free capacities are fixed and unused."""
    if not (free := _free(program)):
        return program
    blocks = tuple(
        replace(
            block,
            columns=tuple(
                replace(c, lower=_lifted(c.lower, free, -1), upper=_lifted(c.upper, free, 1))
                for c in block.columns
            ),
            rows=tuple(_lifted_row(row, free) for row in block.rows),
        )
        for block in program.blocks
    )
    upper = program.shared.upper.copy()
    upper[list(free)] = program.shared.lower[list(free)]
    return replace(program, shared=replace(program.shared, upper=upper), blocks=blocks)


def _limited(block: Block, flows: Floats, free: set[int]) -> list[tuple[Floats, Limit, int]]:
    """Each quantity that a free capacity limits, with that limit and its side."""
    found = []
    for column, flow in zip(block.columns, flows, strict=True):
        found += [(flow, column.lower, -1), (flow, column.upper, 1)]
    for row in block.rows:
        if free & row.shared.keys():
            parts = [t.coefficient * rolled(flows[t.column], t.lag) for t in row.terms]
            activity = sum(parts, np.zeros(block.hours))
            moved = {k: -series for k, series in row.shared.items()}
            found += [
                (activity, Limit(row.lower, moved), -1),
                (activity, Limit(row.upper, moved), 1),
            ]
    return [item for item in found if free & item[1].shared.keys()]


def with_free_sized(program: Program, values: Floats, dispatch: Sequence[Floats]) -> Floats:
    """The shared variables, with each free capacity as large as the dispatch needs it."""
    values, free = values.copy(), _free(program)
    for block, flows in zip(program.blocks, dispatch, strict=True):
        for flow, limit, sign in _limited(block, flows, free):
            for k in sorted(free & limit.shared.keys()):
                slope = np.broadcast_to(sign * limit.shared[k], flow.shape)
                lacking = sign * (flow - limit.at(values))
                values[k] += (lacking[slope > 0] / slope[slope > 0]).max(initial=0.0)
    return values


def without_far_limits(program: Program) -> Program:
    """A relaxation without the limits that only stand for "unlimited", or the program itself."""

    def is_far(constant: Series) -> bool:
        return bool(np.any(np.isfinite(constant) & (np.abs(constant) > FAR)))

    def dropped(limit: Limit, sign: int) -> Limit:
        constant = np.where(sign * limit.constant > FAR, sign * np.inf, limit.constant)
        return replace(limit, constant=compact(constant))

    shared = program.shared
    limits = (x.constant for b in program.blocks for c in b.columns for x in (c.lower, c.upper))
    if not (is_far(shared.upper) or any(map(is_far, limits))):
        return program
    blocks = (
        replace(
            block,
            columns=tuple(
                replace(c, lower=dropped(c.lower, -1), upper=dropped(c.upper, 1))
                for c in block.columns
            ),
        )
        for block in program.blocks
    )
    upper = np.where((shared.upper > FAR) & (shared.lower < FAR), np.inf, shared.upper)
    return replace(program, shared=replace(shared, upper=upper), blocks=tuple(blocks))
