"""Solve a small problem as one monolithic LP."""

from gridfold._base.errors import GridfoldError
from gridfold._lp.aggregate import aggregate
from gridfold._lp.partition import Partition
from gridfold._lp.problem import Solution, TwoStageLP
from gridfold._lp.relaxation import Relaxation
from gridfold._lp.solvers import Outcome, solve


def solve_monolithic(problem: TwoStageLP) -> tuple[float, Solution]:
    """The optimal cost in EUR, and the solution."""
    hourly = aggregate(problem, tuple(map(Partition.hourly, problem.subproblems)))
    answer = solve(hourly.lp)
    if answer.outcome is not Outcome.OPTIMAL:
        raise GridfoldError(f"The hourly LP has no optimum: it ended {answer.outcome.value}.")
    cost = hourly.lp.constant + float(hourly.lp.cost @ answer.values)
    return cost * problem.units.money, Relaxation.of(problem, hourly, answer).solution(problem)
