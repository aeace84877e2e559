"""Compile the kernels into Numba's cache, so that the first study need not wait for them.

python -m gridfold._lp.hours.warm_up
"""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

from gridfold._lp.hours.cutting import Cut
from gridfold._lp.hours.iterate import first_iterate
from gridfold._lp.hours.kernels.factor import add_border
from gridfold._lp.hours.kernels.simd import is_cached
from gridfold._lp.hours.newton import Newton
from gridfold._lp.hours.path import Path
from gridfold._lp.problem import (
    Column,
    FirstStage,
    Key,
    Limit,
    Row,
    RowKind,
    Subproblem,
    Term,
    TwoStageLP,
    Units,
)
from gridfold._lp.sizes import typical_sizes


def warm_up() -> None:
    """Call every kernel once, on one plant that serves one load."""
    key = Key("Bus", "balance", "")
    plant = Column(key, Limit(0.0), Limit(0.0, {0: 1.0}), 1.0)
    balance = Row(key, RowKind.BALANCE, (Term(0, 1.0),), 1.0, 1.0)
    subproblem = Subproblem("", None, 1.0, np.ones(2), (plant,), (balance,))
    problem = TwoStageLP(
        FirstStage((key,), np.ones(1), np.zeros(1), np.full(1, np.inf)),
        (subproblem,),
        Units(1.0, 1.0),
    )
    sizes = typical_sizes(problem)
    newton = Newton(
        Cut(problem, sizes, 1), first_iterate(problem, sizes, 1.0), ThreadPoolExecutor()
    )
    Path(newton).step()
    newton.refine()
    newton.in_use()


def load_if_cached() -> None:
    if is_cached(add_border):
        warm_up()


if __name__ == "__main__":
    warm_up()
