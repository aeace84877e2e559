"""Four methods side by side on one study: cost, bound, time and memory, and the gap against time.

    python benchmarks/pathway.py config/one-region.yaml
    python benchmarks/pathway.py STUDY --methods lagrangian consensus --time-limit 300 --keep DIR

Each method runs in a new process, from the built network to the checked plan. With `--keep`, its
result is stored in DIR, and the table has every result that is there. `--set KEY=VALUE` changes
the study, and `--label` then tells the result from the method's others.
"""

import argparse
import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

METHODS = ("direct", "adaptive", "lagrangian", "consensus")


def cpu_and_memory():
    """CPU seconds of this process and the solvers it forked, and the peak GB of the largest."""
    usages = [resource.getrusage(who) for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)]
    unit = 1e9 if sys.platform == "darwin" else 1e9 / 1024
    return sum(u.ru_utime + u.ru_stime for u in usages), max(u.ru_maxrss for u in usages) / unit


def work(options):
    from gridfold._config.load import load_study, read_entry
    from gridfold._plan.solve import solve_network
    from gridfold._stages import network_of

    changes = [f"solve.method={options.methods[0]}", *options.set]
    if options.time_limit:
        changes.append(f"solve.time_limit={options.time_limit}")
    study = load_study([options.study, *map(read_entry, changes)])
    network = network_of(study)
    started, cpu_before = time.perf_counter(), cpu_and_memory()[0]
    plan = solve_network(network, study.solve, options.cores)
    cpu, memory = cpu_and_memory()
    result = plan.summary | {
        "wall": time.perf_counter() - started,
        "cpu": cpu - cpu_before,
        "memory": memory,
        "history": json.loads(plan.convergence.to_json(orient="records", double_precision=12)),
    }
    options.result.write_text(json.dumps(result))


def shown(value, form):
    return "" if value is None else format(value, form)


def print_table(header, rows):
    for cells in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(cells) + " |")
    print()


def report(results):
    """Each cost is also set against the best bound of all methods, since `consensus` has none."""
    bounds = [r["lower_bound"] for r in results.values() if r["lower_bound"] is not None]
    baseline = results.get("direct") or results.get("adaptive") or next(iter(results.values()))

    def money(row):
        cost = row["cost"]
        above = (cost - max(bounds)) / abs(cost) if cost and bounds else None
        figures = ((cost, ".5e"), (row["lower_bound"], ".5e"), (row["gap"], ".2%"), (above, ".2%"))
        return [shown(*figure) for figure in figures]

    def effort(result):
        wall, cpu, memory = result["wall"], result["cpu"], result["memory"]
        return [f"{wall:.0f}", f"{cpu:.0f}", f"{cpu / baseline['cpu']:.2f}", f"{memory:.2f}"]

    columns = ["Cost, EUR", "Bound, EUR", "Proven gap", "Gap to the best bound"]
    print_table(
        ["Method", "Status", *columns, "Wall, s", "CPU, s", f"CPU / `{baseline['method']}`", "GB"],
        [[f"`{name}`", r["status"], *money(r), *effort(r)] for name, r in results.items()],
    )
    print_table(
        ["Method", "Round", "Wall, s", *columns],
        [
            [f"`{name}`", str(row["round"]), f"{row['seconds']:.0f}", *money(row)]
            for name, result in results.items()
            for row in result["history"]
            if row["cost"] is not None or row["lower_bound"] is not None
        ],
    )


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("study", type=Path)
    parser.add_argument("--methods", nargs="*", choices=METHODS, default=METHODS)
    parser.add_argument("--time-limit", type=float, help="seconds for each method")
    parser.add_argument("--cores", type=int, default=2)
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    parser.add_argument("--label", default="")
    parser.add_argument("--keep", type=Path, metavar="DIR")
    parser.add_argument("--result", type=Path, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.result:
        return work(options)

    with tempfile.TemporaryDirectory() as scratch:
        folder = (options.keep or Path(scratch)) / options.study.stem
        folder.mkdir(parents=True, exist_ok=True)
        for method in options.methods:
            result = folder / (f"{method} {options.label}".strip() + ".json")
            result.unlink(missing_ok=True)
            own = ["--methods", method, "--result", str(result)]
            if code := subprocess.run([sys.executable, *sys.argv, *own]).returncode:
                print(f"`{method}` ended with code {code} and has no result.\n")
        results = {
            path.stem: json.loads(path.read_text()) for path in sorted(folder.glob("*.json"))
        }
    if not results:
        sys.exit("There are no results.")
    report(results)


if __name__ == "__main__":
    main()
