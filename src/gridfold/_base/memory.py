"""How much memory this process may still take."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

_GROUPS = Path("/sys/fs/cgroup")
_MEMBERSHIP = Path("/proc/self/cgroup")
_VERSION_1 = "memory.limit_in_bytes", "memory.usage_in_bytes", "total_"
_VERSION_2 = "memory.max", "memory.current", ""


def _used(folder: Path, usage: str, prefix: str) -> int:
    """Return the bytes of all the group's processes, less the cache of files, which yields."""
    try:
        counts = dict(map(str.split, (folder / "memory.stat").read_text().splitlines()))
        cache = sum(int(counts.get(f"{prefix}{kind}_file", 0)) for kind in ("active", "inactive"))
        return int((folder / usage).read_text()) - cache
    except (OSError, ValueError):
        return psutil.Process().memory_info().rss


def _free_in_groups() -> Iterator[int]:
    """Containers and cluster jobs are held to a control group's limit, whatever the machine has."""
    with suppress(OSError):
        for line in _MEMBERSHIP.read_text().splitlines():
            _, controller, name = line.split(":", 2)
            limit, usage, prefix = _VERSION_1 if controller else _VERSION_2
            own = Path(name.lstrip("/"))
            for folder in (_GROUPS / controller / part for part in (own, *own.parents)):
                with suppress(OSError, ValueError):
                    yield int((folder / limit).read_text()) - _used(folder, usage, prefix)


def free_gigabytes() -> float:
    return max(min([psutil.virtual_memory().available, *_free_in_groups()]), 0) / 1e9
