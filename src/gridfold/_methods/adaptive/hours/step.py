"""One round by hours, as a round for the loop."""

import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

from gridfold._base.log import logger
from gridfold._lp.hours.kernels.factor import add_border
from gridfold._lp.hours.kernels.simd import is_cached
from gridfold._lp.hours.standard import Standard
from gridfold._lp.problem import Floats, Solution, TwoStageLP
from gridfold._methods.adaptive.hours.search import Search
from gridfold._methods.rounds.state import Resolution, RoundResult, Status
from gridfold._methods.rounds.task import Task


@dataclass(frozen=True)
class Point:
    """The method's last point, as a candidate."""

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


def solve_by_hours(task: Task, standard: Standard) -> tuple[RoundResult, Status]:
    """The round carries whatever bound and plan there are, also if the gap is not closed."""
    if not is_cached(add_border):
        logger.info("Compiling the solver. That takes up to a minute, once.")
    started = time.monotonic()
    pool = ThreadPoolExecutor(max(task.threads - 1, 1), initializer=partial(np.seterr, "ignore"))
    # The threads of BLAS would spin beside ours.
    with threadpool_limits(1), pool, np.errstate(all="ignore"):
        search = Search(task, standard, pool)
        status = search.run()
        found = search.best.solution if search.best else search.point()
        prices = search.proof.prices if search.proof else search.prices()
    latest = RoundResult(
        Point(Solution(found.first_stage, found.dispatch, prices), search.path.progress.cost),
        search.proof,
        Resolution.HOURS,
        check=False,
        solver_seconds=time.monotonic() - started,
        iterations=search.iterations,
        plan=search.best,
    )
    return latest, status
