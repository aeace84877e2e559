"""What a round hands to the hourly check."""

from dataclasses import dataclass
from typing import Protocol

from gridfold._lp.problem import Floats, Prices, Solution, TwoStageLP
from gridfold._lp.relaxation import Relaxation


class Candidate(Protocol):
    """Capacities with a rough dispatch, which the hourly check turns into a plan.

    `number` counts the problem's subproblems. `_lp.relaxation.Relaxation` is the usual kind.
    """

    @property
    def first_stage(self) -> Floats: ...

    @property
    def objective(self) -> float:
        """The candidate's own idea of the cost."""

    def weight(self, problem: TwoStageLP, number: int) -> float: ...

    def dispatch(self, problem: TwoStageLP, number: int) -> Floats: ...

    def prices(self, problem: TwoStageLP, number: int) -> Floats: ...

    def budget_prices(self, problem: TwoStageLP, number: int) -> Floats: ...

    def first_stage_prices(self, problem: TwoStageLP) -> Floats: ...


@dataclass(frozen=True)
class Point:
    """A solution with its prices, as a candidate."""

    solution: Solution
    objective: float

    @property
    def first_stage(self) -> Floats:
        return self.solution.first_stage

    def weight(self, problem: TwoStageLP, number: int) -> float:
        return max(
            problem.subproblems[number].weight, 1e-3 * max(b.weight for b in problem.subproblems)
        )

    def dispatch(self, problem: TwoStageLP, number: int) -> Floats:
        return self.solution.dispatch[number]

    def prices(self, problem: TwoStageLP, number: int) -> Floats:
        assert self.solution.prices is not None
        return self.solution.prices.rows[number] / self.weight(problem, number)

    def budget_prices(self, problem: TwoStageLP, number: int) -> Floats:
        assert self.solution.prices is not None
        own = self.solution.prices.budgets[number][: len(problem.subproblems[number].budgets)]
        return own / self.weight(problem, number)

    def first_stage_prices(self, problem: TwoStageLP) -> Floats:
        assert self.solution.prices is not None
        return self.solution.prices.first_stage_rows[: len(problem.first_stage.rows)]

    def all_prices(self, problem: TwoStageLP) -> Prices:
        assert self.solution.prices is not None
        return self.solution.prices


def prices_of(problem: TwoStageLP, candidate: Candidate) -> Prices:
    # Only these two know the weights that a risk preference has given the scenarios.
    if problem.risk and isinstance(candidate, Point | Relaxation):
        return candidate.all_prices(problem)
    weights = [candidate.weight(problem, n) for n in range(len(problem.subproblems))]
    return Prices(
        tuple(weight * candidate.prices(problem, n) for n, weight in enumerate(weights)),
        tuple(weight * candidate.budget_prices(problem, n) for n, weight in enumerate(weights)),
        candidate.first_stage_prices(problem),
    )
