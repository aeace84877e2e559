"""Compile the kernels into Numba's cache, so that the first study need not wait for them.

python -m gridfold._solver.compile
"""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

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
from gridfold._lp.scales import fit_scales
from gridfold._lp.tie_break import tie_break_costs
from gridfold._solver.kkt.kernels.columns import PROJECT, RightHandSide
from gridfold._solver.kkt.kernels.factor import add_border
from gridfold._solver.kkt.kernels.simd import is_cached
from gridfold._solver.kkt.partition import BlockPartition
from gridfold._solver.kkt.system import KKTSystem
from gridfold._solver.settings import Settings
from gridfold._solver.solve import solve
from gridfold._solver.starting_point import first_iterate


def is_compiled() -> bool:
    return is_cached(add_border)


def compile_kernels() -> None:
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
    solve(problem, Settings())
    # So easy an LP has no short step, no second round of purification and no single precision.
    scales = fit_scales(problem)
    partition = BlockPartition(problem, scales, tie_break_costs(problem, scales), 1)
    kkt = KKTSystem(partition, first_iterate(problem, scales), ThreadPoolExecutor())
    kkt.may_use_single_precision = True
    kkt.factorise()
    kkt.blocking_share(np.ones(1))
    kkt.pin(RightHandSide(PROJECT))


def load_if_compiled() -> None:
    if is_compiled():
        compile_kernels()


if __name__ == "__main__":
    compile_kernels()
