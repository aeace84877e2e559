"""How a study's plan fares in unseen years at several seeds, and how long its whole run takes.

python benchmarks/first_plan.py FOLDER [STUDY.yaml] [--seeds 0 1 2] [--config KEY=VALUE ...]
"""

import argparse
import json
import sys
import tempfile
from pathlib import Path

from measure import measure, print_table

from gridfold._base.paths import workflow_root
from gridfold._validation.tables import in_words


def row(study, seed, changes, folder):
    command = ["-m", "gridfold", "run", study.resolve(), "--cores", "2", "--config", "name=first"]
    if (run := measure([*command, f"scenarios.seed={seed}", *changes], folder)).failed:
        sys.exit(f"The run at seed {seed} failed.")
    plan, validation = (
        json.loads((folder / "results/first" / name).read_text())
        for name in ("summary.json", "validation/summary.json")
    )
    test = validation["sets"]["test"]
    met = f"{test['demand_met']} of {test['scenarios']}"
    hours = [in_words(test[key], "h") for key in ("lole_hours", "shortfall_hours")]
    return [seed, f"{plan['cost'] / 1e9:.1f}", met, *hours, f"{run.seconds:.0f}"]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument(
        "study", nargs="?", type=Path, default=workflow_root() / "config/config.yaml"
    )
    parser.add_argument("--seeds", nargs="+", type=int, default=[0, 1, 2])
    parser.add_argument("--config", nargs="*", default=[])
    options = parser.parse_args()
    options.folder.mkdir(parents=True, exist_ok=True)
    rows = [
        row(options.study, seed, options.config, Path(tempfile.mkdtemp(dir=options.folder)))
        for seed in options.seeds
    ]
    print_table(["Seed", "Cost, bn EUR", "Demand met in", "LOLE", "Any shortfall", "Wall, s"], rows)


if __name__ == "__main__":
    main()
