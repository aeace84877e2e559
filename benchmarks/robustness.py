"""How many degenerate networks reach a gap of 1e-6 by hours, and whether any is certified falsely.

    python benchmarks/robustness.py [--cases 1000] [--first 1000] [--processes 2]

The networks are those of tests/degenerate_networks.py, and HiGHS's simplex gives each optimum.
Seeds below 1000 had a part in the choice of the solver's constants.
"""

import argparse
import logging
import sys
import warnings
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from measure import print_table

from gridfold._config.solve import SolveSettings
from gridfold._lp.aggregate import aggregate
from gridfold._lp.partition import Partition
from gridfold._lp.scaling import Prepared
from gridfold._lp.solvers import Outcome, vertex
from gridfold._methods.loop import advance
from gridfold._methods.rounds.state import State
from gridfold._system.translate import to_problem

RESULTS = ("clean", "rough", "fell back", "false", "no optimum")


def outcome(seed):
    """Return the network's traits, one of `RESULTS`, and the iterations."""
    sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
    from degenerate_networks import degenerate_network, traits_of

    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore")
    problem = Prepared(to_problem(degenerate_network(seed))).problem
    lp = aggregate(problem, tuple(map(Partition.hourly, problem.subproblems))).lp
    if (answer := vertex(lp)).outcome is not Outcome.OPTIMAL:
        return traits_of(seed), "no optimum", 0
    optimum = lp.constant + lp.cost @ answer.values
    settings, slack = SolveSettings(gap=1e-6, resolution="hours"), 1e-8 * abs(optimum)
    state = advance(problem, settings, State(), threads=1 + seed % 2)
    bound, best = state.lower_bound, state.best
    if (bound is not None and bound > optimum + slack) or (best and best.cost < optimum - slack):
        found = "false"
    elif state.status != "certified" or state.instead_of_hours:
        found = "fell back"
    else:
        found = "clean" if best.is_clean else "rough"
    return traits_of(seed), found, state.latest.iterations if state.latest else 0


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--cases", type=int, default=1000)
    parser.add_argument("--first", type=int, default=1000)
    parser.add_argument("--processes", type=int, default=2)
    options = parser.parse_args()
    seeds, counts, iterations = range(options.first, options.first + options.cases), Counter(), []
    with ProcessPoolExecutor(options.processes) as pool:
        for seed, (traits, found, steps) in zip(seeds, pool.map(outcome, seeds), strict=True):
            counts.update((trait, found) for trait in ("all", *traits))
            iterations.append(steps)
            if found != "clean" or len(iterations) % 100 == 0:
                print(f"Seed {seed}: {found}", flush=True)
    traits = sorted({trait for trait, _ in counts})
    print_table(["Trait", *RESULTS], [[t, *(counts[t, r] for r in RESULTS)] for t in traits])
    print(
        f"Iterations: {sum(iterations) / len(iterations):.1f} on average, up to {max(iterations)}."
    )


if __name__ == "__main__":
    main()
