"""The runs of a study. All that is known of one is in its folder, so a reload loses nothing."""

import fcntl
import json
import os
import re
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any

from gridfold._base.errors import GridfoldError
from gridfold._base.files import require_format
from gridfold._config.load import read_document
from gridfold._interface.serve.job import copy_beside
from gridfold._interface.serve.study_file import StudyFile

PATIENCE = 8.0
"""Seconds for a run to end by itself after Stop."""
MOST_LINES = 200

_NUMBER = r"(-?[\d.]+(?:e[-+]\d+)?)"
_ROUND = re.compile(rf"Round \d+: lower bound (?:{_NUMBER} EUR|none yet), cost (?:{_NUMBER} EUR)?")
_ITERATION = re.compile(rf"  Iteration \d+: cost {_NUMBER} EUR, gap about {_NUMBER}%")
_ROUTINE = "Using workflow", "Complete log", "Round ", " ", "["


def _bounds(lines: list[str]) -> list[dict[str, Any]]:
    """Within a solve by hours, both are the method's own estimates."""
    points = []
    for line in lines:
        if found := _ROUND.match(line):
            lower, cost = (text and float(text) for text in found.groups())
            points.append({"lower": lower, "cost": cost, "is_proven": True})
        elif found := _ITERATION.match(line):
            cost, gap = map(float, found.groups())
            points.append({"lower": cost - abs(cost) * gap / 100, "cost": cost, "is_proven": False})
    return points


def read_json(path: Path) -> dict[str, Any] | None:
    if not path.exists():
        return None
    content = json.loads(path.read_text(encoding="utf-8"))
    require_format(content.get("format_version"), path)
    return content


def _test_years(folder: Path) -> dict[str, int] | None:
    """Count the years that had no part in the plan, and those in which it fell short."""
    validation, reliability = (
        read_json(folder / name / "summary.json") or {} for name in ("validation", "reliability")
    )
    tested = validation["sets"].get("test") if validation.get("plan") == "study" else None
    sets = list(filter(None, [tested, reliability.get("fresh")]))
    count, met = (sum(own[key] for own in sets) for key in ("scenarios", "demand_met"))
    return {"count": count, "failed": count - met} if count else None


class Runs:
    def __init__(self, study: StudyFile) -> None:
        self.study, self._starting = study, threading.Lock()
        self.root = study.folder / "results" / ".runs" / study.path.name

    def numbers(self) -> list[int]:
        return sorted(
            int(log.parent.name)
            for log in self.root.glob("*/log.txt")
            if log.parent.name.isdecimal()
        )

    def folder(self, number: int) -> Path:
        if number not in self.numbers():
            raise GridfoldError(f"There is no run {number}.")
        return self.root / str(number)

    def _is_running(self, number: int) -> bool:
        """Its processes hold a lock on its log for as long as any of them lives."""
        with (self.folder(number) / "log.txt").open() as log:
            try:
                fcntl.flock(log, fcntl.LOCK_SH | fcntl.LOCK_NB)
            except BlockingIOError:
                return True
        return False

    def start(self) -> int:
        """Run a copy of the study as it is saved, which later saves do not reach."""
        with self._starting:
            numbers, study = self.numbers(), self.study
            if numbers and self._is_running(numbers[-1]):
                raise GridfoldError(f"Run {numbers[-1]} is under way. Wait for it, or stop it.")
            copy = copy_beside(study.path)
            if faults := study.faults(read_document(copy).values):
                copy.unlink()
                raise GridfoldError("\n".join(line for _, line in faults))
            number = max(numbers, default=0) + 1
            (folder := self.root / str(number)).mkdir(parents=True, exist_ok=True)
            (folder / "study.yaml").write_bytes(copy.read_bytes())
            command = [sys.executable, "-P", "-m", "gridfold._interface.serve.job"]
            with (folder / "log.new").open("w") as log:
                fcntl.flock(log, fcntl.LOCK_EX)
                process = subprocess.Popen(
                    [*command, copy, folder],
                    cwd=study.folder,
                    stdin=subprocess.DEVNULL,
                    stdout=log,
                    stderr=log,
                    start_new_session=True,
                )
            (folder / "group").write_text(str(process.pid))
            (folder / "log.new").rename(folder / "log.txt")
            threading.Thread(target=process.wait, daemon=True).start()
            return number

    def stop(self, number: int) -> None:
        """As Ctrl+C would. The next run resumes from what is done."""
        group, deadline = (
            int((self.folder(number) / "group").read_text()),
            time.monotonic() + PATIENCE,
        )
        with suppress(ProcessLookupError):
            if self._is_running(number):
                os.killpg(group, signal.SIGINT)
            while self._is_running(number):
                if time.monotonic() > deadline:
                    return os.killpg(group, signal.SIGKILL)
                time.sleep(0.1)

    def files(self, number: int) -> list[str]:
        """Return the paths within a run's folder of all that it hands over."""
        folder = self.folder(number)
        found = (file.relative_to(folder) for file in folder.rglob("*") if file.is_file())
        return [
            path.as_posix()
            for path in sorted(found, key=lambda path: (len(path.parts), path))
            if path.name not in ("ending.json", "group") and not path.name.startswith(".")
        ]

    def _log(self, number: int) -> str:
        return (self.folder(number) / "log.txt").read_text(encoding="utf-8", errors="replace")

    def _reason(self, number: int) -> str:
        text = self._log(number)
        said = r"^gridfold: (?!warning)(.*?)(?=^Error in |^Complete log|\Z)"
        return found[1].strip() if (found := re.search(said, text, re.M | re.S)) else text[-1500:]

    def brief(self, number: int) -> dict[str, Any]:
        folder, is_running = self.folder(number), self._is_running(number)
        ending = read_json(folder / "ending.json") or {}
        state = "running" if is_running else ending.get("state", "stopped")
        started = datetime.fromtimestamp((folder / "study.yaml").stat().st_mtime)
        is_finished = state == "finished"
        return {
            "number": number,
            "state": state,
            "started": f"{started:%Y-%m-%d %H:%M}",
            "summary": read_json(folder / "summary.json") if is_finished else None,
            "test_years": _test_years(folder) if is_finished else None,
            "fault": self._reason(number) if state == "failed" else None,
        }

    def progress(self, number: int) -> dict[str, Any]:
        brief, lines = self.brief(number), self._log(number).splitlines()
        stages = [line for line in lines if line and not line.startswith(_ROUTINE)]
        return brief | {
            "stage": stages[-1] if stages else "Starting",
            "bounds": _bounds(lines),
            "log": "\n".join(lines[-MOST_LINES:]),
            "folder": str(self.folder(number)),
            "files": self.files(number) if brief["summary"] else [],
        }
