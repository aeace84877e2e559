"""The Lagrangian dual function of a problem that is cut into segments.

Each segment has its own copy of the first-stage variables, and pays its own price for it. The
prices of a variable add up to its cost, so any plan costs the same in the segments as in the
problem. The links are charged instead of enforced, which costs a feasible plan nothing. The
segments' optima therefore add up to a lower bound, whatever the multipliers are.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from gridfold._lp.aggregate import aggregate
from gridfold._lp.candidate import Candidate
from gridfold._lp.linear import LinearProgram
from gridfold._lp.problem import Floats, Prices, TwoStageLP
from gridfold._lp.solvers import Answer, Basis, Outcome, simplex, solve
from gridfold._lp.unlimited import growable
from gridfold._methods.lagrangian.links import Links, prices_of, totals_of
from gridfold._methods.lagrangian.projection import project
from gridfold._methods.rounds.first_partition import first_partition
from gridfold._methods.rounds.state import Status
from gridfold._methods.rounds.task import Task
from gridfold._methods.segments.coarse_lp import priced
from gridfold._methods.segments.cutting import SegmentLP, cut_into_segments, used_by, weights_of
from gridfold._methods.segments.lazy import solve_lazily
from gridfold._methods.segments.parallel import solve_segments

FENCE = 1e5
"""In the problem's units: where an unbounded segment is stopped, to learn which way it runs."""


@dataclass(frozen=True)
class Multipliers:
    prices: Floats
    """What each segment pays for its copy, over (segment, first-stage variable)."""
    charges: Floats
    """On each link."""


@dataclass(frozen=True)
class Evaluation:
    """The segments' optima at some multipliers."""

    value: float
    proven: bool
    """False if a segment was unbounded. The value is then no bound."""
    prices: Prices
    """Of the whole problem's rows. They prove at least about the value."""
    copies: Floats
    """Over (segment, first-stage variable)."""
    runaway: NDArray[np.bool_]
    """Which copies only `capacity_limits` has stopped."""
    excess: Floats
    """By how much each link is missed."""
    bases: tuple[Basis | None, ...]
    iterations: int


def cost_with_half_the_investment(problem: TwoStageLP) -> float:
    """A lower bound on any plan's cost, less half of what it invests above the least amounts."""
    first_stage = problem.first_stage
    relief = np.where(priced(first_stage), first_stage.cost / 2, 0.0)
    constant = first_stage.constant + float(relief @ np.where(relief, first_stage.lower, 0.0))
    halved = replace(
        problem, first_stage=replace(first_stage, cost=first_stage.cost - relief, constant=constant)
    )
    lp = aggregate(halved, tuple(map(first_partition, problem.subproblems))).lp
    answer = solve(lp)
    if answer.outcome is not Outcome.OPTIMAL:
        return -np.inf
    return lp.dual_objective(answer.duals, answer.values)


def capacity_limits(problem: TwoStageLP, ceiling: float, halved: float) -> Floats:
    """Limits that every plan keeps which costs no more than `ceiling`.

    Half of such a plan's investment is at most `ceiling - halved`, where `halved` is
    `cost_with_half_the_investment`. This holds with negative running costs too.
    """
    first_stage, limits = problem.first_stage, problem.first_stage.upper.copy()
    repaired = priced(first_stage)
    # The second term covers the tolerance of the LP behind `halved`.
    money = 2 * max(ceiling - halved, 0.0) + 1e-6 * abs(ceiling)
    limits[repaired] = np.minimum(
        limits[repaired], first_stage.lower[repaired] + money / first_stage.cost[repaired]
    )
    return limits


class Dual:
    """The dual function of `task.problem`, with the first-stage variables at most `limits`."""

    def __init__(self, task: Task, limits: Floats) -> None:
        self.task, problem = task, task.problem
        first_stage, count = replace(problem.first_stage, upper=limits), len(limits)
        self.segments = cut_into_segments(problem, task.settings.lagrangian.segment_hours)
        lps, uses = [], []
        for segment in self.segments:
            subproblems = tuple(stretch.cut_subproblem() for stretch in segment)
            lps.append(SegmentLP.of(TwoStageLP(first_stage, subproblems, problem.units)))
            uses.append(np.any([used_by(subproblem, count) for subproblem in subproblems], axis=0))
        self.lps = lps
        self.links = Links.of(problem, self.segments, lps)
        self.cost = first_stage.cost
        self.own_limits = np.where(limits < problem.first_stage.upper, limits, np.inf)

        self.investments = np.zeros(count, bool)
        """The variables whose price is never negative, since more of them harms no segment."""
        self.investments[growable(problem)] = True
        self.investments &= (first_stage.cost >= 0) & np.isfinite(first_stage.lower)
        self.uses = np.array(uses)
        self.pays = self.uses | ~self.uses.any(axis=0)
        """Which segments pay for which variable: those that use it, or else all."""
        weights = self.pays * weights_of(self.segments)[:, None]
        self.equal_prices = self.cost * weights / weights.sum(axis=0)

    def equal(self) -> Multipliers:
        return Multipliers(self.equal_prices, np.zeros(len(self.links.lower)))

    def at_prices_of(self, candidate: Candidate) -> Multipliers:
        """Share each investment's cost in proportion to its worth in the candidate."""
        worth, charges = prices_of(self.task.problem, self.segments, candidate)
        useful = worth.clip(min=0) * self.pays + 1e-6 * self.equal_prices
        total = useful.sum(axis=0)
        scaled = useful * self.cost / np.where(total > 0, total, 1.0)
        return self.projected(Multipliers(np.where(self.investments, scaled, worth), charges))

    def projected(self, wanted: Multipliers) -> Multipliers:
        """The nearest multipliers at which the dual function is defined."""
        prices = np.zeros_like(wanted.prices)
        for k, pays in enumerate(self.pays.T):
            equal, price = self.equal_prices[pays, k], wanted.prices[pays, k]
            if self.investments[k]:
                # The thesis's multiplier is the rebate on the equal price.
                price = equal - project(equal - price, equal)
            # What is left of the cost could only lower the bound if nobody paid it.
            prices[pays, k] = price + (self.cost[k] - price.sum()) / pays.sum()
        return Multipliers(prices, self.links.allowed(wanted.charges))

    def subgradient(self, at: Multipliers, found: Evaluation, scales: Floats) -> Multipliers:
        """The direction of ascent, without the part that the projection would take back.

        Times `scales`, it leaves the sum of each variable's prices as it is.
        """
        moves = self.uses
        for _ in range(2):
            apart = found.copies - np.average(found.copies, 0, scales * moves + 1e-300)
            free = at.prices <= 1e-4 * self.equal_prices
            moves, moved = self.uses & ~(self.investments & free & (apart < 0)), moves
        return Multipliers(apart * moved, found.excess)

    def _priced(self, number: int, at: Multipliers) -> LinearProgram:
        lp = self.lps[number].lp
        cost = lp.cost.copy()
        cost[: len(self.cost)] = at.prices[number]
        return replace(lp, cost=cost + self.links.matrices[number].T @ at.charges)

    def _whole_prices(self, at: Multipliers, answers: list[Answer]) -> Prices:
        problem = self.task.problem
        rows = tuple(
            np.zeros((len(subproblem.rows), subproblem.hours)) for subproblem in problem.subproblems
        )
        budgets = tuple(np.zeros(len(subproblem.budgets)) for subproblem in problem.subproblems)
        first_stage_rows = np.zeros(len(problem.first_stage.rows))
        for segment, lp, answer in zip(self.segments, self.lps, answers, strict=True):
            first_stage_rows += answer.duals[: len(first_stage_rows)]
            for stretch, places in zip(segment, lp.rows, strict=True):
                own = np.r_[answer.duals, 0.0][places.reshape(-1, len(stretch.own))[:, stretch.own]]
                rows[stretch.number][:, stretch.start : stretch.stop] = own
        for total, charge in zip(totals_of(problem)[::-1], at.charges[::-1], strict=False):
            for number, budget in total.budgets:
                budgets[number][budget] = -charge
            if total.first_stage_row is not None:
                first_stage_rows[total.first_stage_row] = -charge
        return Prices(rows, budgets, first_stage_rows)

    def evaluate(
        self, at: Multipliers, last: Evaluation | None, near: Floats | None = None
    ) -> Evaluation | Status:
        """Solve the segments from their `last` bases, or else by way of the capacities `near`."""
        values, unbounded = np.zeros(len(self.lps)), []

        def solve_one(number: int) -> Answer:
            lp, basis = self._priced(number, at), last.bases[number] if last else None
            lazy, first = self.lps[number].lazy, Answer(Outcome.OPTIMAL)
            if last is None and near is not None:
                # Simplex steps are several times cheaper while the capacities rest at a bound.
                lower = lp.lower.copy()
                lower[: len(near)] = np.where(self.investments, near, lower[: len(near)])
                first = solve_lazily(replace(lp, lower=lower), lazy, None)
            answer = solve_lazily(lp, lazy, basis or first.basis, primal=basis is not None)
            answer = replace(answer, iterations=first.iterations + answer.iterations)
            if answer.outcome is Outcome.UNBOUNDED:
                unbounded.append(number)
                lp = replace(lp, lower=lp.lower.clip(min=-FENCE), upper=lp.upper.clip(max=FENCE))
                answer = simplex(lp)
            if answer.outcome is Outcome.OPTIMAL:
                values[number] = lp.dual_objective(answer.duals, answer.values)
            return answer

        answers = solve_segments(self.task, self.segments, solve_one)
        if isinstance(answers, Status):
            return answers
        pairs = zip(self.links.matrices, answers, strict=True)
        activity = np.sum([matrix @ answer.values for matrix, answer in pairs], axis=0)
        targets = self.links.targets(at.charges, activity)
        copies = np.array([answer.values[: len(self.cost)] for answer in answers])
        return Evaluation(
            float(self.task.problem.first_stage.constant + values.sum() - at.charges @ targets),
            not unbounded,
            self._whole_prices(at, answers),
            copies,
            copies > 0.99 * self.own_limits,
            activity - targets,
            tuple(answer.basis for answer in answers),
            sum(answer.iterations for answer in answers),
        )
