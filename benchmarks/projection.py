"""Project an iteration onto more cores and machines, from the measured time of each of its tasks.

    python benchmarks/projection.py NETWORK.nc [--options sector.py] [--snapshots 2920]

One iteration of the network is timed on one core, in four segments. A segment's work grows with
its snapshots, and that of a node of the border does not. So a network with daily steps stands in
for the same one with `--snapshots`. Nothing is run on more cores: the figures are projections.
"""

import argparse
import math
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
from kernels import PARTS, SPENT, timed
from measure import print_table
from threadpoolctl import threadpool_limits
from years import with_options

from gridfold._config.load import load_study
from gridfold._lp.scaling import Prepared
from gridfold._solver.compile import compile_kernels
from gridfold._solver.kkt.partition import BlockPartition
from gridfold._solver.kkt.segment import Segment
from gridfold._solver.kkt.system import KKTSystem
from gridfold._solver.kkt.tree import EliminationTree
from gridfold._solver.settings import Settings
from gridfold._solver.solve import _Solver
from gridfold._solver.starting_point import first_iterate
from gridfold._solver.steps import take_step
from gridfold._system.stages import training_networks

SEGMENTS, CORES, YEARS = 4, 32, 30
BYTES_A_SECOND, LATENCY = 1.25e9, 50e-6
"""Assumed: a network of 10 Gbit/s."""
BLAS_SHARE = 0.5
"""Assumed: each further thread of a dense factorisation adds this share of a core."""
REDUCTIONS = 4
"""Of the border's vector in one solve, beside two for each level within a year."""


def measured(problem) -> tuple[Counter, KKTSystem]:
    """Return the seconds of each kind of task in one iteration."""
    solver = _Solver(problem, Settings(threads=SEGMENTS))
    partition: BlockPartition = solver.partition(solver.problem)
    partition.threads = 1
    kkt = KKTSystem(partition, first_iterate(solver.problem, solver.scales), ThreadPoolExecutor())
    for modules in PARTS.values():
        for module, names in modules.items():
            for name in names:
                setattr(module, name, timed("hours", getattr(module, name)))
    eliminate, solve = EliminationTree._eliminate, timed("solves", EliminationTree.solve)

    def count_and_solve(*given, **named):
        SPENT["count"] += 1
        return solve(*given, **named)

    def by_kind(node, *given):
        timed("merges" if len(node.outer) else "root", eliminate)(node, *given)

    EliminationTree._eliminate, EliminationTree.solve = staticmethod(by_kind), count_and_solve
    EliminationTree._front = timed("fronts and leaves", EliminationTree._front)
    Segment.factorise = timed("leaves", Segment.factorise)
    SPENT.clear()
    started = time.perf_counter()
    take_step(kkt)
    spent, whole = Counter(SPENT), time.perf_counter() - started
    spent["fronts"] = spent.pop("fronts and leaves") - spent.pop("leaves")
    spent["rest"] = whole - sum(seconds for kind, seconds in spent.items() if kind != "count")
    return spent, kkt


def iteration(spent: Counter, hours: float, cores: int) -> float:
    """Return the seconds of one year in a segment for each core. Each level waits for the last."""
    front = spent["fronts"] / (2 * SEGMENTS - 1)
    merge, solves = spent["merges"] / (SEGMENTS - 2), spent["solves"] / (SEGMENTS - 1)
    seconds = hours / cores + front + spent["rest"]
    for level in range(1, round(math.log2(cores)) + 1):
        dense = spent["root"] if 2**level == cores else merge
        seconds += front + solves + dense / (1 + BLAS_SHARE * (2**level - 1))
    return seconds + (spent["root"] + solves) * (cores == 1)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("network", type=Path)
    parser.add_argument("--options", type=Path)
    parser.add_argument("--snapshots", type=int, default=2920)
    given = parser.parse_args()
    study = load_study({"network": {"file": str(given.network), **with_options(given.options)}})
    problem = Prepared(training_networks(study).year("").problem).problem
    compile_kernels()
    with threadpool_limits(1), np.errstate(all="ignore"):
        spent, kkt = measured(problem)
    print_table(["Task", "Seconds"], [[kind, f"{own:.3g}"] for kind, own in spent.items()])
    hours, shared = (
        spent["hours"] * given.snapshots / kkt.partition.hours,
        len(kkt.partition.moving),
    )
    one, many = (iteration(spent, hours, cores) for cores in (1, CORES))
    matrix = 8 * shared**2
    vector = 8 * (shared + 2 * len(kkt.partition.blocks[0].order.linked) * CORES * YEARS)
    levels, front = math.ceil(math.log2(YEARS)), spent["fronts"] / (2 * SEGMENTS - 1)
    reductions = REDUCTIONS + 2 * round(math.log2(CORES))
    sent = levels * (matrix / BYTES_A_SECOND + front) + spent["count"] * reductions * (
        2 * vector / BYTES_A_SECOND + levels * LATENCY
    )
    print(
        f"A rank passes up a matrix of {matrix / 1e6:.0f} MB. A vector has {vector / 1e6:.1f} MB."
    )
    rows = [("One year on 1 core", one, 1), (f"One year on {CORES} cores", many, 1)]
    rows.append((f"{YEARS} years on {YEARS} such machines", many + sent + spent["root"], YEARS))
    print_table(
        ["Projected", "s an iteration", "Speed-up"],
        [[name, f"{own:.1f}", f"{years * one / own:.0f}"] for name, own, years in rows],
    )


if __name__ == "__main__":
    main()
