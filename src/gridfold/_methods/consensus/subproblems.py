"""The subproblems of `consensus`: segments that pay for capacity along capacity-cost curves."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from gridfold._dispatch.targets import PENALTY, mean_price
from gridfold._lp.candidate import Candidate
from gridfold._lp.linear import LinearProgram
from gridfold._lp.problem import Budget, FirstStageRow, Floats, Key, RowKind, Subproblem, TwoStageLP
from gridfold._lp.solvers import Answer, Basis, Outcome, simplex
from gridfold._methods.consensus.curves import SCHEDULE, Curve
from gridfold._methods.consensus.years import costs_in, later_running_costs
from gridfold._methods.rounds.state import Status
from gridfold._methods.rounds.task import Task
from gridfold._methods.segments.coarse_lp import priced
from gridfold._methods.segments.cutting import (
    Segment,
    SegmentLP,
    Stretch,
    cut_into_segments,
    used_by,
    weights_of,
)
from gridfold._methods.segments.lazy import solve_lazily
from gridfold._methods.segments.parallel import solve_segments

SAVING = 0.05
"""A segment is paid for bettering the coarse LP's use of a budget by up to this share."""


@dataclass(frozen=True)
class SegmentOptima:
    """The segments' optima in one iteration."""

    iteration: int
    """0 at equal shares, and then the number of the curves."""
    built: Floats
    """Above what stood before, over (segment, capacity on offer)."""
    dispatch: dict[int, Floats]
    """By subproblem, over (column, hour)."""
    bases: tuple[Basis | None, ...]
    solver_iterations: int


def _fleets(subproblem: Subproblem) -> list[tuple[int, int]]:
    """The columns of each fleet's hot and started capacity."""
    number = {column.key: j for j, column in enumerate(subproblem.columns)}
    return [
        (j, number[key._replace(attribute="started")])
        for key, j in number.items()
        if key.attribute == "hot"
    ]


class ConsensusSubproblems:
    """The segments of the subproblems `numbers`, on top of the capacities `standing`.

    `coarse_lp` tells them what a segment cannot see: the price of each budget, and how far a
    reservoir of fixed size rises or falls.
    """

    def __init__(
        self, task: Task, numbers: list[int], standing: Floats, coarse_lp: Candidate
    ) -> None:
        self.task, self.standing, self.coarse_lp = task, standing, coarse_lp
        problem = task.problem
        self.segments = [
            tuple(stretch for stretch in segment if stretch.number in numbers)
            for segment in cut_into_segments(problem, task.settings.consensus.segment_hours)
        ]
        self.segments = [segment for segment in self.segments if segment]
        self.weights = weights_of(self.segments)
        self.used = np.any(
            [used_by(problem.subproblems[n], len(standing)) for n in numbers], axis=0
        )
        self.offered = np.flatnonzero(self.used & priced(problem.first_stage))
        self.cost = costs_in(problem, numbers)[self.offered]
        self.steps = len(standing) + np.arange(len(self.offered) * len(self.segments))
        """The LP's columns for the steps of all curves, one curve after another."""

        self._spread = {n: coarse_lp.dispatch(problem, n) for n in numbers}
        in_turn = len(numbers) < len(problem.subproblems)
        self._later_costs = {n: later_running_costs(problem, n) * in_turn for n in numbers}
        self.lps = [SegmentLP.of(self._problem(segment)) for segment in self.segments]

    def _cycles(self, stretch: Stretch) -> Iterator[tuple[Budget, float]]:
        """A store that can be built ends as it began. With each row, the penalty for missing it."""
        problem = self.task.problem
        penalty = PENALTY * mean_price(problem, self.coarse_lp.objective)
        for row in (row for row in stretch.subproblem.rows if row.kind is RowKind.STORAGE):
            j, before = row.level.column, stretch.lead - 1
            levels = self._spread[stretch.number][j, stretch.hours]
            change = np.zeros(len(levels))
            change[-1], change[before] = 1.0, -float(stretch.borrowed[j, before])
            cyclic = change[before] and stretch.subproblem.columns[j].upper.first_stage
            rise = 0.0 if cyclic else float(change @ levels)
            yield Budget(row.key, {j: change}, rise, rise), penalty

    def _priced_budgets(self, stretch: Stretch, cut: Subproblem) -> Iterator[tuple[Budget, float]]:
        """Each budget at the coarse LP's price, from a little before the coarse LP's use of it.

        Were there no end to what saving earns, a segment might build for that alone.
        """
        prices = self.coarse_lp.budget_prices(self.task.problem, stretch.number)
        spread = self._spread[stretch.number][:, stretch.hours]
        for budget, price in zip(cut.budgets, prices, strict=True):
            spent = np.array([series * spread[j] for j, series in budget.columns.items()])
            free = float(spent.sum() + np.sign(price) * SAVING * np.abs(spent).sum())
            side = replace(budget, lower=free) if price > 0 else replace(budget, upper=free)
            yield side, abs(price)

    def _problem(self, segment: Segment) -> TwoStageLP:
        problem, first_stage = self.task.problem, self.task.problem.first_stage
        costs, subproblems = [0.0] * (len(first_stage.keys) + len(self.steps)), []
        for stretch in segment:
            cut, budgets = stretch.cut_subproblem(), []
            for budget, penalty in (*self._cycles(stretch), *self._priced_budgets(stretch, cut)):
                budgets.append(replace(budget, first_stage={len(costs): 1.0, len(costs) + 1: -1.0}))
                costs += [penalty * self.coarse_lp.weight(problem, stretch.number)] * 2
            pairs = zip(cut.columns, self._later_costs[stretch.number], strict=True)
            columns = tuple(replace(c, cost=c.cost + later * stretch.own) for c, later in pairs)
            subproblems.append(replace(cut, columns=columns, budgets=tuple(budgets)))
        steps = self.steps.reshape(len(self.offered), len(self.segments))
        sums = tuple(
            FirstStageRow(
                first_stage.keys[k], {k: 1.0, **dict.fromkeys(own, -1.0)}, *[self.standing[k]] * 2
            )
            for k, own in zip(self.offered.tolist(), steps.tolist(), strict=True)
        )
        # The level that a store hands from year to year is the coarse LP's.
        handed = self.used & np.isinf(first_stage.lower)
        more = len(costs) - len(first_stage.keys)
        extended = replace(
            first_stage,
            keys=first_stage.keys + (Key("Segment", "step or slack", ""),) * more,
            cost=np.array(costs),
            lower=np.r_[
                np.where(handed, self.coarse_lp.first_stage, self.standing), np.zeros(more)
            ],
            upper=np.r_[
                np.where(handed, self.coarse_lp.first_stage, first_stage.upper),
                np.full(more, np.inf),
            ],
            rows=first_stage.rows + sums,
        )
        return TwoStageLP(extended, tuple(subproblems), problem.units)

    def lp_of(self, number: int, last: SegmentOptima | None) -> LinearProgram:
        """A segment's LP on the curves that the last bids make, or at equal shares."""
        one, weight = self.lps[number], self.weights[number]
        cost, upper = one.lp.cost.copy(), one.lp.upper.copy()
        steps = self.steps.reshape(len(self.offered), len(self.segments))
        if last is None:
            cost[steps], upper[steps[:, :-1]] = weight * self.cost[:, None], 0.0
            return replace(one.lp, cost=cost, upper=upper)

        terms = SCHEDULE[min(last.iteration, len(SCHEDULE) - 1)]
        for at, built in enumerate(last.built.T):
            curve = Curve.of(built, self.weights)
            cost[steps[at]] = self.cost[at] * curve.shares(weight, built[number], terms)
            upper[steps[at]] = curve.lengths
        for stretch, columns in zip(self.segments[number], one.columns, strict=True):
            subproblem, around = stretch.subproblem, last.dispatch[stretch.number]
            lead_in, after = stretch.hours[: stretch.lead], stretch.stop % subproblem.hours
            for hot, started in _fleets(subproblem):
                # A segment may take over what its neighbour left hot (3.3.15), and earns half of
                # the start that it spares the next one (3.3.17).
                handed = around[hot, lead_in].clip(min=0)
                before = columns[hot, : stretch.lead]
                upper[before] = np.minimum(upper[before], handed)
                share = min(around[started, after] / max(around[hot, after], 1e-9), 1.0)
                start_cost = np.broadcast_to(subproblem.columns[started].cost, subproblem.hours)[
                    after
                ]
                cost[columns[hot, -1]] -= subproblem.weight * start_cost * share / 2
        return replace(one.lp, cost=cost, upper=upper)

    def optima(self, last: SegmentOptima | None) -> SegmentOptima | Status:
        def solve_one(number: int) -> Answer:
            lp, basis = self.lp_of(number, last), last.bases[number] if last else None
            answer = solve_lazily(lp, self.lps[number].lazy, basis)
            if answer.outcome is Outcome.UNBOUNDED:
                # At a share of its cost, a plant that is paid to run can earn without end.
                upper, k = lp.upper.copy(), self.offered
                upper[k] = np.maximum(self.coarse_lp.first_stage, self.standing)[k]
                answer = simplex(replace(lp, upper=upper))
            return answer

        answers = solve_segments(self.task, self.segments, solve_one)
        if isinstance(answers, Status):
            return answers
        dispatch = {n: np.zeros_like(spread) for n, spread in self._spread.items()}
        for segment, one, answer in zip(self.segments, self.lps, answers, strict=True):
            for stretch, columns in zip(segment, one.columns, strict=True):
                own = answer.values[columns[:, stretch.own]]
                dispatch[stretch.number][:, stretch.start : stretch.stop] = own
        built = np.array([(a.values[: len(self.standing)] - self.standing) for a in answers])
        return SegmentOptima(
            last.iteration + 1 if last else 0,
            np.where(built > 1e-7, built, 0.0)[:, self.offered],
            dispatch,
            tuple(answer.basis for answer in answers),
            sum(answer.iterations for answer in answers),
        )
