"""Whole runs of large networks, beside those of an earlier commit.

    python benchmarks/releases.py FOLDER NETWORK.nc ... [--options sector.py] [--commit f383c56]

Each network is planned to 0.1 % by `gridfold run STUDY plan` on 2 cores. `--options` names a file
whose `extra_functionality` is added, with line losses. FOLDER keeps the results. A folder of
networks, named after their years, may stand for a NETWORK.
"""

import argparse
import json
import os
import subprocess
from pathlib import Path

from measure import measure, print_table
from years import files_in, run, verdict, with_options

from gridfold._base.paths import workflow_root

COMPILE = (
    "import sys, gridfold; "
    "gridfold.plan(sys.argv[1], {'scenarios': {'hours': 72}, 'solve': {'resolution': 'hours'}})"
)


def checked_out(commit: str, folder: Path) -> Path:
    folder.mkdir()
    files = subprocess.check_output(["git", "archive", commit], cwd=workflow_root())
    subprocess.run(["tar", "x"], input=files, cwd=folder, check=True)
    return folder


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("networks", nargs="+", type=Path)
    parser.add_argument("--options", type=Path)
    parser.add_argument("--commit")
    given, rows = parser.parse_args(), []
    (folder := given.folder.absolute()).mkdir(parents=True)
    sources = {"now": workflow_root()}
    if given.commit:
        sources[given.commit] = checked_out(given.commit, folder / given.commit)
    for file in given.networks:
        network = {"years": files_in(file)} if file.is_dir() else {"file": str(file.absolute())}
        network |= with_options(given.options)
        first = None
        for version, source in sources.items():
            os.environ["PYTHONPATH"], name = str(source / "src"), f"{file.stem}-{version}"
            measure(["-c", COMPILE, source / "config/starter.yaml"])
            whole = run(folder, name, {"network": network}, "plan")
            solve = json.loads((folder / "results" / name / "summary.json").read_text())["seconds"]
            first = first or whole.seconds
            figures = f"{solve:.0f}", f"{whole.seconds:.0f}", f"{whole.seconds / first:.1f}"
            rows.append(
                [file.stem, version, verdict(folder, name), *figures, f"{whole.gigabytes:.1f}"]
            )
            print(*rows[-1], flush=True)
    print_table(["Network", "Version", "Result", "Solve, s", "Whole run, s", "Ratio", "GB"], rows)


if __name__ == "__main__":
    main()
