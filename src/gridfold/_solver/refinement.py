"""Iterative refinement: remove the error that rounding and regularisation leave in a step.

Where plain refinement is slow, a few modes hold it up, such as the common price of a seasonal
store. The generalised conjugate residual method removes about one such mode in each solve.
"""

import numpy as np

from gridfold._lp.problem import Floats
from gridfold._solver import constants
from gridfold._solver.kkt.kernels.tables import MORE, STEP
from gridfold._solver.kkt.system import KKTSystem


def refine(kkt: KKTSystem, allowed: float) -> Floats | None:
    """Refine the step until a full one leaves no scaled primal residual above `allowed`.

    Return the new primal and dual steps to the boundary, or None if the step stays as it is.
    """
    residual = kkt.primal_residuals() - kkt.activity(STEP)
    first = error = kkt.largest(residual)
    if not error > allowed:
        return None
    # Each pair is a right-hand side and the activity that it yields. The latter are orthonormal.
    pairs: list[tuple[Floats, Floats]] = []
    combined = np.zeros_like(residual)
    while error > allowed and len(pairs) < constants.REFINEMENTS:
        test, given, activity = kkt.correction(residual), residual.copy(), kkt.activity(MORE)
        if not pairs and kkt.largest(residual - activity) <= allowed:
            kkt.blend((1.0, 1.0))
            return test.lengths[:, 0]
        for earlier, its_activity in pairs:
            overlap = kkt.dot(activity, its_activity)
            given -= overlap * earlier
            activity -= overlap * its_activity
        norm = kkt.dot(activity, activity) ** 0.5
        if not norm > constants.BREAKDOWN * kkt.dot(given, given) ** 0.5:
            break
        pairs.append((given / norm, activity / norm))
        length = kkt.dot(residual, pairs[-1][1])
        combined += length * pairs[-1][0]
        residual -= length * pairs[-1][1]
        error = kkt.largest(residual)
    if not error < first:
        return None
    test = kkt.correction(combined)
    kkt.blend((1.0, 1.0))
    return test.lengths[:, 0]
