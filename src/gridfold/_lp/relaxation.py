"""The solution of a round's LP, read back hour by hour."""

from dataclasses import dataclass, replace

import numpy as np

from gridfold._lp.aggregate import Aggregate, Layout
from gridfold._lp.cuts import Cuts
from gridfold._lp.program import Floats, Prices, Program, RowKind, Solution
from gridfold._lp.solvers import Answer


@dataclass(frozen=True)
class Relaxation:
    """An optimum of the LP on a partition."""

    objective: float
    """The dual objective: a lower bound on the cost of any plan."""
    shared: Floats
    values: Floats
    duals: Floats
    layouts: tuple[Layout, ...]

    @classmethod
    def of(cls, program: Program, aggregate: Aggregate, answer: Answer) -> "Relaxation":
        lp = aggregate.lp
        primal = lp.constant + float(lp.cost @ answer.values)
        bound = min(lp.dual_objective(answer.duals, answer.values), primal)
        shared = answer.values[: len(program.shared.keys)]
        return cls(bound, shared, answer.values, answer.duals, aggregate.layouts)

    def weight(self, program: Program, number: int) -> float:
        """What one unit of a block's running cost adds to the objective."""
        block, tail_row = program.blocks[number], self.layouts[number].tail_row
        weight = block.weight
        if program.risk and tail_row is not None:
            tail = self.duals[tail_row] * program.risk.weight_in_scenario(block)
            weight = (1 - program.risk.omega) * weight + tail
        # A block without weight must be feasible all the same, so its prices are still needed.
        return max(weight, 1e-3 * max(other.weight for other in program.blocks))

    def means(self, program: Program, number: int) -> Floats:
        """The value of each merged column in each of its hours, over (column, hour)."""
        spans = self.layouts[number].columns
        values = [self.values[span.start + span.classes.labels] for span in spans]
        return np.reshape(values, (len(spans), program.blocks[number].hours))

    def dispatch(self, program: Program, number: int) -> Floats:
        """A block's solution over (column, hour), spread evenly over the hours of each class.

        The levels inside a class cancel in the LP, so they are interpolated between its edges.
        """
        block, layout = program.blocks[number], self.layouts[number]
        spread = self.means(program, number)
        for row, span in zip(block.rows, layout.rows, strict=True):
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
                np.arange(block.hours), np.r_[-1, hours], np.r_[before, known]
            )
        return spread

    def prices(self, program: Program, number: int) -> Floats:
        """A block's prices over (row, hour), without its weight."""
        block, layout = program.blocks[number], self.layouts[number]
        prices = np.empty((len(block.rows), block.hours))
        for i, span in enumerate(layout.rows):
            prices[i] = (self.duals[span.numbers] / span.classes.size)[span.classes.labels]
        # A cut stands for the hourly rows that prove it.
        for cuts, rows in layout.cuts:
            window = cuts.window
            prices += (self.duals[rows] / np.bincount(window))[window] * cuts.prices
        return prices / self.weight(program, number)

    def budget_prices(self, program: Program, number: int) -> Floats:
        """What one more unit on the bounds of each of a block's budgets costs."""
        duals = self.duals[list(self.layouts[number].budgets)]
        return duals / program.blocks[number].hours / self.weight(program, number)

    def shared_prices(self, program: Program) -> Floats:
        return self.duals[: len(program.shared.rows)]

    def cuts_in_use(self, program: Program, number: int) -> list[Cuts]:
        """A block's cuts, less those that add next to nothing to the bound."""
        kept = []
        for cuts, rows in self.layouts[number].cuts:
            share = self.duals[rows] / np.bincount(cuts.window) / self.weight(program, number)
            if (used := share > 1e-3).any():
                kept.append(replace(cuts, constant=np.where(used, cuts.constant, -np.inf)))
        return kept

    def all_prices(self, program: Program) -> Prices:
        """The prices of the hourly LP that prove this LP's bound."""
        rows, budgets, tails = [], [], {}
        for number, (block, layout) in enumerate(zip(program.blocks, self.layouts, strict=True)):
            weight = self.weight(program, number)
            rows.append(weight * self.prices(program, number))
            for i, entered, share in layout.floors:
                rows[-1][i] += self.duals[entered] * share
            budgets.append(weight * self.budget_prices(program, number))
            if layout.tail_row is not None:
                tails[block.scenario] = -self.duals[layout.tail_row]
                budgets[-1] = np.r_[budgets[-1], tails[block.scenario]]
        shared_rows = np.r_[self.shared_prices(program), list(tails.values())]
        return Prices(tuple(rows), tuple(budgets), shared_rows)

    def solution(self, program: Program) -> Solution:
        """The whole solution. It holds in every hour only if the partition was hourly."""
        dispatch = tuple(self.dispatch(program, number) for number in range(len(program.blocks)))
        return Solution(self.shared, dispatch, self.all_prices(program))
