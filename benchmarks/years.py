"""Studies of a network with weather years or adjustments, each beside the way to do without.

    python benchmarks/years.py study YEARS FOLDER [--test 2003 2016] [--options sector.py] [--alone]
    python benchmarks/years.py ranks YEARS FOLDER
    python benchmarks/years.py weather YEARS FOLDER
    python benchmarks/years.py caps NETWORK.nc FOLDER

YEARS is a folder of networks that are named after their years, such as 1985.nc. All runs ask for
a gap of 0.1 %, have 2 cores, and leave their results in FOLDER.

`study`    one command that plans, tests and reports, against a plan of each training year alone
`ranks`    the plan of all those years on two MPI ranks, against one with one thread and with two
`weather`  the fit of a weather model to those files, and its samples against them
`caps`     a sweep of five caps on CO2, against five calls of `gridfold.optimize`
"""

import argparse
import json
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
import yaml
from measure import Measured, measure, print_table

import gridfold
from gridfold._solver.compile import compile_kernels
from gridfold._system.load import load_network
from gridfold._system.years.followers import followers_of

WEEK, SAMPLES = 168, 40
CAP_SHARES = [0.8, 0.6, 0.4, 0.2, 0.1]


def with_options(file: Path | None) -> dict:
    return {"transmission_losses": 2, "extra_functionality": str(file.absolute())} if file else {}


def run(folder: Path, name: str, study: dict, *targets: str, cores: int = 2) -> Measured:
    solve = {"gap": 0.001, **study.get("solve", {})}
    (folder / f"{name}.yaml").write_text(yaml.safe_dump({"name": name, **study, "solve": solve}))
    command = ["-m", "gridfold", "run", f"{name}.yaml", *targets, "--cores", cores]
    if (measured := measure(command, folder)).failed:
        sys.exit(f"The study {name} failed.")
    return measured


def files_in(folder: Path) -> dict[int, str]:
    return {int(file.stem): str(file.absolute()) for file in sorted(folder.glob("*.nc"))}


def verdict(folder: Path, name: str) -> str:
    summary = json.loads((folder / "results" / name / "summary.json").read_text())
    ends = (summary["lower_bound"], summary["cost"])
    return f"{summary['status']}, " + " to ".join("none" if x is None else f"{x:.6e}" for x in ends)


def study(given: argparse.Namespace) -> None:
    files, folder, options = files_in(given.source), given.folder, with_options(given.options)
    joint = {"network": {"years": files, **options}, "scenarios": {"test": given.test}}
    whole = run(folder, "joint", joint)
    rows = [["Plan, validation and report", verdict(folder, "joint"), whole]]
    for year in (year for year in files if year not in given.test and not given.alone):
        single = run(folder, str(year), {"network": {"file": files[year], **options}}, "plan")
        rows.append([f"The plan of {year} alone", verdict(folder, str(year)), single])
    if not given.alone:
        run(folder, "apart", joint, "plan")
        rows.append(["The validation alone", "", run(folder, "apart", joint, "validate")])
    print_table(
        ["Run", "Result", "Seconds", "GB"],
        [[*row[:2], f"{row[2].seconds:.0f}", f"{row[2].gigabytes:.1f}"] for row in rows],
    )
    if not given.alone:
        ratio = whole.seconds / sum(row[2].seconds for row in rows[1:])
        print(f"The one command takes {ratio:.2f} times as long as the others together.")


def ranks(given: argparse.Namespace) -> None:
    """The years' LPs are built by jobs of their own, and only the job that solves is compared."""
    rows = []
    for name, count, cores in (("one", 1, 1), ("threads", 1, 2), ("ranks", 2, 2)):
        values = {"network": {"years": files_in(given.source)}, "solve": {"processes": count}}
        whole, results = (
            run(given.folder, name, values, "plan", cores=cores),
            given.folder / "results",
        )
        job = pd.read_csv(results / name / "work/benchmarks/solve_model.tsv", sep="\t")["s"][0]
        solve = json.loads((results / name / "summary.json").read_text())["seconds"]
        rows.append([count, cores // count, verdict(given.folder, name), solve, job, whole.largest])
    print_table(
        ["Ranks", "Threads", "Result", "Solve, s", "Its job, s", "GB of the largest process"],
        [
            [
                *row[:3],
                *(f"{x:.3g} ({x / one:.2f})" for x, one in zip(row[3:], rows[0][3:], strict=True)),
            ]
            for row in rows
        ],
    )


def worst_weeks(years: xr.Dataset, weights: dict[str, xr.DataArray]) -> np.ndarray:
    """Return each year's highest weekly mean of the weighted sum of the series."""
    total = sum((years[name].fillna(0) * own).sum("node") for name, own in weights.items())
    return total.rolling(hour=WEEK).mean().max("hour").to_numpy()


def weather(given: argparse.Namespace) -> None:
    """The residual load is that of a fleet which yields the mean load, 70 % of it from wind."""
    values = {"network": {"years": files_in(given.source)}, "scenarios": {"train": SAMPLES}}
    results = given.folder / "results/weather"
    fit = run(given.folder, "weather", values, "results/weather/weather/joint.npz")
    drawn = run(given.folder, "weather", values, "scenarios")
    history, samples = map(xr.load_dataset, [results / "work/history.nc", results / "scenarios.nc"])
    means = history.mean(["year", "hour"])
    errors = abs(samples.mean(["scenario", "hour"]) / means - 1)
    by_role = {
        role: [name for name in history if history[name].attrs["role"] == role]
        for role in ("load", "wind", "solar")
    }
    totals = {role: sum(float(means[name].sum()) for name in own) for role, own in by_role.items()}
    shares = {"load": 1.0, "wind": -0.7, "solar": -0.3}
    weights = {
        name: xr.DataArray(shares[role] / totals[role])
        for role, own in by_role.items()
        for name in own
    }
    real, sampled = (worst_weeks(one, weights).mean() for one in (history, samples))
    print(
        f"{len(followers_of(history))} series of {history.sizes['year']} years are read and fitted "
        f"in {fit.seconds:.0f} s and {fit.gigabytes:.1f} GB. "
        f"{SAMPLES} years are drawn in {drawn.seconds:.0f} s.\n"
        f"The mean that is furthest off: {max(float(errors[name].max()) for name in errors):.2%}.\n"
        f"Worst week of residual load: {real:.3f} of the mean load in history, and {sampled:.3f} "
        f"in the samples: {sampled / real - 1:+.1%}."
    )


def caps(given: argparse.Namespace) -> None:
    """The caps are shares of what the plan emits without one."""
    n = load_network(given.source)
    n.remove("GlobalConstraint", n.global_constraints.query("type == 'primary_energy'").index)
    gridfold.optimize(free := n.copy(), include_objective_constant=False)
    rates = free.generators.carrier.map(free.carriers.co2_emissions) / free.generators.efficiency
    emitted = free.snapshot_weightings.generators @ free.generators_t.p @ rates
    limits = [float(share * emitted) for share in CAP_SHARES]
    n.add("GlobalConstraint", "CO2Limit", sense="<=", constant=emitted)
    n.export_to_netcdf(given.folder / "capped.nc")
    key = "network.adjustments.absolute.GlobalConstraint.CO2Limit.constant"
    values = {"network": {"file": "capped.nc"}, "sweep": {"grid": {key: limits}}}
    swept = run(given.folder, "caps", values, "sweep")
    rows = []
    for variant in pd.read_csv(given.folder / "results/caps/sweep.csv").to_dict("records"):
        own = n.copy()
        own.global_constraints.loc["CO2Limit", "constant"] = variant[key]
        gridfold.optimize(own, include_objective_constant=False, assign_all_duals=True)
        both = variant, own.meta["gridfold"]
        ranges = ["{status}, {lower_bound:.6e} to {cost:.6e}".format(**one) for one in both]
        agree = max(one["lower_bound"] for one in both) <= min(one["cost"] for one in both)
        rows.append([f"{variant[key]:.3e}", *ranges, agree])
    print_table(["Cap, t", "In the sweep", "By itself", "They overlap"], rows)
    print(f"The sweep takes {swept.seconds:.0f} s.")


def main():
    cases = {case.__name__: case for case in (study, ranks, weather, caps)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("case", choices=cases)
    parser.add_argument("source", type=Path)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--test", nargs="*", type=int, default=[], help="the test years")
    parser.add_argument("--options", type=Path, help="its extra_functionality, and line losses")
    parser.add_argument("--alone", action="store_true", help="run the one command alone")
    given = parser.parse_args()
    given.folder.mkdir(parents=True)
    compile_kernels()
    cases[given.case](given)


if __name__ == "__main__":
    main()
