"""Four methods side by side on one study: cost, bound, time and memory, and the gap against time.

    python benchmarks/pathway.py config/one-region.yaml
    python benchmarks/pathway.py STUDY --methods lagrangian consensus --time-limit 300 --keep DIR

Each method runs in a new Python, from the config to the checked plan. With `--keep`, its result is
stored in DIR, and the table has every result that is there. `--set KEY=VALUE` changes the study,
and `--label` then tells the result from the method's others.
"""

import argparse
import json
import sys
import tempfile
from pathlib import Path

from measure import measure, print_table

METHODS = ("direct", "adaptive", "lagrangian", "consensus")


def work(options):
    from gridfold._config.load import load_study, read_entry
    from gridfold._plan.solve import solve_network
    from gridfold._system.stages import network_of

    changes = [f"solve.method={options.methods[0]}", *options.set]
    if options.time_limit:
        changes.append(f"solve.time_limit={options.time_limit}")
    study = load_study([options.study, *map(read_entry, changes)])
    plan = solve_network(network_of(study), study.solve, options.cores)
    history = json.loads(plan.convergence.to_json(orient="records", double_precision=12))
    options.result.write_text(json.dumps(plan.summary | {"history": history}))


def shown(value, form):
    return "" if value is None else format(value, form)


def report(results):
    """Each cost is also set against the best bound of all methods, since `consensus` has none."""
    bounds = [r["lower_bound"] for r in results.values() if r["lower_bound"] is not None]
    baseline = results.get("adaptive") or next(iter(results.values()))

    def money(row):
        cost = row["cost"]
        above = (cost - max(bounds)) / abs(cost) if cost and bounds else None
        figures = ((cost, ".5e"), (row["lower_bound"], ".5e"), (row["gap"], ".2%"), (above, ".2%"))
        return [shown(*figure) for figure in figures]

    def effort(result):
        wall, cpu, memory = result["seconds"], result["cpu_seconds"], result["gigabytes"]
        return [f"{wall:.0f}", f"{wall / baseline['seconds']:.2f}", f"{cpu:.0f}", f"{memory:.2f}"]

    columns = ["Cost, EUR", "Bound, EUR", "Proven gap", "Gap to the best bound"]
    ratio = f"Ratio to `{baseline['method']}`"
    print_table(
        ["Method", "Status", *columns, "Wall, s", ratio, "CPU, s", "GB"],
        [[f"`{name}`", r["status"], *money(r), *effort(r)] for name, r in results.items()],
    )
    print_table(
        ["Method", "Round", "Solving, s", *columns],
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
            run = measure([*sys.argv, "--methods", method, "--result", result])
            if run.failed:
                print(f"`{method}` failed and has no result.\n")
            else:
                result.write_text(json.dumps(json.loads(result.read_text()) | run._asdict()))
        results = {
            path.stem: json.loads(path.read_text()) for path in sorted(folder.glob("*.json"))
        }
    if not results:
        sys.exit("There are no results.")
    report(results)


if __name__ == "__main__":
    main()
