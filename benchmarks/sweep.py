"""Time a sweep of five prices against one cold run, and check that its costs follow theory.

    python benchmarks/sweep.py [STUDY.yaml] [--cores 2]

Both are whole Snakemake runs in empty folders. The study needs a technology `hydrogen_store`
whose `capital_cost` is one number. The sweep tries a quarter, a half, 1, 2 and 4 times that price.
"""

import argparse
import csv
import resource
import subprocess
import sys
import tempfile
import time
from itertools import combinations, pairwise
from pathlib import Path

from measure import print_table

from gridfold._base.paths import workflow_root
from gridfold._config.load import load_study

PRICE = "technologies.hydrogen_store.capital_cost"


def timed(study, target, cores, folder, *entries):
    """Seconds on the clock, and of CPU."""
    command = [sys.executable, "-m", "gridfold", "run", study, target, "--cores", str(cores)]
    before, started = resource.getrusage(resource.RUSAGE_CHILDREN), time.monotonic()
    subprocess.run([*command, "--config", "name=timed", *entries], cwd=folder, check=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.monotonic() - started, sum(after[:2]) - sum(before[:2])


def follows_theory(points):
    """The optimum rises with a price and is concave in it. `points` are (price, bound, cost)."""
    rising = all(low[1] <= high[2] for low, high in pairwise(points))
    concave = all(
        b[2] >= a[1] + (c[1] - a[1]) * (b[0] - a[0]) / (c[0] - a[0])
        for a, b, c in combinations(points, 3)
    )
    return rising and concave


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument(
        "study", nargs="?", type=Path, default=workflow_root() / "config/sweep.yaml"
    )
    parser.add_argument("--cores", type=int, default=2)
    options = parser.parse_args()
    study = options.study.absolute()
    price = load_study(study).technologies["hydrogen_store"].capital_cost
    prices = [price * factor for factor in (0.25, 0.5, 1, 2, 4)]
    with tempfile.TemporaryDirectory() as first, tempfile.TemporaryDirectory() as second:
        cold = timed(study, "plan", options.cores, first)
        grid = f"sweep={{grid: {{{PRICE}: {prices}}}}}"
        sweep = timed(study, "sweep", options.cores, second, "sweep=null", grid)
        with open(Path(second, "results/timed/sweep.csv"), encoding="utf-8") as file:
            rows = list(csv.DictReader(file))
    header = [PRICE, "status", "cost", "rounds"]
    print_table(header, [[row[key] for key in header] for row in rows])
    for name, one, five in zip(("clock", "CPU"), cold, sweep, strict=True):
        print(f"{name}: cold run {one:.0f} s, sweep {five:.0f} s, ratio {five / one:.2f}")
    points = [[float(row[key]) for key in (PRICE, "lower_bound", "cost")] for row in rows]
    if not follows_theory(points):
        sys.exit("The costs are NOT rising and concave within their gaps.")
    print("The costs are rising and concave within their gaps.")


if __name__ == "__main__":
    main()
