"""Time `adaptive` against `direct`, both as whole Snakemake runs of `plan` in empty folders.

    python benchmarks/speed.py STUDY.yaml... [--cores 2] [--stop-at 30] [--set KEY=VALUE...]

`direct` is the hourly LP in PyPSA, in GW and million EUR, with HiGHS's HiPO and then its other
algorithms. It is stopped once it has had `--stop-at` times as long as `adaptive` took, which gives
an "at least" ratio. `--stop-at 0` leaves it out.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil


@dataclass(frozen=True)
class Run:
    seconds: float
    gigabytes: float
    """The most that all its processes held at one time, with shared pages counted once."""
    summary: dict

    def __str__(self) -> str:
        figures = {key: self.summary[key] for key in ("lower_bound", "cost")}
        money = ", ".join(f"{key} {value:.7e}" for key, value in figures.items() if value)
        gap = "" if self.summary["gap"] is None else f", gap {self.summary['gap']:.3%}"
        return (
            f"{self.summary['method']}: {self.summary['status']} after {self.summary['rounds']} "
            f"rounds, {self.seconds:.0f} s, {self.gigabytes:.2f} GB, {money or 'no plan'}{gap}"
        )


def memory(root: psutil.Process) -> int:
    total = 0
    with suppress(psutil.Error):
        for process in (root, *root.children(recursive=True)):
            info = process.memory_full_info()
            total += getattr(info, "pss", info.rss)
    return total


def plan(study: Path, cores: int, *settings: str) -> Run:
    command = [sys.executable, "-m", "gridfold", "run", study, "plan", "--cores", str(cores)]
    with tempfile.TemporaryDirectory() as folder:
        started, peak = time.monotonic(), 0
        process = psutil.Popen([*command, "--config", "name=timed", *settings], cwd=folder)
        while process.poll() is None:
            sampled = time.process_time()
            peak = max(peak, memory(process))
            with suppress(psutil.TimeoutExpired):
                # Reading a large process's memory is slow, and must not take its time away.
                process.wait(max(0.5, 100 * (time.process_time() - sampled)))
        seconds = time.monotonic() - started
        if process.returncode:
            raise subprocess.CalledProcessError(process.returncode, command)
        summary = json.loads(Path(folder, "results/timed/summary.json").read_text())
    return Run(seconds, peak / 1e9, summary)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("studies", nargs="+", type=Path)
    parser.add_argument("--cores", type=int, default=2)
    parser.add_argument("--stop-at", type=float, default=30)
    parser.add_argument("--set", nargs="+", default=[], help="changes to each study")
    options = parser.parse_args()
    for study in options.studies:
        common = (study.absolute(), options.cores, *options.set)
        fast = plan(*common, "solve.method=adaptive")
        print(f"{study.name}, {fast}", flush=True)
        if options.stop_at:
            limit = f"solve.time_limit={options.stop_at * fast.seconds:.0f}"
            slow = plan(*common, "solve.method=direct", limit)
            qualifier = "at least " if slow.summary["cost"] is None else ""
            print(f"{study.name}, {slow}")
            print(f"{study.name}, ratio: {qualifier}{slow.seconds / fast.seconds:.1f}", flush=True)


if __name__ == "__main__":
    main()
