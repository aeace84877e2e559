"""Solve a small program as one LP."""

from gridfold._errors import GridfoldError
from gridfold._lp.aggregate import aggregate
from gridfold._lp.partition import Partition
from gridfold._lp.program import Program, Solution
from gridfold._lp.relaxation import Relaxation
from gridfold._lp.solvers import Outcome, solve


def solve_whole(program: Program) -> tuple[float, Solution]:
    """The optimal cost in EUR, and the solution."""
    hourly = aggregate(program, tuple(map(Partition.hourly, program.blocks)))
    answer = solve(hourly.lp)
    if answer.outcome is not Outcome.OPTIMAL:
        raise GridfoldError(f"The hourly LP has no optimum: it ended {answer.outcome.value}.")
    cost = hourly.lp.constant + float(hourly.lp.cost @ answer.values)
    return cost * program.units.money, Relaxation.of(program, hourly, answer).solution(program)
