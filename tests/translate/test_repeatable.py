"""Stored prices fit only if every process turns a network into the same LP."""

import os
import subprocess
import sys

SCRIPT = """
import hashlib, networkx, pypsa
from gridfold._system.translate import to_problem

n, grid = pypsa.Network(), networkx.grid_2d_graph(5, 5)
n.add("Bus", [str(node) for node in grid])
for kind, edges in (("Line", list(grid.edges)[3:]), ("Transformer", list(grid.edges)[:3])):
    start, end = ([str(node) for node in side] for side in zip(*edges))
    n.add(kind, [f"{kind} {e}" for e in edges], bus0=start, bus1=end, x=0.1, s_nom=10)
print(hashlib.sha256(repr(to_problem(n)).encode()).hexdigest())
"""


def test_a_meshed_grid_has_the_same_loops_in_every_process():
    runs = [
        subprocess.Popen(
            [sys.executable, "-c", SCRIPT],
            env=os.environ | {"PYTHONHASHSEED": seed},
            stdout=subprocess.PIPE,
        )
        for seed in "12"
    ]
    first, second = (run.communicate()[0] for run in runs)
    assert len(first) > 60 and first == second
