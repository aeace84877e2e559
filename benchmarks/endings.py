"""The iterations of a plan by hours, and whether its dispatch is fit to publish.

    python benchmarks/endings.py NETWORK.nc ... [--against 1e-8] [--options sector.py]

Each network is planned with a gap of 0.1 %. `--against` plans it again with a tighter gap, and
compares each carrier's output and market value. `--options` names a file whose
`extra_functionality` is added, with line losses.
"""

import argparse
import runpy
from collections import defaultdict
from pathlib import Path

import numpy as np
from measure import print_table

import gridfold
from gridfold._solver import solve
from gridfold._system.load import load_network

TRACE = 0.01
"""In MW or MWh, a capacity above its minimum by less than this is a trace."""


def exchanges(n):
    """Yield each kind of store, with what it takes from a bus and what it gives back, by hour."""
    units, flows = n.storage_units, n.storage_units_t
    for (kind, _), names in units.groupby(["carrier", "bus"]).groups.items():
        yield kind, flows.p_store[names].sum(axis=1), flows.p_dispatch[names].sum(axis=1)
    links = n.links[n.links.p_min_pu >= 0].groupby(["bus0", "bus1"]).groups
    for (one, other), names in links.items():
        if other in set(n.stores.bus) and (other, one) in links:
            given = -n.links_t.p1[links[other, one]].sum(axis=1)
            yield n.buses.carrier[other], n.links_t.p0[names].sum(axis=1), given


def charged_back(n):
    """Return the kind of store of whose output the largest share is charged in the same hour."""
    sums = defaultdict(lambda: np.zeros(2))
    for kind, taken, given in exchanges(n):
        sums[kind] += np.minimum(taken, given).sum(), given.sum()
    shares = [(both / output, kind) for kind, (both, output) in sums.items() if output]
    return "{:.4%} ({})".format(*max(shares)) if shares else "no store"


def traces(n):
    count = 0
    for table, nominal in (
        (n.generators, "p"),
        (n.links, "p"),
        (n.storage_units, "p"),
        (n.stores, "e"),
    ):
        added = table[f"{nominal}_nom_opt"] - table[f"{nominal}_nom_min"]
        count += (table[f"{nominal}_nom_extendable"] & (added > 1e-9) & (added < TRACE)).sum()
    return count


def planned(file, gap, options):
    """Return the solved network, and the iterations of the solver's last call."""
    n, results, inner = load_network(file), [], solve._Solver.result
    solve._Solver.result = lambda *given: results.append(inner(*given)) or results[-1]
    try:
        gridfold.optimize(n, gap=gap, include_objective_constant=False, **options)
    finally:
        solve._Solver.result = inner
    return n, results[-1].iterations if results else 0


def largest_change(one, other, statistic):
    """A value of 0, such as that of a free discharger, is compared as if it were `TRACE`."""
    mine, theirs = (getattr(n.statistics, statistic)(round=9).fillna(0.0) for n in (one, other))
    mine, theirs = mine.align(theirs, fill_value=0.0)
    return f"{((mine - theirs).abs() / theirs.abs().clip(lower=TRACE)).max():.3%}"


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("networks", nargs="+", type=Path)
    parser.add_argument("--against", type=float)
    parser.add_argument("--options", type=Path)
    given, options, rows = parser.parse_args(), {}, []
    if given.options:
        extra = runpy.run_path(str(given.options))["extra_functionality"]
        options = {"extra_functionality": extra, "transmission_losses": 2}
    for file in given.networks:
        n, iterations = planned(file, 0.001, options)
        summary = n.meta["gridfold"]
        rows.append([file.stem, summary["status"], summary["dispatch"], iterations])
        rows[-1] += [
            f"{summary['lower_bound']:.6e}",
            f"{summary['cost']:.6e}",
            charged_back(n),
            traces(n),
        ]
        if given.against:
            tight, _ = planned(file, given.against, options)
            rows[-1] += [largest_change(n, tight, name) for name in ("supply", "market_value")]
    header = [
        "Network",
        "Status",
        "Dispatch",
        "Iterations",
        "Bound",
        "Cost",
        "Charged back",
        "Traces",
    ]
    print_table(header + ["Output changes", "Market value changes"] * bool(given.against), rows)


if __name__ == "__main__":
    main()
