"""The rows that link segments, which `lagrangian` relaxes, and their prices in a candidate.

There are two kinds: a value in a lead-in equals the one it copies, and a budget holds for the
sum of its segments. A link's multiplier is a charge on each unit of its left side.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from gridfold._base.errors import GridfoldError
from gridfold._lp.candidate import Candidate
from gridfold._lp.linear import Builder
from gridfold._lp.operation import Operation
from gridfold._lp.problem import Floats, Ints, TwoStageLP
from gridfold._methods.segments.cutting import Segment, SegmentLP, Stretch


@dataclass(frozen=True)
class Total:
    """Budgets that are bounded together, as (number of the subproblem, number of its budget)."""

    budgets: tuple[tuple[int, int], ...]
    lower: float
    upper: float
    first_stage_row: int | None = None
    """The row that adds up the parts of a budget that spans modelled years."""


def totals_of(problem: TwoStageLP) -> list[Total]:
    """The problem's budgets. One that spans modelled years is put together from its parts."""
    totals, parts = [], {}
    for number, subproblem in enumerate(problem.subproblems):
        for b, budget in enumerate(subproblem.budgets):
            if not budget.first_stage:
                totals.append(Total(((number, b),), budget.lower, budget.upper))
            elif list(budget.first_stage.values()) == [-1.0]:
                parts[next(iter(budget.first_stage))] = (number, b)
            else:
                raise GridfoldError(
                    f"The budget {budget.key.name!r} counts capacities, so it cannot be shared "
                    "out among segments. Use `solve.method: adaptive` or `direct`."
                )
    for i, row in enumerate(problem.first_stage.rows):
        if row.terms and all(k in parts and factor == 1 for k, factor in row.terms.items()):
            totals.append(Total(tuple(parts[k] for k in row.terms), row.lower, row.upper, i))
    return totals


@dataclass(frozen=True)
class Links:
    """`lower <= sum over segments of matrices[segment] @ its solution <= upper`."""

    matrices: tuple[sparse.csr_matrix, ...]
    lower: Floats
    upper: Floats
    family: Ints
    """Links of one family, such as a store's level at each seam, have the same number."""
    unit: Floats
    """How much of each link one unit of energy makes."""

    @classmethod
    def of(cls, problem: TwoStageLP, segments: list[Segment], lps: list[SegmentLP]) -> "Links":
        """The seams of each stretch in turn, and then the totals."""
        builder, unit = Builder(), []
        family: list[int] = []
        columns = [builder.columns(0.0, one.lp.lower, 0.0) for one in lps]
        placed = [
            (stretch, numbers[index])
            for segment, one, numbers in zip(segments, lps, columns, strict=True)
            for stretch, index in zip(segment, one.columns, strict=True)
        ]
        whole = [
            np.zeros((len(subproblem.columns), subproblem.hours), int)
            for subproblem in problem.subproblems
        ]
        for stretch, index in placed:
            whole[stretch.number][:, stretch.start : stretch.stop] = index[:, stretch.own]
        for stretch, index in placed:
            j, at = np.nonzero(stretch.borrowed)
            rows = builder.rows(np.zeros(len(j)), 0.0)
            builder.entries(rows, index[j, at], 1.0)
            builder.entries(rows, whole[stretch.number][j, stretch.hours[at]], -1.0)
            family += (j * len(whole) + stretch.number).tolist()
            unit += [1.0] * len(j)
        for count, total in enumerate(totals_of(problem), start=1):
            row, largest = builder.rows(total.lower, total.upper), 0.0
            for number, b in total.budgets:
                for column, series in problem.subproblems[number].budgets[b].columns.items():
                    builder.entries(row, whole[number][column], series)
                    largest = max(largest, float(np.abs(series).max()))
            family.append(-count)
            unit.append(largest or 1.0)
        built = builder.build()
        return cls(
            tuple(built.matrix[:, numbers].tocsr() for numbers in columns),
            built.row_lower,
            built.row_upper,
            np.unique(np.array(family, int), return_inverse=True)[1],
            np.array(unit),
        )

    def allowed(self, charges: Floats) -> Floats:
        """The nearest multipliers that charge only towards a finite bound."""
        least = np.where(np.isfinite(self.lower), -np.inf, 0.0)
        return np.clip(charges, least, np.where(np.isfinite(self.upper), np.inf, 0.0))

    def targets(self, charges: Floats, activity: Floats) -> Floats:
        """The bound that each multiplier prices. Without a charge, the nearest allowed value."""
        nearest = np.clip(activity, self.lower, self.upper)
        return np.select([charges > 0, charges < 0], [self.upper, self.lower], nearest)


def _capacity_worth(operation: Operation, prices: Floats, budget_prices: Floats) -> Floats:
    """What one more unit of each first-stage variable saves, over (variable, hour)."""
    subproblem = operation.subproblem
    profit = -np.array(operation.cost)
    worth = np.zeros((len(operation.first_stage), subproblem.hours))
    for row, price in zip(subproblem.rows, prices, strict=True):
        for term in row.terms:
            profit[term.column] += np.roll(price * term.coefficient, -term.lag)
        for k, series in row.first_stage.items():
            worth[k] += price * series
    for budget, price in zip(subproblem.budgets, budget_prices, strict=True):
        for j, series in budget.columns.items():
            profit[j] += price * series
    for column, gain in zip(subproblem.columns, profit, strict=True):
        for limit, part in ((column.lower, gain.clip(max=0)), (column.upper, gain.clip(min=0))):
            for k, series in limit.first_stage.items():
                worth[k] += part * series
    return worth


def _seam_worth(stretch: Stretch, prices: Floats) -> Floats:
    """What one more unit of each borrowed value saves in the stretch's own rows."""
    worth = np.zeros(stretch.borrowed.shape)
    for row, price in zip(stretch.subproblem.rows, prices, strict=True):
        for term in row.terms:
            if term.lag:
                earned = stretch.cut(price, 0.0) * stretch.cut(term.coefficient, 0.0)
                worth[term.column] += np.roll(earned, -term.lag)
    return worth[stretch.borrowed]


def charges_on_totals(problem: TwoStageLP, candidate: Candidate) -> Floats:
    """The candidate's price of each total, as a charge on what is spent of it."""
    firsts = (total.budgets[0] for total in totals_of(problem))
    return np.array(
        [-candidate.weight(problem, n) * candidate.budget_prices(problem, n)[b] for n, b in firsts]
    )


def prices_of(
    problem: TwoStageLP, segments: list[Segment], candidate: Candidate
) -> tuple[Floats, Floats]:
    """The worth of the first stage over (segment, variable), and the links' multipliers."""
    worth = np.zeros((len(segments), len(candidate.first_stage)))
    seams = {}
    for number, subproblem in enumerate(problem.subproblems):
        prices, weight = candidate.prices(problem, number), candidate.weight(problem, number)
        budget_prices = candidate.budget_prices(problem, number)
        hourly = _capacity_worth(
            Operation(subproblem, candidate.first_stage), prices, budget_prices
        )
        for n, segment in enumerate(segments):
            for stretch in (one for one in segment if one.number == number):
                worth[n] += weight * hourly[:, stretch.start : stretch.stop].sum(axis=1)
                seams[n, number] = weight * _seam_worth(stretch, prices)
    in_order = [seams[key] for key in sorted(seams)]
    return worth, np.concatenate([*in_order, charges_on_totals(problem, candidate)])
