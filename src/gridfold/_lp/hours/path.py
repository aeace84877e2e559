"""Follow the central path: Mehrotra's predictor and corrector, then correctors like Gondzio's."""

import numpy as np

from gridfold._lp.hours.estimate import products_per_hour
from gridfold._lp.hours.kernels.columns import CENTRE, CORRECT, KEEP, PREDICT, SHARES, Aim
from gridfold._lp.hours.newton import Newton, Progress
from gridfold._lp.hours.segment import MORE, STEP
from gridfold._lp.problem import Floats

CENTRING = (0.05, 0.3)
"""The least and the most of the barrier that a step aims to keep."""
SECOND_ORDER = 4.0
"""The largest second-order term, in barriers."""
TO_BOUNDARY = 0.9
CORRECTORS = (6, 24)
"""The most for one step, where a factorisation is cheap and where it is dear."""
FAR_OFF, RECENTRING = 1e-4, 1.5
"""A point that is cheap enough, but misses its rows by so much, moves away from its limits."""
PATIENCE = 15
EXACT = 1e-10
"""A miss this small, as a share of the typical size, is not worth a refinement."""


def _lengths(falls: Floats) -> Floats:
    return 1 / np.maximum(falls, 1e-9)


def _correctors(newton: Newton) -> int:
    """The dearer a factorisation is beside a pass over the columns, the more it pays to use it."""
    piece, segment = newton.cut.pieces[0], newton.segments[0]
    ratio = products_per_hour(piece.order, len(segment.unknowns)) / max(len(piece.kept), 1)
    return int(np.clip(np.sqrt(ratio / 70), *CORRECTORS))


class Path:
    def __init__(self, newton: Newton) -> None:
        self.newton = newton
        self._merits: list[float] = []
        self._counts = np.concatenate([s.barriers_by_hour() for s in newton.segments])
        self._in_border = float(newton.border.barriers_by_hour() @ newton.border.weight)
        self.progress: Progress = newton.move((0.0, 0.0))
        self._has_restored = False
        self._correctors = _correctors(newton)

    @property
    def mu(self) -> float:
        """The mean product of slack and dual, per unit of weight."""
        weights = np.concatenate([segment.weight for segment in self.newton.segments])
        weight = float(self._counts @ weights) + self._in_border
        return self.progress.products / weight if weight else 1e-12 * self.newton.money

    @property
    def is_stalled(self) -> bool:
        """Whether neither the gap nor the misses have halved for a long time."""
        merits = self._merits
        if merits and not np.isfinite(merits[-1]):
            return True
        return len(merits) > PATIENCE and min(merits[-PATIENCE:]) > min(merits[:-PATIENCE]) / 2

    def _reweigh(self) -> None:
        """The hours in which the predictor shows the path to bend most get more weight."""
        segments = self.newton.segments
        bend = np.concatenate([s.bend.reshape(-1)[: s.hours] for s in segments]) ** 0.6
        if bend.any():
            weights = np.concatenate([segment.weight for segment in segments])
            weights = np.sqrt(weights * (1 + 5 * bend / bend.mean()))
            parts = np.split(weights / weights.mean(), np.cumsum([s.hours for s in segments]))
            for segment, part in zip(segments, parts, strict=False):
                segment.weight[:] = part

    def _centre(self, goal: float, reach: Floats) -> Floats:
        """Add correctors while they lengthen the step. Return how far it can then go."""
        for _ in range(self._correctors):
            lengths = np.minimum(reach, 1.0)
            if lengths.min() > 0.9:
                break
            primal, dual = np.minimum(1.5 * lengths + 0.2, 1.0)
            aim = Aim(CENTRE, goal, primal_length=primal, dual_length=dual)
            found = _lengths(self.newton.direction(aim, MORE).falls)
            best = np.minimum(found, 1.0).argmax(axis=1)
            gains = np.maximum(np.minimum(found[(0, 1), best], 1.0) - lengths, 0.0)
            if gains.any():
                shares = np.where(gains > 0, np.take(SHARES, best), 0.0)
                self.newton.blend((shares[0], shares[1]))
                reach = np.where(gains > 0, found[(0, 1), best], reach)
            if gains.sum() < 0.001:
                break
        return reach

    def _refined(self, reach: Floats, allowed: float) -> Floats:
        before = np.inf
        while allowed < (error := self.newton.step_error()) < before / 3:
            reach, before = _lengths(self.newton.refine().falls[:, 0]), error
        return reach

    def _go(self, reach: Floats) -> None:
        primal, dual = np.minimum(TO_BOUNDARY * reach, 1.0).tolist()
        self.progress = self.newton.move((primal, dual))

    def _restores_feasibility(self) -> bool:
        """Go for the residuals alone, if the limits leave room for all of the way."""
        reach = _lengths(self.newton.direction(Aim(KEEP, residuals=True), STEP).falls[:, 0])
        if reach[0] > 1:
            reach = self._refined(reach, EXACT / 100)
        if fits := reach[0] * TO_BOUNDARY >= 1:
            self._go(reach)
        return bool(fits)

    def step(self, finishes: bool = False) -> None:
        """One factorisation and one move. If it `finishes`, a feasible point is all it needs."""
        self.newton.factorise(self.mu)
        may_restore = finishes and not self._has_restored and self.progress.miss > EXACT
        self._has_restored = may_restore and self._restores_feasibility()
        if not self._has_restored:
            self._predict_and_correct(finishes)
        cost, products, error, miss = self.progress
        gap = max(products + error, 1e-13 * abs(cost), 1e-16 * self.newton.money)
        self._merits.append(gap * max(miss, EXACT))

    def _predict_and_correct(self, finishes: bool) -> None:
        newton, mu, products = self.newton, self.mu, self.progress.products
        falls, (first, second) = newton.direction(Aim(PREDICT, residuals=True), STEP)
        primal, dual = np.minimum(_lengths(falls[:, 0]), 1.0)
        predicted = products + primal * first - dual * (products + first) + primal * dual * second
        goal = mu * float(np.clip((predicted / (products or 1.0)) ** 3, *CENTRING))
        if finishes and self.progress.miss > FAR_OFF:
            goal = RECENTRING * mu
        self._reweigh()
        aim = Aim(CORRECT, goal, SECOND_ORDER * mu, residuals=True, damping=goal)
        reach = self._centre(goal, _lengths(newton.direction(aim, STEP).falls[:, 0]))
        self._go(self._refined(reach, max(0.1 * self.progress.miss, EXACT)))
