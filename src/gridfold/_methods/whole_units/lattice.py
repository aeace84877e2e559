"""The capacities that come in whole units: how to round them, and how to confine them."""

from dataclasses import replace
from itertools import permutations

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from gridfold._dispatch.foresight import with_shedding
from gridfold._lp.linear import Builder
from gridfold._lp.problem import Floats, Key, TwoStageLP

Ranges = dict[int, tuple[float, float]]

WHOLE = 1e-4
"""A count this near to a whole number is that number."""
DEAR_ROW = 1e3
"""Missing a first-stage row costs this many times the dearest capacity."""


class Lattice:
    """Counts are arrays over `variables`."""

    def __init__(self, problem: TwoStageLP) -> None:
        first_stage = problem.first_stage
        self.problem = replace(problem, first_stage=replace(first_stage, steps={}))
        self.variables = [k for k, key in enumerate(first_stage.keys) if key in first_stage.steps]
        keys = [first_stage.keys[k] for k in self.variables]
        self.sizes = np.array([first_stage.steps[key] / problem.units.of(key) for key in keys])
        # In PyPSA's model a count has no cost, and an equation ties it to a capacity that has.
        costs = np.abs(first_stage.cost)
        for row in first_stage.rows:
            if row.lower == row.upper and len(row.terms) == 2:
                for (k, a), (other, b) in permutations(row.terms.items()):
                    costs[k] += abs(first_stage.cost[other] * a / b)
        self.unit_costs = costs[self.variables] * self.sizes + 1e-9 * (costs.max() or 1.0)

    def counts(self, values: Floats) -> Floats:
        return values[self.variables] / self.sizes

    def fixing(self, counts: Floats) -> Ranges:
        return {k: (count, count) for k, count in zip(self.variables, counts, strict=True)}

    def within(self, ranges: Ranges) -> TwoStageLP:
        """The relaxed problem of a branch."""
        first_stage = self.problem.first_stage
        lower, upper = first_stage.lower.copy(), first_stage.upper.copy()
        for k, size in zip(self.variables, self.sizes, strict=True):
            if k in ranges:
                lower[k], upper[k] = np.clip(np.multiply(ranges[k], size), lower[k], upper[k])
        return replace(self.problem, first_stage=replace(first_stage, lower=lower, upper=upper))

    def rounded(self, values: Floats, up: bool) -> Floats | None:
        """The nearest first stage in whole units that keeps its own rows, if there is one.

        With `up`, nothing shrinks unless a limit forces it to.
        """
        first_stage, whole = self.problem.first_stage, self.variables
        unit, origin = np.ones(len(values)), values.copy()
        unit[whole] = self.sizes
        origin[whole] = np.floor(self.counts(values) + WHOLE) * self.sizes
        prices = np.abs(first_stage.cost) + 1e-9 * self.unit_costs.max()
        prices[whole] = self.unit_costs
        prices = np.maximum(prices / prices.max(), 1e-6)

        builder = Builder()
        room = [(bound - origin) / unit for bound in (first_stage.lower, first_stage.upper)]
        room[0][whole], room[1][whole] = (
            np.ceil(room[0][whole] - WHOLE),
            np.floor(room[1][whole] + WHOLE),
        )
        moved = builder.columns(0 * prices, *room)
        wanted = (values - origin) / unit
        wanted[whole] = np.where(wanted[whole] < WHOLE, 0.0, wanted[whole])
        distances = builder.rows(wanted, wanted)
        builder.entries(distances, moved, 1.0)
        builder.entries(distances, builder.columns(prices, 0.0, np.inf), -1.0)
        builder.entries(distances, builder.columns(prices + 1e3 * up, 0.0, np.inf), 1.0)
        for row in first_stage.rows:
            terms, rates = np.array(list(row.terms), int), np.array(list(row.terms.values()))
            given = rates @ origin[terms]
            builder.entries(
                builder.rows(row.lower - given, row.upper - given), terms, rates * unit[terms]
            )
        lp = builder.build()
        found = milp(
            lp.cost,
            constraints=LinearConstraint(lp.matrix, lp.row_lower, lp.row_upper),
            integrality=np.isin(np.arange(len(lp.cost)), whole),
            bounds=Bounds(lp.lower, lp.upper),
            options={"time_limit": 10},
        )
        if found.x is None:
            return None
        values = origin + unit * found.x[moved]
        values[whole] = np.round(self.counts(values)) * self.sizes
        return values

    def split(self, values: Floats, ranges: Ranges) -> list[Ranges]:
        """Two branches, on the capacity that would cost most to round. None if all are whole."""
        counts = self.counts(values)
        fractions = np.abs(counts - np.round(counts))
        if not (fractions > WHOLE).any():
            return []
        at = int(np.argmax(np.where(fractions > WHOLE, fractions * self.unit_costs, 0.0)))
        k, below = self.variables[at], float(np.floor(counts[at]))
        least, most = ranges.get(k, (-np.inf, np.inf))
        return [ranges | {k: half} for half in ((least, below), (below + 1, most))]


def elastic(problem: TwoStageLP, penalty: float) -> TwoStageLP:
    """A relaxation with the same rows, in which demand, budgets and first-stage rows can be missed.

    An infeasible branch then has an optimum, and its high prices prove a high bound.
    """
    first_stage, rows = problem.first_stage, []
    dear = DEAR_ROW * (np.abs(first_stage.cost).max() or penalty)
    slacks: list[tuple[Key, float, float, float]] = []
    for row in first_stage.rows:
        rate, terms = min(map(abs, row.terms.values()), default=1.0), dict(row.terms)
        for sign, bound in ((1, row.lower), (-1, row.upper)):
            if np.isfinite(bound):
                terms[len(first_stage.keys) + len(slacks)] = sign * rate
                slacks.append((Key("Shortfall", "row", str(len(slacks))), dear, 0.0, np.inf))
        rows.append(replace(row, terms=terms))
    return replace(
        problem,
        first_stage=replace(first_stage.extended(slacks), rows=tuple(rows)),
        subproblems=tuple(with_shedding(own, penalty) for own in problem.subproblems),
    )
