"""The projection of a capacity's multipliers (algorithm 3 of Granfeldt's thesis)."""

import numpy as np

from gridfold._lp.problem import Floats


def project(point: Floats, cap: Floats | float) -> Floats:
    """The nearest vector with a sum of at least 0 and no entry above `cap`, which is at least 0.

    It is `min(point + shift, cap)` for the least shift >= 0 at which that sum reaches 0. The sum
    is linear in the shift between the break points `cap - point`.
    """
    if np.minimum(point, cap).sum() >= 0:
        return np.minimum(point, cap)
    shifts = np.unique(np.r_[0.0, np.maximum(cap - point, 0.0)])
    sums = np.minimum(point + shifts[:, None], cap).sum(axis=1)
    return np.minimum(point + np.interp(0.0, sums, shifts), cap)
