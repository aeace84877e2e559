"""The best lower bound and the best checked solution so far, both for the caller's own LP."""

from math import inf

from gridfold._lp.bound import Proof, highest, prove
from gridfold._lp.operation import TOLERANCE
from gridfold._lp.plans import Feasible, checked, closes_gap
from gridfold._lp.problem import Prices, Solution
from gridfold._lp.scales import Scales
from gridfold._solver import constants
from gridfold._solver.kkt.kernels.columns import KEEP, RightHandSide
from gridfold._solver.kkt.kernels.tables import STEP
from gridfold._solver.kkt.system import KKTSystem
from gridfold._solver.projection import restore_feasibility
from gridfold._solver.settings import Settings
from gridfold._solver.standard_form import StandardForm


class Certificate:
    def __init__(self, form: StandardForm, scales: Scales, settings: Settings) -> None:
        self.form, self.scales, self.gap = form, scales, settings.gap
        self.is_tight = settings.gap < constants.TIGHT_GAP and not settings.stop_at_gap
        self._share = constants.TIGHT_SHARE if self.is_tight else 1.0
        """The share of the gap that is to be proven before the tie-break takes the rest."""
        self.proof: Proof | None = None
        self.plan: Feasible | None = None
        self._record_below, self._check_below = constants.FIRST_RECORD, inf

    def closes(self, cost: float, share: float = 1.0) -> bool:
        """Whether a cost is proven to be within this share of the allowed gap."""
        return closes_gap(cost, self.proof.bound if self.proof else None, share * self.gap)

    def is_closed(self, share: float = 1.0) -> bool:
        return self.plan is not None and self.closes(self.plan.cost, share)

    def solution(self, kkt: KKTSystem, length: float = 0.0) -> Solution:
        """Return the point, after a step of this length, as a solution of the caller's LP."""
        return self.form.solution(*kkt.values(length), self.scales)

    def prices(self, kkt: KKTSystem) -> Prices:
        """Return the prices after one solve that removes dual residuals and the tie-break."""
        kkt.factorise()
        kkt.direction(RightHandSide(KEEP, residuals=True, tie_break=-kkt.tie_break), STEP)
        return self.form.prices(kkt.prices(1.0))

    def prove(self, prices: Prices, tries_twice: bool = True) -> None:
        self.proof = highest(self.proof, prove(self.form.original, prices, tries_twice))

    def checked(self, kkt: KKTSystem, length: float) -> Feasible | None:
        """Check the point after a step of this length, and keep it if it is the cheapest."""
        solution = self.solution(kkt, length)
        found = checked(self.form.original, solution.first_stage, solution.dispatch)
        if found and (self.plan is None or found.cost < self.plan.cost):
            self.plan = found
        return found

    def check(self, kkt: KKTSystem, may_solve: bool = True) -> None:
        """Try to get a solution from the point, if need be after a projection onto the rows."""
        if kkt.residuals.primal <= constants.FEASIBLE and self.checked(kkt, 0.0):
            return
        if may_solve and kkt.residuals.primal < constants.NEARLY_FEASIBLE:
            restore_feasibility(kkt)
            self.checked(kkt, 1.0)

    def _is_near_bound(self, kkt: KKTSystem) -> bool:
        """Whether the point will be within the gap of the bound once it is feasible."""
        now = kkt.residuals
        expected = max(now.objective, now.dual_objective + now.complementarity)
        return now.primal < constants.NEARLY_FEASIBLE and self.closes(expected, self._share)

    def needs_no_more_prices(self, kkt: KKTSystem) -> bool:
        """Whether the tie-break may begin, after which the prices prove less."""
        return self.is_closed(self._share) or (not self.is_tight and self._is_near_bound(kkt))

    def update(self, kkt: KKTSystem) -> None:
        """Prove a bound and check a solution, once the gap is within reach.

        On the way to a tight gap, do so now and then, since a later failure would lose the point.
        """
        now = kkt.residuals
        if self.is_closed(self._share) or not now.primal < constants.NEARLY_FEASIBLE:
            return
        if kkt.tie_break and now.primal > self._check_below:
            return
        allowed = max(self._share * self.gap * abs(now.objective), TOLERANCE / 2)
        if is_record := now.complementarity < self._record_below * abs(now.objective):
            self._record_below = constants.RECORD_EVERY * now.complementarity / abs(now.objective)
        is_due = is_record or now.complementarity <= constants.PROVE_WITHIN * allowed
        if is_due and not (kkt.tie_break or self._is_near_bound(kkt)):
            self.prove(self.prices(kkt))
        if is_record or self._is_near_bound(kkt) or self.closes(now.objective, self._share):
            self.check(kkt)
            self._check_below = constants.CHECK_AGAIN * now.primal if kkt.tie_break else inf
