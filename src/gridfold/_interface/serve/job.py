"""One run of the page: `gridfold run`, and then a copy of its results for later comparison.

It is a process of its own, so it outlives the page and the server.
"""

import json
import signal
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from gridfold._base.files import FORMAT_VERSION, atomic, link
from gridfold._config.load import load_study
from gridfold._config.study import Study

_KEPT = ".csv", ".json", ".html", ".nc"


def copy_beside(study: Path) -> Path:
    """Copy a study's file within its folder, from which its paths start."""
    with atomic(copy := study.with_name(f".running-{study.name}")) as partial:
        partial.write_bytes(study.read_bytes())
    return copy


def _results(study: Study, results: Path) -> Iterator[Path]:
    """Yield this run's files, and not those of a target that only an earlier run had."""
    has = {
        "work": False,
        "scenarios": False,
        "sweep": study.sweep,
        "alternatives": study.alternatives,
        "reliability": study.reliability,
        "compare": "compare" in study.model_fields_set,
        "years": study.has_network_years,
        "model": study.own_model and not study.has_network_years,
        "weather": study.network is None and study.scenarios.source == "sampled",
        "data_quality": study.network is None or study.history,
    }
    for entry in (entry for entry in results.iterdir() if has.get(entry.stem, True)):
        yield from (file for file in (entry, *entry.rglob("*")) if file.suffix in _KEPT)


def run(copy: Path, folder: Path) -> None:
    stops: list[int] = []
    signal.signal(signal.SIGINT, lambda number, _: stops.append(number))
    study = load_study(copy)
    results = Path("results", study.name)
    failed = subprocess.call([sys.executable, "-P", "-m", "gridfold", "run", copy])
    for file in () if failed else _results(study, results):
        link(file, folder / file.relative_to(results))
    copy.unlink(missing_ok=True)
    ending = ("stopped" if stops else "failed") if failed else "finished"
    with atomic(folder / "ending.json") as partial:
        partial.write_text(json.dumps({"format_version": FORMAT_VERSION, "state": ending}))


if __name__ == "__main__":
    run(Path(sys.argv[1]), Path(sys.argv[2]))
