"""One run of the page: `gridfold run`, and then a copy of its results for later comparison.

It is a process of its own, so it outlives the page and the server.
"""

import json
import shutil
import signal
import subprocess
import sys
from pathlib import Path

from gridfold._base.files import FORMAT_VERSION, atomic

KEPT = "summary.json", "capacities.csv", "validation/summary.json", "report.html"


def run(study: str, results: Path, folder: Path) -> None:
    stops: list[int] = []
    signal.signal(signal.SIGINT, lambda number, _: stops.append(number))
    failed = subprocess.call([sys.executable, "-P", "-m", "gridfold", "run", study])
    for name in () if failed else KEPT:
        if (results / name).exists():
            (folder / name).parent.mkdir(exist_ok=True)
            shutil.copyfile(results / name, folder / name)
    ending = ("stopped" if stops else "failed") if failed else "finished"
    with atomic(folder / "ending.json") as partial:
        partial.write_text(json.dumps({"format_version": FORMAT_VERSION, "state": ending}))


if __name__ == "__main__":
    run(sys.argv[1], Path(sys.argv[2]), Path(sys.argv[3]))
