"""How much memory this process may still take."""

from contextlib import suppress
from pathlib import Path

import psutil

_GROUPS = Path("/sys/fs/cgroup")


def _group_limits() -> list[int]:
    """Containers and cluster jobs are held to a control group's limit, whatever the machine has."""
    limits = []
    with suppress(OSError):
        for line in Path("/proc/self/cgroup").read_text().splitlines():
            _, controller, name = line.split(":", 2)
            file = "memory.limit_in_bytes" if controller else "memory.max"
            own = Path(name.lstrip("/"))
            for folder in (own, *own.parents):
                with suppress(OSError, ValueError):
                    limits.append(int((_GROUPS / controller / folder / file).read_text()))
    return limits


def free_gigabytes() -> float:
    used = psutil.Process().memory_info().rss
    return (
        min([psutil.virtual_memory().available, *(limit - used for limit in _group_limits())]) / 1e9
    )
