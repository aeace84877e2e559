"""Where an iteration by hours spends its time, and how near it comes to a matrix product's speed.

    python benchmarks/kernels.py NETWORK.nc ... [--iterations 3]

All runs on one core. The work counted is that of the dense products in the border's Schur
complement. The yardstick is NumPy's product of two large matrices, in the same run.
"""

import argparse
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
from measure import print_table
from threadpoolctl import threadpool_limits

from gridfold._lp.scales import fit_scales
from gridfold._lp.scaling import Prepared
from gridfold._lp.tie_break import tie_break_costs
from gridfold._solver.compile import compile_kernels
from gridfold._solver.kkt.kernels import directions, factor, residuals, sweeps
from gridfold._solver.kkt.kernels.simd import WIDTH
from gridfold._solver.kkt.partition import BlockPartition
from gridfold._solver.kkt.system import KKTSystem
from gridfold._solver.presolve import presolved
from gridfold._solver.standard_form import StandardForm
from gridfold._solver.starting_point import first_iterate
from gridfold._solver.steps import start_on_the_rows, take_step
from gridfold._system.load import load_network
from gridfold._system.translate import to_problem

PARTS = {
    "Schur complement": {factor: ["add_border"]},
    "Factorising the hours": {factor: ["assemble", "link_hours"]},
    "Triangular solves": {sweeps: ["solve", "add_to_border", "subtract_border"]},
    "Passes over columns": {
        residuals: ["move", "balance"],
        directions: ["gather", "spread", "blend", "count_blockers"],
    },
}
SPENT = Counter()


def timed(part, kernel):
    def call(*arguments, **named):
        started = time.perf_counter()
        result = kernel(*arguments, **named)
        SPENT[part] += time.perf_counter() - started
        return result

    return call


def product_speed(size=2000):
    matrix, seconds = np.random.default_rng(0).random((size, size)), []
    for _ in range(3):
        started = time.perf_counter()
        matrix @ matrix
        seconds.append(time.perf_counter() - started)
    return 2 * size**3 / min(seconds)


def row_of(file, iterations, yardstick):
    standard = StandardForm(Prepared(to_problem(load_network(file))).problem).problem
    scales, problem = fit_scales(standard), presolved(standard)
    partition = BlockPartition(problem, scales, tie_break_costs(standard, scales), 1)
    kkt = KKTSystem(partition, first_iterate(problem, scales), ThreadPoolExecutor())
    start_on_the_rows(kkt)
    SPENT.clear()
    started = time.perf_counter()
    for _ in range(iterations):
        take_step(kkt)
    seconds = time.perf_counter() - started
    order, hours = (
        partition.blocks[0].order,
        sum(subproblem.hours for subproblem in problem.subproblems),
    )
    linked, border = len(order.linked), partition.variables + partition.first_budget[-1]
    work = iterations * hours * linked * border * (4 * linked + border / WIDTH)
    shape = [len(order.local), linked, border, f"{seconds / iterations:.2f}"]
    shares = [f"{SPENT[part] / seconds:.0%}" for part in PARTS]
    speeds = [f"{work / spent / yardstick:.0%}" for spent in (SPENT["Schur complement"], seconds)]
    return [file.stem, *shape, *shares, *speeds]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("networks", nargs="+", type=Path)
    parser.add_argument("--iterations", type=int, default=3)
    options = parser.parse_args()
    compile_kernels()
    for part, modules in PARTS.items():
        for module, names in modules.items():
            for name in names:
                setattr(module, name, timed(part, getattr(module, name)))
    with threadpool_limits(1), np.errstate(all="ignore"):
        yardstick = product_speed()
        rows = [row_of(file, options.iterations, yardstick) for file in options.networks]
    print(f"NumPy multiplies matrices at {yardstick / 1e9:.0f} GFlop/s.")
    header = ["Network", "Local rows", "Linked rows", "Border", "s an iteration", *PARTS]
    print_table([*header, "Speed of the Schur complement", "Of the iteration"], rows)


if __name__ == "__main__":
    main()
