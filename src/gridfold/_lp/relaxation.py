"""The solution of a round's LP, read back hour by hour."""

from dataclasses import dataclass, replace

import numpy as np

from gridfold._lp.aggregate import Aggregate, Spans
from gridfold._lp.cuts import Cuts
from gridfold._lp.problem import Floats, Prices, RowKind, Solution, TwoStageLP
from gridfold._lp.solvers import Answer


@dataclass(frozen=True)
class Relaxation:
    """An optimum of the LP on a partition."""

    objective: float
    """The dual objective: a lower bound on the cost of any plan."""
    first_stage: Floats
    values: Floats
    duals: Floats
    layouts: tuple[Spans, ...]

    @classmethod
    def of(cls, problem: TwoStageLP, aggregate: Aggregate, answer: Answer) -> "Relaxation":
        lp = aggregate.lp
        primal = lp.constant + float(lp.cost @ answer.values)
        bound = min(lp.dual_objective(answer.duals, answer.values), primal)
        first_stage = answer.values[: len(problem.first_stage.keys)]
        return cls(bound, first_stage, answer.values, answer.duals, aggregate.layouts)

    def weight(self, problem: TwoStageLP, number: int) -> float:
        """What one unit of a subproblem's running cost adds to the objective."""
        subproblem, tail_row = problem.subproblems[number], self.layouts[number].tail_row
        weight = subproblem.weight
        if problem.risk and tail_row is not None:
            tail = self.duals[tail_row] * problem.risk.weight_in_scenario(subproblem)
            weight = (1 - problem.risk.omega) * weight + tail
        # A subproblem without weight must be feasible all the same, so its prices are still needed.
        return max(weight, 1e-3 * max(other.weight for other in problem.subproblems))

    def means(self, problem: TwoStageLP, number: int) -> Floats:
        """The value of each merged column in each of its hours, over (column, hour)."""
        spans = self.layouts[number].columns
        values = [self.values[span.start + span.classes.labels] for span in spans]
        return np.reshape(values, (len(spans), problem.subproblems[number].hours))

    def dispatch(self, problem: TwoStageLP, number: int) -> Floats:
        """A subproblem's solution over (column, hour), spread evenly over the hours of each class.

        The levels inside a class cancel in the LP, so they are interpolated between its edges.
        """
        subproblem, layout = problem.subproblems[number], self.layouts[number]
        spread = self.means(problem, number)
        for row, span in zip(subproblem.rows, layout.rows, strict=True):
            if row.kind is not RowKind.STORAGE:
                continue
            labels, level = span.classes.labels, row.level
            edges = labels != np.roll(labels, -1)
            edges[-1] = True
            hours = np.flatnonzero(edges)
            known = spread[level.column, hours]
            retention = float(np.ravel(level.coefficient)[0])
            # A level that does not wrap around starts from the constant of its first row.
            before = known[-1] if retention else max(-float(np.ravel(row.lower)[0]), 0.0)
            spread[level.column] = np.interp(
                np.arange(subproblem.hours), np.r_[-1, hours], np.r_[before, known]
            )
        return spread

    def prices(self, problem: TwoStageLP, number: int) -> Floats:
        """A subproblem's prices over (row, hour), without its weight."""
        subproblem, layout = problem.subproblems[number], self.layouts[number]
        prices = np.empty((len(subproblem.rows), subproblem.hours))
        for i, span in enumerate(layout.rows):
            prices[i] = (self.duals[span.numbers] / span.classes.size)[span.classes.labels]
        # A cut stands for the hourly rows that prove it.
        for cuts, rows in layout.cuts:
            window = cuts.window
            prices += (self.duals[rows] / np.bincount(window))[window] * cuts.prices
        return prices / self.weight(problem, number)

    def budget_prices(self, problem: TwoStageLP, number: int) -> Floats:
        """What one more unit on the bounds of each of a subproblem's budgets costs."""
        duals = self.duals[list(self.layouts[number].budgets)]
        return duals / problem.subproblems[number].hours / self.weight(problem, number)

    def first_stage_prices(self, problem: TwoStageLP) -> Floats:
        return self.duals[: len(problem.first_stage.rows)]

    def cuts_in_use(self, problem: TwoStageLP, number: int) -> list[Cuts]:
        """A subproblem's cuts, less those that add next to nothing to the bound."""
        kept = []
        for cuts, rows in self.layouts[number].cuts:
            share = self.duals[rows] / np.bincount(cuts.window) / self.weight(problem, number)
            if (used := share > 1e-3).any():
                kept.append(replace(cuts, constant=np.where(used, cuts.constant, -np.inf)))
        return kept

    def all_prices(self, problem: TwoStageLP) -> Prices:
        """The prices of the hourly LP that prove this LP's bound."""
        rows, budgets, tails = [], [], {}
        for number, (subproblem, layout) in enumerate(
            zip(problem.subproblems, self.layouts, strict=True)
        ):
            weight = self.weight(problem, number)
            rows.append(weight * self.prices(problem, number))
            for i, entered, share in layout.floors:
                rows[-1][i] += self.duals[entered] * share
            budgets.append(weight * self.budget_prices(problem, number))
            if layout.tail_row is not None:
                tails[subproblem.scenario] = -self.duals[layout.tail_row]
                budgets[-1] = np.r_[budgets[-1], tails[subproblem.scenario]]
        first_stage_rows = np.r_[self.first_stage_prices(problem), list(tails.values())]
        return Prices(tuple(rows), tuple(budgets), first_stage_rows)

    def solution(self, problem: TwoStageLP) -> Solution:
        """The whole solution. It holds in every hour only if the partition was hourly."""
        dispatch = tuple(
            self.dispatch(problem, number) for number in range(len(problem.subproblems))
        )
        return Solution(self.first_stage, dispatch, self.all_prices(problem))
