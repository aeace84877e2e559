"""Constraint generation for the limits on the flows after an outage.

N-1 has a row for each pair of a branch and an outage, and few of them bind. Together they would
tie all the flows of an hour to each other, and so make its factorisation dense. A solve without
them is a relaxation, whose duals prove a bound for the whole model.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import sparse

from gridfold._system.model.matrix import Array, ModelMatrix

MARK = "-security-for-"
"""In the name of each such constraint of PyPSA's."""
NOISE = 1e-10
"""linopy drops coefficients up to this size before it calls any solver."""
ROUNDING = 1e-9
"""A row that is missed by less than this share of its terms holds."""


def contingency_families(model: ModelMatrix) -> Array:
    """Return whether each family of rows limits a flow after an outage."""
    return np.array([MARK in name.item for name in model.rows.names], bool)


def _without_noise(model: ModelMatrix) -> sparse.csr_array:
    """Drop the outage factors that are rounding, which would throw the LP's scaling off."""
    matrix = model.matrix.copy()
    is_own = np.repeat(contingency_families(model)[model.rows.family], np.diff(matrix.indptr))
    matrix.data[is_own & (np.abs(matrix.data) <= NOISE)] = 0.0
    matrix.eliminate_zeros()
    return matrix


def without(model: ModelMatrix, families: Array) -> ModelMatrix:
    """Return the model with no bounds on the rows of these families."""
    if not contingency_families(model).any():
        return model
    rows, is_free = model.rows, families[model.rows.family]
    lower, upper = np.where(is_free, -np.inf, rows.lower), np.where(is_free, np.inf, rows.upper)
    return replace(
        model, matrix=_without_noise(model), rows=replace(rows, lower=lower, upper=upper)
    )


def to_enforce(model: ModelMatrix, left_out: Array, values: Array) -> Array:
    """Return the families to add: for each flow and hour, the one that it violates most."""
    rows = np.flatnonzero(left_out[model.rows.family])
    part = model.matrix[rows]
    activity, sizes = part @ values, abs(part)
    lower, upper = model.rows.lower[rows], model.rows.upper[rows]
    terms = sizes @ np.abs(values) + np.abs(np.where(np.isfinite(upper), upper, lower))
    excess = np.maximum(lower - activity, activity - upper) / np.where(terms > 0, terms, 1.0)
    if not len(broken := np.flatnonzero(excess > ROUNDING)):
        return broken
    # The monitored flow has the coefficient 1, and that of the outage a smaller one.
    monitored = (sizes[broken] * (model.columns.snapshot >= 0)).tocsr().argmax(axis=1)
    worst = pd.Series(excess[broken], rows[broken]).groupby(monitored).idxmax()
    return np.unique(model.rows.family[worst])
