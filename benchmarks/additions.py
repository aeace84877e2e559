"""gridfold beside HiGHS on a model with additions, or in whole units, and its own overheads.

    python benchmarks/additions.py CASE NETWORK.nc [--stop-at 10] [--options sector.py]

`given`         the network as it is, or with line losses and the file's `extra_functionality`
`constraints`   line losses and two added constraints, against HiGHS on the same model
`commitment`    linearised commitment, against the same
`blocks`        plants in blocks of 500 MW, to 0.5 %, against HiGHS's branch and bound
`outages`       a week with 20 outages, in PyPSA's security-constrained helper, against HiGHS
`plain`         `gridfold.optimize` against `gridfold.plan`, with nothing added
`alternatives`  both ends of every carrier at 5 % more cost, against one plan

Times run from the network in memory to its results, on 2 cores.
"""

import argparse
import logging
import runpy
import time
import warnings
from functools import partial

import networkx as nx
import numpy as np
from measure import print_table
from peers import TUNED

import gridfold
from gridfold._base.isolate import isolated
from gridfold._methods.direct.method import use_good_units
from gridfold._solver.compile import compile_kernels
from gridfold._system.load import load_network, quiet_pypsa

CORES, BLOCK, WEEK, OUTAGES = 2, 500, 168, 20


def two_constraints(n, snapshots):
    """PyPSA-Eur's equal sizes of chargers and dischargers, and a yearly share of wind."""
    links, model = n.links, n.model
    chargers, dischargers = (
        links.index[links.carrier == f"battery {word}"] for word in ("charger", "discharger")
    )
    sizes = model["Link-p_nom"]
    given = (
        sizes.loc[dischargers].assign_coords(name=chargers) * links.efficiency[dischargers].iloc[0]
    )
    model.add_constraints(sizes.loc[chargers] == given, name="Link-charger_ratio")
    wind = n.generators.index[n.generators.carrier.str.contains("wind")]
    least = 0.25 * n.loads_t.p_set.sum(axis=None)
    model.add_constraints(model["Generator-p"].sel(name=wind).sum() >= least, name="wind-share")


ARGUMENTS = {
    "given": {},
    "constraints": {"transmission_losses": 2, "extra_functionality": two_constraints},
    "commitment": {"linearized_unit_commitment": True},
    "blocks": {},
}


def timed(work, *arguments, **named):
    started = time.monotonic()
    return work(*arguments, **named), time.monotonic() - started


def hipo(gap):
    tolerances = dict.fromkeys(("kkt_tolerance", "ipm_optimality_tolerance"), 10 * gap)
    return tolerances | TUNED | {"solver": "hipo"}


def with_highs(n, gap, extra_functionality=None, **arguments):
    model = n.optimize.create_model(include_objective_constant=False, **arguments)
    if extra_functionality:
        extra_functionality(n, n.snapshots)
    options = {"mip_rel_gap": gap}
    if model.type == "LP":
        use_good_units(n)
        options = hipo(gap)
    _, condition = model.solve("highs", "direct", threads=CORES, progress=False, **options)
    solving = model.solver_model.getRunTime()
    return f"{condition}, {model.objective.value:.6e} EUR, solved in {solving:.1f} s"


def beside(name, work, seconds, stop_at):
    """Return the row of another solver, which is stopped at a multiple of gridfold's time."""
    try:
        with quiet_pypsa():
            answer, taken = timed(isolated, work, stop_at * seconds)
    except TimeoutError:
        return [name, "stopped", f"{stop_at * seconds:.0f}", f"at least {stop_at:g}"]
    return [name, answer, f"{taken:.1f}", f"{taken / seconds:.1f}"]


def race(case, file, stop_at, options):
    gap, (ours, theirs) = 0.005 if case == "blocks" else 0.001, map(load_network, [file] * 2)
    for plants in (ours.generators, theirs.generators) if case == "blocks" else ():
        # Where less than one block fits above a site's minimum, the size stays free.
        fits = np.floor(plants.p_nom_max / BLOCK) * BLOCK >= plants.p_nom_min
        plants.loc[plants.p_nom_extendable & fits, "p_nom_mod"] = BLOCK
    arguments = ARGUMENTS[case] | {"gap": gap}
    if options:
        added = runpy.run_path(options)["extra_functionality"]
        arguments |= {"transmission_losses": 2, "extra_functionality": added}
    _, seconds = timed(
        gridfold.optimize, ours, threads=CORES, include_objective_constant=False, **arguments
    )
    found = ours.meta["gridfold"]
    said = "{status}, {lower_bound:.6e} to {cost:.6e} EUR, {gap:.3%}".format(**found)
    said += ", {rounds} solves in {seconds:.1f} s".format(**found)
    rows = [["gridfold", said, f"{seconds:.1f}", "1.0"]]
    print(*rows[0], flush=True)
    rows.append(beside("HiGHS", partial(with_highs, theirs, **arguments), seconds, stop_at))
    print_table(["Solver", "Result", "Seconds", "Ratio"], rows)


def secure_week(file, **solver):
    """The week of the highest load stands for the year. Its largest lines in loops may fail."""
    n = load_network(file)
    last = n.loads_t.p_set.sum(axis=1).rolling(WEEK).sum().argmax()
    share = WEEK / len(n.snapshots)
    n.set_snapshots(n.snapshots[last - WEEK + 1 : last + 1])
    n.snapshot_weightings[["objective", "generators"]] /= share
    grid = nx.MultiGraph(list(zip(n.lines.bus0, n.lines.bus1, strict=True)))
    bridges = set(map(frozenset, nx.bridges(grid)))
    in_loops = [{one.bus0, one.bus1} not in bridges for one in n.lines.itertuples()]
    failing = n.lines.s_nom[in_loops].nlargest(OUTAGES).index
    _, condition = n.optimize.optimize_security_constrained(branch_outages=failing, **solver)
    return f"{condition}, {n.objective or np.nan:.6e} EUR"


def outages(file, stop_at):
    gridfold.register()
    answer, seconds = timed(secure_week, file, solver_name="gridfold", threads=CORES)
    rows = [["gridfold", answer, f"{seconds:.1f}", "1.0"]]
    highs = {"solver_name": "highs", "io_api": "direct", "threads": CORES, "progress": False}
    tuned = hipo(0.001) | {"extra_functionality": lambda n, _: use_good_units(n)}
    for name, options in (("HiGHS as it comes", {}), ("HiGHS's HiPO", tuned)):
        rows.append(beside(name, partial(secure_week, file, **highs, **options), seconds, stop_at))
    print_table(["Solver", "Result", "Seconds", "Ratio"], rows)


def plain(file):
    calls = {
        "plan": lambda n: gridfold.plan(n, {"solve": {"gap": 0.001}}, threads=CORES),
        "optimize": lambda n: gridfold.optimize(n, threads=CORES),
    }
    times = {name: timed(call, load_network(file))[1] for name, call in calls.items()}
    rows = [[name, f"{own:.1f}", f"{own / times['plan']:.2f}"] for name, own in times.items()]
    print_table(["Call", "Seconds", "Ratio"], rows)


def alternatives(file):
    n, changes = load_network(file), {"solve": {"gap": 0.001}}
    _, one = timed(gridfold.plan, n, changes, threads=CORES)
    found, every = timed(gridfold.alternatives, n, changes, threads=CORES)
    ends = found.table
    ranges = ends.groupby("group")["capacity"].transform(lambda own: own.max() - own.min())
    ends["of range"] = ((ends["capacity"] - ends["bound"]).abs() / ranges).map("{:.2%}".format)
    shown = ends[["group", "sense", "capacity", "bound", "status", "of range", "seconds"]].round(1)
    print_table(list(shown), shown.to_numpy().tolist())
    each = (every - one) / (ends["status"] != "unbounded").sum()
    print(f"One plan takes {one:.1f} s, and an end {each:.1f} s: {each / one:.2f} times as long.")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("case", choices=[*ARGUMENTS, "outages", "plain", "alternatives"])
    parser.add_argument("network")
    parser.add_argument("--stop-at", type=float, default=10, help="times gridfold's time")
    parser.add_argument("--options", help="its extra_functionality, and line losses")
    options = parser.parse_args()
    logging.basicConfig(level=logging.INFO, format="%(message)s")
    warnings.simplefilter("ignore", FutureWarning)
    compile_kernels()
    if options.case in ARGUMENTS:
        return race(options.case, options.network, options.stop_at, options.options)
    if options.case == "outages":
        return outages(options.network, options.stop_at)
    return (plain if options.case == "plain" else alternatives)(options.network)


if __name__ == "__main__":
    main()
