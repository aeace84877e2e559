"""Time and memory of validating the default study, and what each part of the policy is worth.

    python benchmarks/validation.py FOLDER [--policies]

The plan is made in FOLDER first, and is not timed. Each row is then one run of the target
`validate` on 2 cores, with the sampling of its years. Memory is that of all its processes at once.
"""

import argparse
import json
import shutil
import sys
from pathlib import Path

from measure import measure, print_table

from gridfold._base.paths import workflow_root
from gridfold._base.pickles import load
from gridfold._config.load import load_study
from gridfold._config.validation import OperationSettings
from gridfold._validation.fixed_plan import ELECTRICITY
from gridfold._validation.tables import in_words
from gridfold._validation.years import operate_training_years, operate_years, sampled_years

STUDY = workflow_root() / "config" / "config.yaml"
TEST_YEARS = (25, 50, 100)
POLICIES = {
    "Loss alone (eq. 9)": {"reward_weight": 0, "reserve_weight": 0},
    "Reward alone": {"loss_weight": 0, "reserve_weight": 0},
    "Loss and reward": {"reserve_weight": 0},
    "`loss_weight: 0`": {"loss_weight": 0},
    "Default": {},
    "`loss_weight: 8`": {"loss_weight": 8},
    "`look_ahead: 48`": {"look_ahead": 48},
    "Full foresight": {"foresight": True},
}
TIGHT = "scenarios.train=2", "demand.margin=0"
"""A plan with nothing to spare shows what a policy is worth."""


def run(folder, target, *changes):
    command = ["-m", "gridfold", "run", STUDY, target, "--cores", "2"]
    changes = (*TIGHT, *changes)
    measured = measure([*command, "--config", *changes], folder)
    if measured.failed:
        sys.exit(f"The target {target} failed.")
    return measured


def timing(folder, results):
    lines, baseline = [], None
    for years in TEST_YEARS:
        shutil.rmtree(results / "work" / "validation", ignore_errors=True)
        seconds, cpu, gigabytes, *_ = run(folder, "validate", f"scenarios.test={years}")
        baseline = baseline or seconds
        summary = json.loads((results / "validation" / "summary.json").read_text())
        lole = in_words(summary["sets"]["test"]["lole_hours"], "h")
        cells = [f"{seconds:.0f}", f"{seconds / baseline:.1f}", f"{cpu:.0f}", f"{gigabytes:.2f}"]
        lines.append([years, *cells, lole])
    print_table(["Test years", "Seconds", "Ratio", "CPU seconds", "GB", "LOLE"], lines)


def policies(results):
    fixed_plan, problem = (
        load(results / "work" / "validation" / f"{name}.pickle")
        for name in ("fixed_plan", "training")
    )
    unseen = list(sampled_years(results / "weather" / "joint.npz", 0, "tune", range(2), 8760))
    rows = []
    for name, changes in POLICIES.items():
        settings = OperationSettings(**changes)
        found = operate_training_years(fixed_plan, problem, settings)
        found += operate_years(fixed_plan, load_study(STUDY), unseen, 2, settings)
        cells = [
            f"{sum((one.foresight or {}).values()) / 1e6:.1f} TWh"
            if settings.foresight
            else f"{one.unserved / 1e6:.1f} TWh, {one.loss(ELECTRICITY).hours:.0f} h"
            for one in found
        ]
        rows.append([name, *cells])
    years = [f"{kind} year {n}" for kind in ("Training", "Unseen") for n in (1, 2)]
    print_table(["Policy", *years], rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--policies", action="store_true")
    arguments = parser.parse_args()
    folder, results = arguments.folder, arguments.folder / "results" / "default"
    folder.mkdir(parents=True, exist_ok=True)
    if arguments.policies:
        run(folder, "validate")
        return policies(results)
    run(folder, "plan")
    return timing(folder, results)


if __name__ == "__main__":
    main()
