"""gridfold from a network in memory to a checked plan, with its kernels loaded.

    python benchmarks/in_memory.py STUDY.yaml CORES RESULT.json

speed.py calls this.
"""

import json
import sys
import time
from pathlib import Path

from gridfold._config.load import load_study
from gridfold._plan.solve import solve_network
from gridfold._solver.compile import compile_kernels
from gridfold._system.load import quiet_pypsa
from gridfold._system.stages import network_of


def main(study_file, cores, result_file):
    study = load_study(study_file)
    with quiet_pypsa():
        network = network_of(study)
        compile_kernels()
        started = time.monotonic()
        plan = solve_network(network, study.solve, int(cores))
    found = {
        "memory_seconds": time.monotonic() - started,
        "solving_seconds": plan.summary["seconds"],
        "iterations": int(plan.convergence["solver_iterations"].sum()),
    }
    Path(result_file).write_text(json.dumps(found))


if __name__ == "__main__":
    main(*sys.argv[1:])
