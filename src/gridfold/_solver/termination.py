"""The tests that end a solve short of the optimum."""

import numpy as np

from gridfold._lp.problem import TwoStageLP
from gridfold._lp.rays import cost_norm, may_be_unbounded
from gridfold._lp.scales import Scales
from gridfold._solver import constants
from gridfold._solver.kkt.system import KKTSystem
from gridfold._solver.result import Status
from gridfold._solver.settings import Settings


class Termination:
    def __init__(self, problem: TwoStageLP, scales: Scales, settings: Settings) -> None:
        """`problem` is in standard form, and presolved."""
        self._problem, self._settings = problem, settings
        self._cost_norm, self.may_be_unbounded = (
            cost_norm(problem, scales),
            may_be_unbounded(problem),
        )
        self._now = problem.ranks.now
        self._started = self._last = self._now()
        self._iteration_seconds = 0.0
        self._merits: list[float] = []

    @property
    def seconds_left(self) -> float | None:
        limit = self._settings.seconds
        return None if limit is None else limit - (self._now() - self._started)

    def has_time(self, grace: float = 0.0) -> bool:
        """Whether another iteration would end within the time limit."""
        return (left := self.seconds_left) is None or self._iteration_seconds <= left + grace

    def forget_progress(self) -> None:
        self._last = self._now()
        self._merits.clear()

    def _is_infeasible(self, kkt: KKTSystem) -> bool:
        """By weak duality, no solution exists unless it is far larger than the present point."""
        now, constant = kkt.residuals, self._problem.first_stage.constant
        reachable = max(self._cost_norm, kkt.objective_scale) + now.gross + now.dual
        is_diverging = now.dual_objective - constant > constants.INFEASIBLE_RATIO * reachable
        return is_diverging and now.primal > constants.FEASIBLE

    def seems_unbounded(self, kkt: KKTSystem) -> bool:
        """Whether the dual residual outlasts the gap, and the objective has passed the dual one."""
        now = kkt.residuals
        is_stuck = now.dual > constants.UNBOUNDED_RATIO * now.complementarity
        return self.may_be_unbounded and is_stuck and now.objective < now.dual_objective

    def _is_slow(self, kkt: KKTSystem) -> bool:
        """Whether the gap times the primal residual has not halved for many iterations."""
        now, merits, patience = kkt.residuals, self._merits, constants.PATIENCE
        resolution = constants.SMALLEST_GAP * kkt.cost_scale
        gap = max(now.complementarity, resolution)
        merits.append(gap * max(now.primal, constants.FEASIBLE))
        return len(merits) > patience and min(merits[-patience:]) > min(merits[:-patience]) / 2

    def status(self, kkt: KKTSystem, iteration: int) -> Status | None:
        """Return why the solve must end at this point, or None. Call it once in each iteration."""
        now = self._now()
        self._iteration_seconds, self._last = now - self._last, now
        if not np.isfinite(kkt.residuals).all():
            return Status.NUMERICAL_ERROR
        if self._is_infeasible(kkt):
            return Status.INFEASIBLE
        if self._is_slow(kkt):
            return Status.SLOW_PROGRESS
        if iteration >= self._settings.max_iterations:
            return Status.ITERATION_LIMIT
        return None if self.has_time() else Status.TIME_LIMIT
