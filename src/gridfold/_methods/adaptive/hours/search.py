"""Run the interior point method until its prices and a plan from its point close the gap."""

import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from gridfold._base.log import logger
from gridfold._lp.bound import Proof, highest, prove
from gridfold._lp.hours.cutting import Cut
from gridfold._lp.hours.idle import fading, without_idle
from gridfold._lp.hours.iterate import Iterate, first_iterate
from gridfold._lp.hours.kernels.tables import VALUE
from gridfold._lp.hours.newton import Newton
from gridfold._lp.hours.path import Path
from gridfold._lp.hours.presolve import presolved
from gridfold._lp.hours.standard import Standard
from gridfold._lp.operation import TOLERANCE
from gridfold._lp.problem import Floats, Prices, Solution, TwoStageLP, hourly_columns
from gridfold._lp.sizes import typical_sizes
from gridfold._methods.adaptive.hours.resume import SavedIterate
from gridfold._methods.rounds.clock import GRACE
from gridfold._methods.rounds.plans import checked_plan
from gridfold._methods.rounds.state import Best, Resolution, Status, closes_gap
from gridfold._methods.rounds.task import Task

PROVE_WITHIN = 2.5
"""In allowed gaps. The prices prove more than the method's own dual objective."""
FEASIBLE = 1e-9
"""A miss, as a share of the typical size, that is far inside the check's tolerance."""
NEARLY_FEASIBLE = 1e-3
SMALL, SMALL_SHARE, TIGHTEST = 50_000, 0.01, 1e-8
"""With so few variables a step takes no time. The bound is then taken to this share of the allowed
gap, but no further than this gap, which makes the prices and what is idle much clearer."""
LAST_STEPS = 4
CLEANINGS = ((1.0,), (1.0,), (1e-2, 1e-3, 1e-4))
"""For each try, the most that a dropped capacity may cost, in allowed gaps. One that can stand in
for others may shrink for long and still be needed, so the last try drops only traces."""
CLEANING_STEPS = 40
REPORT_SECONDS = 3.0


class _Ended(Exception):
    def __init__(self, status: Status) -> None:
        self.status = status


class Search:
    """After `run`, `proof` and `best` are the best bound and plan that it has found, if any."""

    def __init__(self, task: Task, standard: Standard, pool: ThreadPoolExecutor) -> None:
        self.task, self.standard, self._pool = task, standard, pool
        self.sizes = typical_sizes(standard.problem)
        self.problem = presolved(standard.problem)
        self.proof: Proof | None = None
        self.best: Best | None = None
        self.iterations = 0
        self._saved = SavedIterate(task.iterate_file, task.problem)
        self._started = self._reported = time.monotonic()
        self._step_seconds = 0.0
        self._history: list[tuple[float, Floats]] = []
        self._path: Path | None = None
        self._sound: Iterate | None = None
        """A point of the whole LP to go back to, kept each time the gap has shrunk tenfold."""
        self._sound_below = 0.02

    def _open(self, problem: TwoStageLP, start: Iterate) -> None:
        self._path = None
        cut = Cut(problem, self.sizes, self.task.threads)
        self._path = Path(Newton(cut, start, self._pool))

    @property
    def path(self) -> Path:
        assert self._path is not None
        return self._path

    @property
    def _bound(self) -> float:
        proof = highest(self.task.state.proof, self.proof)
        return proof.bound if proof else -np.inf

    def _allowance(self, share: float = 1.0) -> float:
        return share * max(self.task.settings.gap * abs(self.path.progress.cost), TOLERANCE / 2)

    def _report(self) -> None:
        if (now := time.monotonic()) - self._reported < REPORT_SECONDS:
            return
        self._reported, (cost, products, _, miss) = now, self.path.progress
        rows = "" if miss < 1e-6 else f", rows missed by {miss:.0e}"
        logger.info(
            f"  Iteration {self.iterations}: cost {cost * self.problem.units.money:.6e} EUR, "
            f"gap about {products / (abs(cost) or 1.0):.3%}{rows}, {now - self._started:.0f} s"
        )

    def _step(self, finishes: bool = False) -> None:
        left, started = self.task.seconds_left, time.monotonic()
        if left is not None and left < self._step_seconds:
            raise _Ended(Status.TIME_LIMIT)
        self.path.step(finishes)
        self._step_seconds = time.monotonic() - started
        self.iterations += 1
        self._report()

    def prices(self) -> Prices:
        return self.standard.prices(self.path.newton.prices())

    def point(self) -> Solution:
        newton = self.path.newton
        flows = [np.nan_to_num(columns[VALUE]) for columns in newton.columns(VALUE + 1)]
        return self.standard.solution(np.nan_to_num(newton.first_stage()[VALUE]), flows)

    def _prove(self) -> None:
        self.proof = highest(self.proof, prove(self.task.problem, self.prices()))

    def _offer(self) -> bool:
        """Keep the point as a plan if it holds and is the cheapest. True once the gap is closed."""
        if self.path.progress.miss <= FEASIBLE:
            point = self.point()
            found = checked_plan(
                self.task.problem, point.first_stage, point.dispatch, Resolution.HOURS
            )
            if found and (self.best is None or found.cost < self.best.cost):
                self.best = found
        gap = self.task.settings.gap
        return self.best is not None and closes_gap(self.best.cost, self._bound, gap)

    def _descend(self, share: float) -> None:
        """Step until the point's cost is within this share of the allowed gap of a proven bound."""
        while True:
            self._step()
            if self.path.is_stalled:
                raise _Ended(Status.SOLVER_FAILED)
            cost, products, _, miss = self.path.progress
            self._history.append((self.path.mu, self.path.newton.in_use()))
            self._saved.save_if_due(lambda: self.path.newton.iterate(self.iterations))
            if miss >= NEARLY_FEASIBLE:
                continue
            if products <= self._allowance(PROVE_WITHIN * share):
                self._prove()
                if cost - self._bound <= self._allowance(share):
                    return
            if products < self._sound_below * abs(cost):
                self._sound = self.path.newton.iterate(self.iterations)
                self._sound_below = products / abs(cost) / 10

    def _finish(self) -> bool:
        """Step until the point is a plan within the gap. False if it will not become one."""
        first_miss = self.path.progress.miss
        for count in range(CLEANING_STEPS):
            self._step(finishes=self.path.progress.cost - self._bound <= self._allowance())
            cost, products, error, miss = self.path.progress
            if cost - self._bound <= self._allowance() and self._offer():
                return True
            is_stuck = count >= 5 and miss > max(0.8 * first_miss, FEASIBLE)
            is_too_dear = cost - products - error - self._bound > self._allowance()
            if is_stuck or is_too_dear or self.path.is_stalled:
                break
        return False

    def _drop_idle(self, whole: Iterate, limits: tuple[float, ...]) -> None:
        """Take the first limit that leaves the rows nearly holding, or else the last."""
        for limit in limits:
            unbuilt = fading(self.problem, self._history, self._allowance(limit))
            self._open(without_idle(self.standard.problem, self.sizes, whole, unbuilt), whole)
            if self.path.progress.miss < NEARLY_FEASIBLE:
                return

    def _search(self) -> None:
        """The bound comes from the whole LP, and the plan from the LP without what is idle."""
        share = 1.0
        if hourly_columns(self.task.problem) < SMALL:
            share = float(np.clip(TIGHTEST / self.task.settings.gap, SMALL_SHARE, 1.0))
        for limits in CLEANINGS:
            self._descend(share)
            self._sound = whole = self.path.newton.iterate(self.iterations)
            self._drop_idle(whole, limits)
            if self._finish():
                return
            self._open(self.problem, whole)
            share *= 0.3
        while not self._finish():
            self._descend(share)

    def _salvage(self, reason: Status) -> bool:
        """Get a bound and a plan from the last sound point. True if they close the gap."""
        if self._sound and (
            self.path.is_stalled or self.path.newton.cut.problem is not self.problem
        ):
            self._open(self.problem, self._sound)
        self._prove()
        left = self.task.seconds_left if reason is Status.TIME_LIMIT else None
        steps = LAST_STEPS if left is None else (left + GRACE / 2) / (self._step_seconds or 1.0)
        for _ in range(int(min(steps, LAST_STEPS))):
            if not FEASIBLE < self.path.progress.miss < NEARLY_FEASIBLE:
                break
            self.path.step(finishes=True)
        return self._offer()

    def run(self) -> Status:
        """`SOLVER_FAILED` says that the method has stalled, as it does on an infeasible study."""
        start = self._saved.load() or first_iterate(self.problem, self.sizes)
        self.iterations = start.iteration
        self._open(self.problem, start)
        del start
        try:
            self._search()
            status = Status.CERTIFIED
        except _Ended as ended:
            status = Status.CERTIFIED if self._salvage(ended.status) else ended.status
        self._saved.discard()
        return status
