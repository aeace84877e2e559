"""gridfold beside PyPSA on all hours, at 3-hourly steps, on segments and on typical days.

    python benchmarks/speed.py FOLDER [STUDY.yaml | NETWORK.nc ...] [--sets ...] [--peers ...]

Each study is planned by a whole Snakemake run of `plan` in an empty folder, then from a network in
memory (in_memory.py), and then by each peer (peers.py). Ratios compare the last two. The plans of
the peers with fewer hours are dispatched in every hour. A network is planned to 0.1 %, has only the
peer `hourly`, and is changed by the sets `prices`, `load` and `cap`. The other sets derive from the
first study, which must have the five zones of config/config.yaml.
FOLDER collects results.csv and the plots over several runs. A ratio always comes from one run.
"""

import argparse
import json
import shutil
import sys
import time
from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd
import studies
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, ScalarFormatter
from measure import measure, print_table

from gridfold._base.paths import workflow_root
from gridfold._base.pickles import load
from gridfold._config.load import load_study
from gridfold._dispatch.foresight import own_dispatch
from gridfold._lp.operation import Operation, total_cost
from gridfold._lp.problem import Key

SETS = ("given", "yardstick", "variants", "scenarios", "nodes", "decades")
PEERS = ("hourly", "3-hourly", "segments", "typical-days")
SHEDDING_PRICE = 30_000
YARDSTICK_HOURS = 730
ALONE = "-alone"
"""Marks the yardstick's whole year, which gridfold plans just before the peers get their month."""
QUICK_HOURS = 336
LONGEST_PEER = 3600
PEER_START = 5
"""Seconds for a peer's imports and files, which do not count."""


def derived(kind: str, options: argparse.Namespace) -> Iterator[tuple[str, dict]]:
    """The name and the values of each study of a set."""
    base, quick = options.studies[0], options.quick
    if kind == "given":
        yield from ((study.stem, studies.read(study)) for study in options.studies)
    elif kind in studies.NETWORK_CHANGES:
        for file in options.studies:
            yield (
                f"{file.stem}-{kind}",
                studies.changed_network(file, kind, options.folder / "studies"),
            )
    elif kind == "yardstick":
        yield f"{base.stem}{ALONE}", studies.read(base)
        short = studies.changed(studies.read(base), "scenarios", hours=YARDSTICK_HOURS)
        yield f"{base.stem}-{YARDSTICK_HOURS}-hours", short
    elif kind == "variants":
        yield from studies.variants(base).items()
    elif kind == "scenarios":
        for years in options.years or ((1, 4) if quick else (2, 5, 10, 20)):
            yield f"{years}-years", studies.sampled(studies.read(base), years)
    elif kind == "nodes":
        for parts in (1, 2) if quick else (1, 3, 6):
            values = studies.with_more_nodes(base, parts, options.folder / "studies")
            values = studies.changed(studies.with_gas_for_hydrogen(values), "solve", gap=0.005)
            yield f"{len(values['nodes'])}-nodes", values
    else:
        values = studies.sampled(studies.with_seven_zones(base), 35)
        yield "7-zones-35-years", studies.changed(values, "solve", gap=0.005)


def dispatched(problem_file: Path, plan: list) -> dict[str, float]:
    """A plan in every hour of its training years, with full foresight and priced shedding."""
    problem = load(problem_file).original
    sizes, first_stage = {Key(*key): size for *key, size in plan}, problem.first_stage
    capacities = np.array([sizes[key] for key in first_stage.keys]) / problem.units.energy
    solution, _ = own_dispatch(problem, np.clip(capacities, first_stage.lower, first_stage.upper))
    running, unserved = [], 0.0
    for subproblem, flows in zip(problem.subproblems, solution.dispatch, strict=True):
        operation = Operation(subproblem, solution.first_stage)
        running.append(operation.running_cost(flows))
        short = (operation.row_lower - operation.activity(flows))[operation.demand_rows]
        unserved += subproblem.weight * short.clip(min=0).sum() * problem.units.energy
    cost = total_cost(problem, solution.first_stage, running) * problem.units.money
    return {"unserved_mwh": unserved, "true_cost": cost + SHEDDING_PRICE * unserved}


def race(
    study: Path, peer: str, summary: dict, limit: float, options: argparse.Namespace
) -> Iterator[dict]:
    """A row for each algorithm that missed, and one for the peer's whole run."""
    folder = options.folder / "run"
    file, work = folder / f"{peer}.json", folder / "results" / study.stem / "work"
    script, gap = Path(__file__).with_name("peers.py"), summary["allowed_gap"]
    command = [script, study, work / "train.nc", peer, options.cores, file]
    if peer == "hourly":
        # A cost outside these is proven to miss the optimum by more than the gap.
        command += [summary["lower_bound"] * (1 - gap), summary["cost"] * (1 + gap)]
    launched, run = time.time(), measure(command, limit=min(limit, LONGEST_PEER) + PEER_START)
    started = float(Path(f"{file}.started").read_text())
    answers = json.loads(file.read_text()) if file.exists() else []
    found = None if run.stopped or run.failed else answers.pop()
    for missed in answers:
        row = {"memory_seconds": missed["at"] - started, "stopped": False, "failed": True}
        yield row | {"status": f"{missed['algorithm']} missed", "cost": missed["cost"]}
    ended = found["at"] if found else launched + run.seconds
    row = run._asdict() | {"memory_seconds": ended - started}
    if found is None:
        yield row | {"status": "stopped" if run.stopped else "failed"}
        return
    row |= {"status": f"solved by {found['algorithm']}", "cost": found["cost"]}
    yield row if peer == "hourly" else row | dispatched(work / "problem.pickle", found["plan"])


def contest(study: Path, options: argparse.Namespace) -> Iterator[dict]:
    """A row for gridfold, and then those of each peer."""
    folder, cores = options.folder / "run", options.cores
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    ours = measure(["-m", "gridfold", "run", study, "plan", "--cores", cores], folder)
    if ours.failed:
        sys.exit(f"gridfold failed on {study}.")
    results = folder / "results" / study.stem
    summary = json.loads((results / "summary.json").read_text())
    figures = {key: summary[key] for key in ("status", "cost", "lower_bound", "gap", "rounds")}
    figures |= {"method": "gridfold", "solving_seconds": summary["seconds"]}
    peers = () if ALONE in study.stem else options.peers
    if peers:
        file = folder / "gridfold.json"
        measure([Path(__file__).with_name("in_memory.py"), study, cores, file])
        figures |= json.loads(file.read_text())
    yield ours._asdict() | figures | {"resolution": summary["resolution"]}

    seconds = figures.get("memory_seconds")
    for peer in ["hourly"] if peers and load_study(study).network else peers:
        for row in race(study, peer, summary, options.stop_at * seconds, options):
            yield row | {"method": peer, "ratio": row["memory_seconds"] / seconds}


def show(table: pd.DataFrame) -> None:
    def cell(row: dict, key: str, form: str, unit: float = 1.0) -> str:
        return "" if pd.isna(row.get(key)) else format(row[key] / unit, form)

    header = [
        "Study",
        "Method",
        "Status",
        "Whole run, s",
        "From memory, s",
        "Ratio",
        "GB",
        "Its cost, bn EUR",
    ]
    header += ["Proven gap", "Unserved, GWh a year", "True cost, bn EUR"]
    rows = [
        [
            *(row[key] for key in ("study", "method", "status")),
            cell(row, "seconds", ".0f"),
            cell(row, "memory_seconds", ".1f"),
            ("at least " if row["stopped"] else "") + cell(row, "ratio", ".1f"),
            cell(row, "gigabytes", ".2f"),
            cell(row, "cost", ".2f", 1e9),
            cell(row, "gap", ".3%"),
            cell(row, "unserved_mwh", ",.0f", 1e3),
            cell(row, "true_cost", ".2f", 1e9),
        ]
        for row in table.to_dict("records")
    ]
    print_table(header, rows)


def draw(table: pd.DataFrame, kind: str, label: str, path: Path) -> None:
    """Time against the size that a set varies. A triangle is a run that was stopped."""
    if (table := table[table["set"] == kind].sort_values(kind)).empty:
        return
    figure = Figure((6, 4), layout="constrained")
    axes = figure.subplots()
    for method, rows in table[~table["failed"]].groupby("method"):
        (line,) = axes.loglog(rows[kind], rows["seconds"], ".-", label=method)
        stopped = rows[rows["stopped"]]
        axes.plot(stopped[kind], stopped["seconds"], "^", color=line.get_color(), markersize=9)
    axes.set(xlabel=label, ylabel="Wall time, s", xticks=table[kind].unique())
    axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_minor_formatter(NullFormatter())
        axis.set_major_formatter(ScalarFormatter())
    axes.legend(title="▲ stopped with no answer" if table["stopped"].any() else None)
    figure.savefig(path, dpi=120)


def parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=lambda text: Path(text).resolve())
    default = [workflow_root() / "config" / "config.yaml"]
    parser.add_argument("studies", nargs="*", type=Path, default=default)
    parser.add_argument("--sets", nargs="*", choices=[*SETS, *studies.NETWORK_CHANGES])
    parser.add_argument("--peers", nargs="*", choices=PEERS, default=PEERS)
    parser.add_argument("--years", nargs="+", type=int, help="of the set `scenarios`")
    parser.add_argument("--cores", type=int, default=2)
    parser.add_argument("--stop-at", type=float, default=20, help="times gridfold's time")
    parser.add_argument("--quick", action="store_true", help="fewer studies, of two weeks each")
    options = parser.parse_args()
    if options.sets is None:
        options.sets = ("given", "scenarios", "nodes") if options.quick else SETS
    if {"segments", "typical-days"} & {*options.peers} and not find_spec("tsam"):
        parser.error(
            "Two peers need tsam: pip install scikit-learn pyomo && pip install --no-deps tsam. "
            "Or leave them out: --peers hourly 3-hourly"
        )
    return options


def main() -> None:
    options = parse()
    file = options.folder / "results.csv"
    table = pd.read_csv(file) if file.exists() else pd.DataFrame()
    for kind in options.sets:
        for name, values in derived(kind, options):
            values = studies.changed(values, "solve", method="adaptive")
            if options.quick:
                name, values = (
                    f"{name}-quick",
                    studies.changed(values, "scenarios", hours=QUICK_HOURS),
                )
            path = studies.write(values, options.folder / "studies", name)
            size = {
                "nodes": len(values.get("nodes", ())),
                "scenarios": 0 if "network" in values else load_study(path).scenarios.train_count,
            }
            table = table[table["study"] != name] if len(table) else table
            for row in contest(path, options):
                row = pd.DataFrame([{"set": kind, "study": name} | size | row])
                table = pd.concat([table, row], ignore_index=True)
                table.to_csv(file, index=False)
    if table.empty:
        sys.exit("There are no results.")
    show(table)
    draw(table, "scenarios", "Weather years", options.folder / "scenarios.png")
    draw(table, "nodes", "Nodes", options.folder / "nodes.png")


if __name__ == "__main__":
    main()
