"""What a round hands to the hourly check."""

from typing import Protocol

from gridfold._lp.problem import Floats, Prices, TwoStageLP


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


def prices_of(problem: TwoStageLP, candidate: Candidate) -> Prices:
    weights = [candidate.weight(problem, n) for n in range(len(problem.subproblems))]
    return Prices(
        tuple(weight * candidate.prices(problem, n) for n, weight in enumerate(weights)),
        tuple(weight * candidate.budget_prices(problem, n) for n, weight in enumerate(weights)),
        candidate.first_stage_prices(problem),
    )
