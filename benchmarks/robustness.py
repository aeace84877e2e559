"""How many degenerate networks reach a gap of 1e-6 by hours, and whether any is certified falsely.

    python benchmarks/robustness.py [--cases 1000] [--first 0] [--processes 2]

The networks are those of tests/degenerate_networks.py, and PyPSA's own solve gives each optimum.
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
from gridfold._plan.solve import solve_network

RESULTS = ("clean", "rough", "fell back", "open", "false")


def outcome(seed):
    """Return the network's traits, one of `RESULTS`, and the iterations."""
    sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
    from degenerate_networks import degenerate_network, traits_of
    from random_networks import solve_with_pypsa

    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore")
    optimum = solve_with_pypsa(degenerate_network(seed))
    settings = SolveSettings(gap=1e-6, resolution="hours", max_rounds=10)
    plan = solve_network(degenerate_network(seed), settings, 1 + seed % 2)
    summary, slack = plan.summary, 1e-8 * abs(optimum)
    bound, cost = summary["lower_bound"], summary["cost"]
    if (bound is not None and bound > optimum + slack) or (cost and cost < optimum - slack):
        found = "false"
    elif summary["status"] != "certified":
        found = "open"
    elif (summary["rounds"], summary["resolution"]) != (1, "hours"):
        found = "fell back"
    else:
        found = summary["dispatch"]
    return traits_of(seed), found, int(plan.convergence["solver_iterations"].iloc[0])


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--cases", type=int, default=1000)
    parser.add_argument("--first", type=int, default=0)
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
