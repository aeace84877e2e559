"""The memory and the time that solving by hours takes, from the problem's shape alone.

It imports no kernel, so a study that goes by groups never loads Numba.
"""

from typing import NamedTuple

from gridfold._lp.problem import RowKind, Subproblem, TwoStageLP
from gridfold._solver import constants
from gridfold._solver.kkt.ordering import RowOrder, order_rows


class Effort(NamedTuple):
    gigabytes: float
    core_seconds: float
    linked_rows: int
    """The most rows that link an hour to the one before, in any subproblem."""
    stores: int
    """How many of those are storage rows."""


def products_per_hour(order: RowOrder, border: int) -> float:
    """Count the multiplications of one factorisation, with sparse ones at their greater weight."""
    linked, sparse = len(order.linked), sum(map(len, order.below)) + len(order.local)
    return (2 * linked**2 + constants.SPARSE_PRODUCT * (sparse + linked)) * (border + linked / 2)


def _of_subproblem(subproblem: Subproblem) -> tuple[float, float, int, int]:
    """Return the numbers to store, the seconds of an iteration, the linked rows and the stores."""
    order = order_rows(subproblem)
    columns, linked, fill = len(subproblem.columns), len(order.linked), sum(map(len, order.below))
    limits = (
        limit.first_stage for column in subproblem.columns for limit in (column.lower, column.upper)
    )
    border = len({k for terms in limits for k in terms}) + len(subproblem.budgets) + linked
    numbers = constants.NUMBERS_PER_COLUMN * columns + constants.NUMBERS_PER_ROW * len(
        subproblem.rows
    )
    numbers += fill + (linked + 8) ** 2 // 2
    seconds = (
        constants.SECONDS_PER_COLUMN * columns
        + constants.SECONDS_PER_PRODUCT * products_per_hour(order, border)
        + constants.SECONDS_PER_ENTRY * linked**2 / 2
    )
    stores = sum(row.kind is RowKind.STORAGE for row in subproblem.rows)
    return (
        subproblem.hours * numbers + 3 * (border + linked) ** 2,
        subproblem.hours * seconds,
        linked,
        stores,
    )


def estimate(problem: TwoStageLP) -> Effort:
    """Estimate the memory and time needed to solve a problem in standard form."""
    numbers, seconds, linked, stores = zip(*map(_of_subproblem, problem.subproblems), strict=True)
    shared = len(problem.first_stage.keys) + len(problem.first_stage.rows)
    return Effort(
        8e-9 * (sum(numbers) + 3 * shared**2),
        constants.USUAL_ITERATIONS * (sum(seconds) + constants.SECONDS_PER_PRODUCT * shared**3),
        *max(zip(linked, stores, strict=True)),
    )
