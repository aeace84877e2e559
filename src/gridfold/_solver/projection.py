"""From an interior point to a solution that holds exactly, without moving the point itself.

Each function leaves its answer in the KKT system's step. Purification is the projection onto the
optimal face of Mehrotra and Ye (1993), repeated as an active-set method where the guess is wrong.
"""

import numpy as np

from gridfold._solver import constants
from gridfold._solver.kkt.kernels.columns import KEEP, PREDICT, PROJECT, RightHandSide
from gridfold._solver.kkt.kernels.tables import MORE, STEP
from gridfold._solver.kkt.system import KKTSystem
from gridfold._solver.refinement import refine


def _project(kkt: KKTSystem, rhs: RightHandSide, goal: RightHandSide) -> bool:
    """Alternate between the rows and the limits. Return whether the step then meets `goal`."""
    before = np.inf
    for count in range(constants.PROJECTIONS):
        error = kkt.projection_error(goal)
        if error <= constants.PURE:
            refine(kkt, constants.PURE)
            if kkt.projection_error(goal) <= constants.PURE:
                return True
        elif count > 1 and not error < before / 2:
            break
        before = error
        kkt.direction(rhs, MORE)
        kkt.blend((1.0, 0.0))
    return False


def restore_feasibility(kkt: KKTSystem) -> None:
    """Find a short step that removes the primal residuals, and passes no limit."""
    kkt.factorise()
    kkt.direction(RightHandSide(KEEP, residuals=True), STEP)
    inside = RightHandSide(PROJECT, constants.RESTORED_SLACK, constants.RESTORED_SLACK)
    _project(kkt, inside, RightHandSide(PROJECT))


def purify(kkt: KKTSystem) -> None:
    """Find a step that puts on its limit each variable that is on its way there.

    The predictor takes the slack of such a variable nearly to 0, and leaves the others nearly as
    they are. That is the indicator of Tapia.
    """
    kkt.factorise()
    kkt.direction(RightHandSide(PREDICT, residuals=True), STEP)
    for count, threshold in enumerate(constants.ACTIVE_BELOW):
        if count:
            kkt.pin(threshold)
            kkt.factorise(constants.PURIFYING_PROXIMITY)
            refine(kkt, constants.PURE)
        rhs = RightHandSide(PROJECT, 0.0, threshold)
        if _project(kkt, rhs, rhs):
            break
    if count:
        kkt.pin(None)
