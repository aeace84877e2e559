"""Simplex iterations and CPU time of the paper's re-solves, warm against cold.

    python benchmarks/warm_simplex.py [STUDY.yaml] [--hours 672] [--iterations 5]

Each LP of the `rho` method is solved three ways: from the last round's basis, by HiGHS's simplex
from nothing (with its presolve), and by interior point. All three must find the same optimum.
"""

import argparse
import io
import os
from contextlib import redirect_stderr
from pathlib import Path

from measure import print_table

from gridfold._config.load import load_study
from gridfold._config.solve import SolveSettings
from gridfold._lp.aggregate import aggregate
from gridfold._lp.simplify import Simplified
from gridfold._lp.solvers import _run_highs, solve
from gridfold._methods.loop import advance
from gridfold._methods.rounds.state import State
from gridfold._system.stages import network_of
from gridfold._system.translate import to_problem

EXPERIMENT = Path(__file__).parents[1] / "config/paper-experiment.yaml"


def timed(work, *arguments, **options):
    """The result, and the CPU seconds of this process and its children."""
    start = sum(os.times()[:4])
    with redirect_stderr(io.StringIO()):
        result = work(*arguments, **options)
    return result, sum(os.times()[:4]) - start


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("study", nargs="?", type=Path, default=EXPERIMENT)
    parser.add_argument("--hours", type=int, default=672)
    parser.add_argument("--iterations", type=int, default=5)
    options = parser.parse_args()
    study = load_study(options.study, {"scenarios": {"hours": options.hours}})
    problem = Simplified(to_problem(network_of(study))).problem
    settings = SolveSettings(method="rho", max_rounds=options.iterations + 2)

    table = []
    state, rows = advance(problem, settings, State()), []
    while len(rows) < options.iterations and not state.latest.exact:
        state, warm_seconds = timed(advance, problem, settings, state)
        warm = state.latest
        lp = aggregate(problem, warm.partitions).lp
        cold, cold_seconds = timed(_run_highs, lp, solver="simplex")
        interior, interior_seconds = timed(solve, lp, 1e-5)
        for answer in (cold, interior):
            if abs((lp.constant + lp.cost @ answer.values) / warm.candidate.objective - 1) > 1e-4:
                raise SystemExit("The solves disagree on the optimum.")
        rows.append(
            (warm.iterations, cold.iterations, warm_seconds, cold_seconds, interior_seconds)
        )
        table.append([len(rows), len(lp.cost), *(round(value, 1) for value in rows[-1])])
    header = ["Iteration", "Columns", "Warm steps", "Cold steps", "Warm s", "Cold s", "Interior s"]
    print_table(header, table)
    if rows:
        steps, cold_steps, seconds, cold_seconds, interior_seconds = map(
            sum, zip(*rows, strict=True)
        )
        print(
            f"Warm against cold simplex: {steps / cold_steps:.2f} of the steps, "
            f"{seconds / cold_seconds:.2f} of the time. "
            f"Against interior point: {seconds / interior_seconds:.2f} of the time."
        )


if __name__ == "__main__":
    main()
