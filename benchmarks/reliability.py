"""LOLE and cost of the default study, planned on 2 years and planned to a target of 3 hours.

    python benchmarks/reliability.py FOLDER

One run of the target `reliability` in FOLDER gives both. Its first step is the plan on 2 years,
and that step's pool had no part in it. A run that was stopped resumes.
"""

import argparse
import json
import sys
from pathlib import Path

from measure import measure, print_table

from gridfold._base.paths import workflow_root
from gridfold._base.pickles import load
from gridfold._validation.tables import in_words, set_summary

CHANGES = ["reliability.lole=3", "reliability.add=4", "reliability.max_steps=8"]
CHANGES += ["scenarios.train=2", "demand.margin=0"]


def row(step, kind):
    fixed_plan = load(step / "fixed_plan.pickle")
    findings = [found for file in sorted(step.glob(f"{kind}-*.pickle")) for found in load(file)]
    years = set_summary(findings, fixed_plan, 0.95)
    return [
        len(fixed_plan.probability),
        f"{len(findings)} {kind}",
        years["demand_met"],
        in_words(years["lole_hours"], "h"),
        in_words(years["shortfall_hours"], "h"),
        f"{years['eens_mwh']['mean'] / 1e3:,.0f}",
        f"{fixed_plan.planned_cost / 1e9:.1f}",
        f"{years['operated_cost']['mean'] / 1e9:.1f}",
    ]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    folder.mkdir(parents=True, exist_ok=True)
    study = workflow_root() / "config" / "config.yaml"
    command = ["gridfold", "run", study, "reliability", "--cores", "2", "--config", *CHANGES]
    if (run := measure(["-m", *command], folder)).failed:
        sys.exit("The target reliability failed.")

    results = folder / "results" / "default"
    last = json.loads((results / "reliability" / "summary.json").read_text())["steps"]
    header = ["Training years", "Measured in", "Demand met", "LOLE", "Hours with any shortfall"]
    header += ["EENS, GWh", "Planned, bn EUR", "Operated, bn EUR"]
    steps = [*((step, "pool") for step in range(1, last + 1)), (last, "fresh")]
    print_table(header, [row(results / "work/reliability" / str(n), kind) for n, kind in steps])
    print(f"{run.seconds:.0f} s, {run.gigabytes:.2f} GB")


if __name__ == "__main__":
    main()
