"""The iterations that a warm start saves, for each kind of solve that follows a similar one.

    python benchmarks/warm_start.py NETWORK.nc ...

The network needs extendable assets with "wind" and with "solar" in their names.
"""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np
from measure import print_table

from gridfold._alternatives.tilt import capped, tilted
from gridfold._dispatch.targets import mean_price
from gridfold._lp.scaling import Prepared
from gridfold._methods.whole_units.lattice import elastic
from gridfold._methods.whole_units.search import PENALTY
from gridfold._solver.settings import Settings
from gridfold._solver.solve import solve
from gridfold._system.load import load_network
from gridfold._system.translate import to_problem

PLAN, END = Settings(gap=0.001, keeps_warm_start=True), Settings(gap=0.016, keeps_warm_start=True)


def cases(problem):
    """Yield each kind of solve, with an LP of that kind, its settings, and its warm start."""
    own, base = problem.first_stage, solve(problem, PLAN)
    planned, cost, start = base.plan.solution.first_stage, base.plan.cost, base.warm_start
    wind, solar = (
        np.array([word in key.name.lower() for key in own.keys]) for word in ("wind", "solar")
    )

    def changed(**fields):
        return replace(problem, first_stage=replace(own, **fields))

    for chosen, factor in ((wind, 0.8), (solar, 2.0)):
        yield "A sweep's variant", changed(cost=own.cost * np.where(chosen, factor, 1)), PLAN, start

    plants, penalty = wind | solar, PENALTY * mean_price(problem, cost)
    unit = planned[plants].max() / 20
    rounded = np.clip(np.ceil(planned / unit) * unit, own.lower, own.upper)
    fixed = changed(
        lower=np.where(plants, rounded, own.lower), upper=np.where(plants, rounded, own.upper)
    )
    branch = changed(upper=np.where(planned == planned[plants].max(), 0.97 * planned, own.upper))
    for lp in (fixed, branch):
        yield "Whole units", elastic(lp, penalty), PLAN, start

    def end(steepness):
        tilt = steepness * own.cost[solar].max() * solar
        return tilted(capped(problem, 1.05 * cost), tilt, planned, 1.05 * cost)

    yield "An alternative, from the plan", end(3.0), END, start
    yield "An alternative's steeper try", end(30.0), END, solve(end(3.0), END).warm_start


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("networks", nargs="+", type=Path)
    totals = {}
    for file in parser.parse_args().networks:
        for kind, lp, settings, start in cases(Prepared(to_problem(load_network(file))).problem):
            counts = [solve(lp, settings, own).iterations for own in (None, start)]
            print(f"{file.stem}, {kind}: {counts[0]} cold, {counts[1]} warm", flush=True)
            totals[kind] = np.add(totals.get(kind, 0), counts)
    rows = [[kind, cold, warm, f"{1 - warm / cold:.0%}"] for kind, (cold, warm) in totals.items()]
    print_table(["Solve", "Cold", "Warm", "Saved"], rows)


if __name__ == "__main__":
    main()
