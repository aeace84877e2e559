"""Time a command, and find the most memory that all its processes hold at once."""

import resource
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil
from tabulate import tabulate


class Measured(NamedTuple):
    seconds: float
    cpu_seconds: float
    gigabytes: float
    """With shared pages counted once."""
    stopped: bool
    failed: bool
    largest: float
    """The GB of the largest single process."""


def _cpu_seconds() -> float:
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    return used.ru_utime + used.ru_stime


def _family(root: psutil.Process) -> list[psutil.Process]:
    with suppress(psutil.Error):
        return [root, *root.children(recursive=True)]
    return []


def _memory(root: psutil.Process) -> list[int]:
    sizes = [0]
    for process in _family(root):
        with suppress(psutil.Error):
            info = process.memory_full_info()
            sizes.append(getattr(info, "pss", info.rss))
    return sizes


def measure(arguments: list, folder: Path | None = None, limit: float | None = None) -> Measured:
    """Run `python *arguments`, and stop it after `limit` seconds."""
    started, before, peak, stopped = time.monotonic(), _cpu_seconds(), 0, False
    largest = 0
    process = psutil.Popen([sys.executable, *map(str, arguments)], cwd=folder)
    while process.poll() is None and not stopped:
        sampled = time.process_time()
        sizes = _memory(process)
        peak, largest = max(peak, sum(sizes)), max(largest, *sizes)
        with suppress(psutil.TimeoutExpired):
            # Reading a large process's memory is slow, and must not take its time away.
            process.wait(min(max(0.5, 100 * (time.process_time() - sampled)), 5))
        stopped = process.poll() is None and time.monotonic() - started > (limit or float("inf"))
    seconds = time.monotonic() - started
    for member in _family(process) if stopped else ():
        with suppress(psutil.Error):
            member.kill()
    failed = process.wait() != 0 and not stopped
    return Measured(seconds, _cpu_seconds() - before, peak / 1e9, stopped, failed, largest / 1e9)


def print_table(header: list[str], rows: list[list]) -> None:
    print(tabulate(rows, header, "github", disable_numparse=True), end="\n\n", flush=True)
