"""One round by hours, as a proposal for the loop."""

import sys
import time
from dataclasses import dataclass

from gridfold._lp.hours.kernels.factor import add_border
from gridfold._lp.hours.kernels.simd import is_cached
from gridfold._lp.hours.standard import Standard
from gridfold._lp.program import Floats, Program, Solution
from gridfold._rounds.hourly.search import Search
from gridfold._rounds.method import Task
from gridfold._rounds.state import Proposal, Resolution, Status


@dataclass(frozen=True)
class Point:
    """The method's last point, as a draft."""

    solution: Solution
    objective: float

    @property
    def shared(self) -> Floats:
        return self.solution.shared

    def weight(self, program: Program, number: int) -> float:
        return max(program.blocks[number].weight, 1e-3 * max(b.weight for b in program.blocks))

    def dispatch(self, program: Program, number: int) -> Floats:
        return self.solution.dispatch[number]

    def prices(self, program: Program, number: int) -> Floats:
        assert self.solution.prices is not None
        return self.solution.prices.rows[number] / self.weight(program, number)

    def budget_prices(self, program: Program, number: int) -> Floats:
        assert self.solution.prices is not None
        own = self.solution.prices.budgets[number][: len(program.blocks[number].budgets)]
        return own / self.weight(program, number)

    def shared_prices(self, program: Program) -> Floats:
        assert self.solution.prices is not None
        return self.solution.prices.shared_rows[: len(program.shared.rows)]


def solve_by_hours(task: Task, standard: Standard) -> tuple[Proposal, Status]:
    """The proposal carries whatever bound and plan there are, also if the gap is not closed."""
    if not is_cached(add_border):
        print("Compiling the solver. That takes up to a minute, once.", file=sys.stderr, flush=True)
    started, search = time.monotonic(), Search(task, standard)
    status = search.run()
    found = search.best.solution if search.best else search.point()
    prices = search.proof.prices if search.proof else search.prices()
    proposal = Proposal(
        Point(Solution(found.shared, found.dispatch, prices), search.path.progress.cost),
        search.proof,
        Resolution.HOURS,
        check=False,
        solver_seconds=time.monotonic() - started,
        iterations=search.iterations,
        plan=search.best,
    )
    return proposal, status
