"""The memory and the time that solving by hours takes, from the problem's shape alone.

It imports no kernel, so a study that goes by groups never loads Numba.
"""

from typing import NamedTuple

from gridfold._lp.hours.ordering import RowOrder, order_rows
from gridfold._lp.problem import RowKind, Subproblem, TwoStageLP

ITERATIONS = 45
SECONDS_PER_COLUMN = 2e-7
"""In one hour and one iteration, on one core of a recent laptop."""
SECONDS_PER_PRODUCT = 3e-11


class Effort(NamedTuple):
    gigabytes: float
    core_seconds: float
    linked_rows: int
    """The most that any subproblem has in one hour, and how many of them are stores'."""
    stores: int


def products_per_hour(order: RowOrder, border: int) -> float:
    """The multiplications of one factorisation. A sparse one takes as long as many dense ones."""
    linked, sparse = len(order.linked), sum(map(len, order.below)) + len(order.local)
    return (2 * linked**2 + 25 * (sparse + linked)) * (border + linked / 2)


def _of_subproblem(subproblem: Subproblem) -> tuple[float, float, int, int]:
    """Numbers to store, seconds for one iteration, linked rows, and stores."""
    order = order_rows(subproblem)
    columns, linked, fill = len(subproblem.columns), len(order.linked), sum(map(len, order.below))
    limits = (
        limit.first_stage for column in subproblem.columns for limit in (column.lower, column.upper)
    )
    border = len({k for terms in limits for k in terms}) + len(subproblem.budgets) + linked
    # The point, two steps and the residuals take 19 numbers, and copies of the point most others.
    numbers = 34 * columns + 20 * len(subproblem.rows) + fill + (linked + 8) ** 2 / 2
    seconds = SECONDS_PER_COLUMN * columns + SECONDS_PER_PRODUCT * products_per_hour(order, border)
    stores = sum(row.kind is RowKind.STORAGE for row in subproblem.rows)
    return (
        subproblem.hours * numbers + 3 * (border + linked) ** 2,
        subproblem.hours * seconds,
        linked,
        stores,
    )


def estimate(problem: TwoStageLP) -> Effort:
    """Of a standard problem."""
    numbers, seconds, linked, stores = zip(*map(_of_subproblem, problem.subproblems), strict=True)
    budgets = sum(len(subproblem.budgets) for subproblem in problem.subproblems)
    border = (
        len(problem.first_stage.keys) + len(problem.first_stage.rows) + budgets + 2 * sum(linked)
    )
    return Effort(
        8e-9 * (sum(numbers) + 3 * border**2),
        ITERATIONS * (sum(seconds) + SECONDS_PER_PRODUCT * border**3),
        *max(zip(linked, stores, strict=True)),
    )
