"""Call the solver, and hand its result to the loop."""

import time

from gridfold._base.log import logger
from gridfold._lp.candidate import Point
from gridfold._methods.adaptive.hours.resume import CheckpointFile
from gridfold._methods.rounds.clock import GRACE
from gridfold._methods.rounds.state import Best, Iteration, Resolution, RoundResult
from gridfold._methods.rounds.task import Task
from gridfold._solver.compile import is_compiled
from gridfold._solver.result import Progress, Result, Status
from gridfold._solver.settings import Settings
from gridfold._solver.solve import solve

REPORT_SECONDS = 3.0


class _Reporter:
    """Keeps each iteration, and logs one every few seconds."""

    def __init__(self, money: float) -> None:
        self._money = money
        self._started = self._reported = time.monotonic()
        self.path: list[Iteration] = []

    def __call__(self, progress: Progress) -> None:
        now, residual = time.monotonic(), progress.primal_residual
        cost, seconds = progress.objective * self._money, now - self._started
        self.path.append(Iteration(progress.iteration, cost, progress.gap, residual, seconds))
        if now - self._reported < REPORT_SECONDS:
            return
        self._reported = now
        rows = "" if residual < 1e-6 else f", rows missed by {residual:.0e}"
        stage = ". Certified, and now cleaning the dispatch" if progress.is_certified else ""
        logger.info(
            f"  Iteration {progress.iteration}: cost {cost:.6e} EUR, "
            f"gap about {progress.gap:.4%}{rows}, {seconds:.0f} s{stage}"
        )


def solve_by_hours(task: Task) -> tuple[Result, RoundResult | None]:
    """Return the solver's result, and the round that it makes if it has reached a point."""
    if not is_compiled():
        logger.info("Compiling the solver. That takes up to a minute, once.")
    problem, own, started = task.problem, task.settings, time.monotonic()
    saved, report = (
        CheckpointFile(task.iterate_file, problem, own.gap),
        _Reporter(problem.units.money),
    )

    def callback(progress: Progress) -> None:
        report(progress)
        saved.save_if_due(progress)

    settings = Settings(
        *(own.gap, own.stop_at_gap, task.threads, task.seconds_left, GRACE / 2),
        keeps_warm_start=task.start.leaves_warm_start,
    )
    start = saved.load() or task.start.warm_start
    result = solve(problem, settings, start, callback)
    # Without memory for a last copy of the point, the one that was saved before is the best.
    if result.status is not Status.MEMORY_LIMIT:
        saved.replace(result.checkpoint)
    if result.last is None:
        return result, None
    return result, RoundResult(
        Point(result.last, result.objective),
        result.proof,
        Resolution.HOURS,
        check=False,
        solver_seconds=time.monotonic() - started,
        iterations=result.iterations,
        warm_start=result.warm_start,
        path=tuple(report.path),
        plan=Best(*result.plan, Resolution.HOURS, result.is_clean) if result.plan else None,
    )
