"""The last stretch: from a proven gap to a solution that is fit to publish."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gridfold._lp.problem import Floats, Prices
from gridfold._solver import constants
from gridfold._solver.certificate import Certificate
from gridfold._solver.iterate import Iterate
from gridfold._solver.kkt.kernels.columns import Move
from gridfold._solver.kkt.system import KKTSystem
from gridfold._solver.projection import guess_optimal_face, purify
from gridfold._solver.settings import tie_break_for


def without_spikes(stepped: Floats, own: Floats) -> Floats:
    """Return prices over (row, hour) after the step that takes the tie-break out of them.

    In a few degenerate hours that step overshoots by far, and the point's `own` price is kept.
    """
    change, size, hours = np.abs(stepped - own), np.abs(own), max(own.shape[1], 1)
    usual_change, usual_size = (part.sum(axis=1, keepdims=True) / hours for part in (change, size))
    allowed = constants.SPIKE * np.maximum(usual_change, constants.TIE_BREAK * (size + usual_size))
    return np.where(change > allowed, own, stepped)


class Ending:
    def __init__(self, certificate: Certificate, has_time: Callable[[], bool]) -> None:
        self._certificate, self._has_time = certificate, has_time
        self._tie_break = tie_break_for(certificate.gap)
        self._final_gap = constants.FINAL_GAP * self._tie_break / constants.TIE_BREAK
        self._failures = 0
        self._earlier: Iterate | None = None
        self.prices: Prices | None = None
        """Set once the certificate's plan is clean."""

    def keep_if_needed(self, kkt: KKTSystem) -> None:
        """While the gap is not proven, copy a last point that can still adapt to the tie-break."""
        is_due = kkt.gap < constants.GO_BACK_TO * self._tie_break
        if is_due and not (self._earlier or kkt.tie_break):
            self._earlier = kkt.iterate()

    def begin(self, kkt: KKTSystem) -> None:
        """Add the tie-breaking costs, at the earlier point if the present one is too far on.

        That happens with a tight gap, and also with a wide one where the net cost is nearly 0.
        """
        is_late = self._certificate.is_tight or kkt.gap < constants.TOO_LATE * self._tie_break
        if self._earlier and is_late:
            kkt.load(self._earlier)
        self._earlier = None
        kkt.tie_break = self._tie_break * kkt.cost_scale
        kkt.move(Move())

    @property
    def has_given_up(self) -> bool:
        return self._failures >= constants.PURIFICATIONS

    def finishes(self, kkt: KKTSystem) -> bool:
        """Purify the point if it is near enough to the optimum. Return whether that has worked."""
        gap, certificate = kkt.gap, self._certificate
        if gap > self._final_gap:
            return False
        prices = certificate.prices(kkt)
        error = guess_optimal_face(kkt)
        if error > constants.GOOD_GUESS and gap > constants.LEAST_FINAL_GAP * self._final_gap:
            return False
        if error > constants.PURE:
            purify(kkt, self._has_time)
        plan = certificate.checked(kkt, 1.0)
        # The rows of idle stores have old prices. A second repair is slow, and seldom gains.
        certificate.prove(prices, tries_twice=not (kkt.idle and certificate.is_closed()))
        if plan and certificate.closes(plan.cost):
            own = certificate.form.prices(kkt.prices())
            rows = tuple(map(without_spikes, prices.rows, own.rows))
            certificate.plan, self.prices = plan, replace(prices, rows=rows)
            return True
        self._failures += 1
        self._final_gap /= 10
        if plan:
            # The tie-breaking costs have changed the optimum by more than the gap allows.
            kkt.tie_break /= 10
            kkt.move(Move())
        return False
