"""The check of a model's solution, on the matrix that linopy would hand to any solver."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from gridfold._plan.check.report import NOISE, ROUNDING, TOLERANCE, Array, CheckReport, Violation
from gridfold._system.model.matrix import Axis, ModelMatrix

FILLS = 4
"""Over so many steps, what is idle takes the size of what it is tied to."""
FAINT = 1e-3
"""In a balance or a limit, coefficients may differ by this factor because their units do."""


def _largest(axis: Axis, *values: Array) -> Array:
    """By family, the largest finite size."""
    found = np.zeros(len(axis.names))
    for own in values:
        np.maximum.at(found, axis.family, np.where(np.isfinite(own), np.abs(own), 0.0))
    return found


class Scales:
    """By family, the size of a row's own terms, and the size that its neighbours suggest."""

    def __init__(self, model: ModelMatrix, values: Array) -> None:
        rows, columns, matrix = model.rows, model.columns, model.matrix
        self.own_rows = _largest(rows, abs(matrix) @ np.abs(values) / 2)
        self.own_columns = _largest(columns, values)
        counts = np.diff(matrix.indptr)
        pairs = np.repeat(rows.family.astype(int) * len(columns.names), counts)
        codes, pairs = pd.factorize(pairs + columns.family[matrix.indices])
        row, column = divmod(pairs, len(columns.names))
        weight = np.zeros(len(pairs))
        np.maximum.at(weight, codes, np.abs(matrix.data))
        is_sum = _largest(rows, rows.snapshot + 1.0)[row] == 0
        weight[is_sum] = np.bincount(codes, np.abs(matrix.data))[is_sum]

        def passed(to: Array, sizes: Array, count: int) -> Array:
            found = np.zeros(count)
            np.maximum.at(found, to, sizes)
            return found

        # A faint term, such as a distant outage's share in a flow, says nothing of its size.
        is_equation = _largest(rows, 1.0 * (rows.lower == rows.upper)) > 0
        is_hourly = _largest(columns, columns.snapshot + 1.0) > 0
        is_limit = np.bincount(row, is_hourly[column], len(rows.names)) <= 1
        faintest = np.where(is_equation | is_limit, FAINT, 1.0) * passed(
            row, weight, len(rows.names)
        )
        divisor = np.maximum(weight, faintest[row])

        of_rows, of_columns = self.own_rows, self.own_columns
        for _ in range(FILLS):
            offered = passed(column, of_rows[row] / divisor, len(of_columns))
            of_columns = np.where(of_columns < TOLERANCE * offered, offered, of_columns)
            offered = passed(row, of_columns[column] * weight, len(of_rows))
            of_rows = np.where(of_rows < TOLERANCE * offered, offered, of_rows)
        beside = passed(column, (of_rows * is_equation)[row] / divisor, len(of_columns))
        self.columns = np.maximum(of_columns, beside)
        self.rows = passed(row, self.columns[column] * weight, len(of_rows))
        # A small demand must be met, however large its neighbours are.
        demands = _largest(rows, rows.lower * (rows.lower == rows.upper)) * (TOLERANCE / NOISE)
        self.rows = np.where(demands > 0, np.minimum(self.rows, demands), self.rows)


def _violations(
    axis: Axis, values: Array, allowed: Array, rule: str, snapshots: Sequence
) -> tuple[list[Violation], float]:
    """Each family's worst miss, and the largest share of its tolerance that any entry uses."""
    miss = np.where(
        np.isfinite(values), np.maximum(axis.lower - values, values - axis.upper), np.inf
    )
    missed = np.flatnonzero(miss > 0)
    shares = miss[missed] / allowed[axis.family[missed]]
    broken, found = missed[shares > 1], []
    for family, own in pd.Series(miss[broken], broken).groupby(axis.family[broken]):
        name, hour = axis.names[family], int(axis.snapshot[own.idxmax()])
        when = (hour, str(snapshots[hour]), len(own)) if hour >= 0 else ()
        found.append(Violation(rule, name.item, name.label, "", own.max(), "", *when))
    return found, float(shares.max(initial=0.0))


def check_matrix(
    model: ModelMatrix, values: Array, snapshots: Sequence
) -> tuple[CheckReport, Array]:
    """Confirm every row and bound. With the report, the value that is large for each column."""
    with np.errstate(all="ignore"):
        scales = Scales(model, values)
        for_rows = np.maximum(TOLERANCE * scales.own_rows, NOISE * scales.rows)
        for_columns = np.maximum(TOLERANCE * scales.own_columns, NOISE * scales.columns)
        rows, strain = _violations(
            model.rows, model.matrix @ values, for_rows, "its row", snapshots
        )
        bounds, other = _violations(model.columns, values, for_columns, "its bounds", snapshots)
    for j in model.integers:
        if not (miss := abs(values[j] - np.round(values[j]))) <= TOLERANCE:
            name = model.columns.names[model.columns.family[j]]
            bounds.append(
                Violation("the need for a whole number", name.item, name.label, "", miss, "")
            )
    sizes, paid = scales.columns[model.columns.family], model.cost * values
    gross, real = np.abs(paid).sum(), paid[np.abs(values) > NOISE * sizes].sum()
    noise = NOISE * np.abs(model.cost) @ sizes + ROUNDING * gross
    zero = 0.0 if abs(real) > ROUNDING * gross else float(noise or np.inf)
    report = CheckReport(
        float(paid.sum()),
        (*rows, *bounds),
        float(gross),
        zero,
        max(strain, other),
        {},
        float(paid[model.columns.snapshot >= 0].sum()),
    )
    return report, sizes
