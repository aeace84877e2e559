"""One iteration: Mehrotra's predictor and corrector, then centrality correctors after Gondzio."""

import numpy as np

from gridfold._lp.problem import Floats
from gridfold._solver import constants
from gridfold._solver.kkt.kernels.columns import CENTRE, CORRECT, KEEP, PREDICT, Move, RightHandSide
from gridfold._solver.kkt.kernels.tables import MORE, STEP
from gridfold._solver.kkt.system import KKTSystem
from gridfold._solver.refinement import refine


def _centring_target(kkt: KKTSystem) -> float:
    """Solve for the predictor, and return the barrier parameter that the step is to reach."""
    now = kkt.residuals.complementarity
    lengths, (first, second) = kkt.direction(RightHandSide(PREDICT, residuals=True), STEP)
    primal, dual = np.minimum(lengths[:, 0], 1.0)
    predicted = now + primal * first - dual * (now + first) + primal * dual * second
    return kkt.mu * float(np.clip((predicted / (now or 1.0)) ** 3, *constants.CENTRING))


def _reweigh_hours(kkt: KKTSystem) -> None:
    """Give more weight to the hours in which the predictor has large second-order terms."""
    terms = kkt.second_order_terms() ** constants.HOUR_WEIGHT_POWER
    if mean := kkt.mean_of_hours(terms):
        weights = np.sqrt(kkt.weights * (1 + constants.HOUR_WEIGHT * terms / mean))
        kkt.weights = weights / kkt.mean_of_hours(weights)


def _centrality_correctors(kkt: KKTSystem, target: float, to_boundary: Floats) -> Floats:
    """Add correctors while they lengthen the step. Return the new steps to the boundary."""
    most = np.sqrt(kkt.products_per_column / constants.PRODUCTS_PER_CORRECTOR)
    (relative, absolute), aspiration = constants.ASPIRATION, 1.0
    for _ in range(int(np.clip(most, *constants.CORRECTORS))):
        lengths = np.minimum(to_boundary, 1.0)
        if lengths.min() > constants.LONG_ENOUGH or aspiration < constants.LEAST_ASPIRATION:
            break
        primal, dual = np.minimum(lengths + aspiration * (relative * lengths + absolute), 1.0)
        dual = max(dual, constants.DUAL_ASPIRATION)
        rhs = RightHandSide(CENTRE, target, primal_length=primal, dual_length=dual)
        found = kkt.direction(rhs, MORE).lengths
        best = np.minimum(found, 1.0).argmax(axis=1)
        gains = np.maximum(np.minimum(found[(0, 1), best], 1.0) - lengths, 0.0)
        if gains.any():
            shares = np.where(gains > 0, np.take(constants.CORRECTOR_SHARES, best), 0.0)
            kkt.blend((shares[0], shares[1]))
            to_boundary = np.where(gains > 0, found[(0, 1), best], to_boundary)
        if not gains.sum() >= constants.LEAST_GAIN:
            aspiration /= 2
    return to_boundary


def _refined(kkt: KKTSystem, to_boundary: Floats) -> Floats:
    """Refine the step, unless that shortens it much. Return the new steps to the boundary.

    Where the rows leave no interior, only the regularisation keeps the slacks positive.
    """
    refined = refine(kkt, max(constants.STEP_ERROR * kkt.residuals.primal, constants.EXACT))
    if refined is None:
        return to_boundary
    if (refined >= constants.REFINED_LENGTH * np.minimum(to_boundary, 1.0)).all():
        return refined
    kkt.blend((-1.0, -1.0))
    return to_boundary


def _lengths(kkt: KKTSystem, to_boundary: Floats) -> Move:
    """Choose the step lengths. A short dual step may pass over its worst few blockers."""
    shares = constants.PRIMAL_TO_BOUNDARY, constants.DUAL_TO_BOUNDARY
    primal, dual = np.minimum(shares * to_boundary, 1.0).tolist()
    longest = min(constants.LONGEST_DUAL_STEP, constants.DUAL_STEP_GROWTH * dual)
    if longest > dual and min(primal, dual) <= constants.SHORT_STEP:
        trials = np.linspace(dual, longest, constants.DUAL_STEP_TRIALS + 1)[1:]
        fits = kkt.blocking_share(trials / shares[1]) <= constants.IGNORED_BLOCKERS
        if fits.any():
            return Move(primal, float(trials[fits][-1]), constants.LEAST_PRODUCT * kkt.mu)
    return Move(primal, dual)


def start_on_the_rows(kkt: KKTSystem) -> None:
    """Take one full Newton step onto the rows, in the spirit of Mehrotra's starting point.

    Without it, a start that is far from the rows, as under a full reservoir, never reaches them.
    """
    kkt.factorise()
    kkt.direction(RightHandSide(KEEP, residuals=True), STEP)
    kkt.jump()


def _find_step(kkt: KKTSystem) -> Floats:
    """Factorise and solve for the step. Return its primal and dual lengths to the boundary."""
    kkt.factorise()
    most, target = constants.SECOND_ORDER * kkt.mu, _centring_target(kkt)
    _reweigh_hours(kkt)
    rhs = RightHandSide(CORRECT, target, most, residuals=True, damping=target)
    to_boundary = _centrality_correctors(kkt, target, kkt.direction(rhs, STEP).lengths[:, 0])
    return _refined(kkt, to_boundary)


def take_step(kkt: KKTSystem) -> None:
    """Move along the central path. A step that single precision has spoilt is found again."""
    to_boundary = _find_step(kkt)
    if kkt.is_in_single_precision:
        error = kkt.largest(kkt.primal_residuals() - kkt.activity(STEP))
        if not error <= max(kkt.residuals.primal, constants.SINGLE_ERROR):
            kkt.insist_on_double_precision()
            to_boundary = _find_step(kkt)
    kkt.move(_lengths(kkt, to_boundary))
