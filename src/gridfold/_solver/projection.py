"""From an interior point to a solution that holds exactly, without moving the point itself.

Each function leaves its answer in the KKT system's step. Purification is the projection onto the
optimal face of Mehrotra and Ye (1993), repeated as an active-set method where the guess is wrong.
"""

from collections.abc import Callable

import numpy as np

from gridfold._solver import constants
from gridfold._solver.kkt.kernels.columns import KEEP, PREDICT, PROJECT, RightHandSide
from gridfold._solver.kkt.kernels.tables import MORE, STEP
from gridfold._solver.kkt.system import KKTSystem
from gridfold._solver.refinement import refine


def _project(kkt: KKTSystem, rhs: RightHandSide, goal: RightHandSide) -> float:
    """Project onto the limits and the rows in turn. Return how far the step then is from `goal`."""
    before = np.inf
    for count in range(constants.PROJECTIONS):
        if (error := kkt.projection_error(goal)) <= constants.PURE:
            refine(kkt, constants.PURE)
            if (error := kkt.projection_error(goal)) <= constants.PURE:
                return error
        elif count > 1 and not error < before / 2:
            return error
        before = error
        kkt.direction(rhs, MORE)
        kkt.blend((1.0, 0.0))
    return before


def restore_feasibility(kkt: KKTSystem) -> None:
    """Find a short step that removes the primal residuals, and passes no limit."""
    kkt.factorise()
    kkt.direction(RightHandSide(KEEP, residuals=True), STEP)
    inside = RightHandSide(PROJECT, constants.RESTORED_SLACK, constants.RESTORED_SLACK)
    _project(kkt, inside, RightHandSide(PROJECT))


def guess_optimal_face(kkt: KKTSystem) -> float:
    """Find a step towards the limits that the point is approaching. Return its largest error.

    The predictor takes the slack of such a limit nearly to 0, and leaves the others nearly as they
    are. That is the indicator of Tapia.
    """
    kkt.factorise()
    kkt.direction(RightHandSide(PREDICT, residuals=True), STEP)
    rhs = RightHandSide(PROJECT, 0.0, constants.ACTIVE_BELOW)
    return _project(kkt, rhs, rhs)


def purify(kkt: KKTSystem, has_time: Callable[[], bool]) -> None:
    """Correct the step of `guess_optimal_face` until it is exactly on the limits that it is near.

    Slacks that resist their weight contradict the rows. Each round lets the largest of them go.
    """
    errors: list[float] = []
    largest = np.inf
    while len(errors) < constants.PURIFYING_ROUNDS and has_time():
        rhs = RightHandSide(PROJECT, 0.0, constants.PINNED_BELOW, largest=largest)
        kkt.pin(rhs)
        kkt.factorise(constants.PURIFYING_PROXIMITY)
        refine(kkt, constants.PURE)
        errors.append(_project(kkt, rhs, rhs))
        if not constants.PURE < errors[-1] < constants.DIVERGED * errors[0]:
            break
        largest = constants.LET_GO * min(largest, errors[-1])
    kkt.pin(None)
