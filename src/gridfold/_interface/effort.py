"""Say what solving by hours will take, and how many processes that needs."""

import math
from collections.abc import Iterator

from gridfold._base.memory import free_gigabytes
from gridfold._config.solve import SolveSettings
from gridfold._system.years.year import LARGE_MODEL

LIBRARY_GIGABYTES = 0.6
"""What each process takes before it has read anything."""
MODEL_BYTES = 50
"""For each coefficient of a linopy model, in its matrix and in the way back from the LP."""
HEADROOM = 0.8
"""A machine is to be filled to this share, since the estimate is rough."""


def _duration(seconds: float) -> str:
    if seconds < 90:
        return f"{math.ceil(seconds)} s"
    return f"{seconds / 60:.0f} minutes" if seconds < 5400 else f"{seconds / 3600:.2g} hours"


def effort_lines(
    seconds: float, solver: float, models: float, years: int, settings: SolveSettings
) -> Iterator[str]:
    """`solver` and `models` are in GB. Any number of processes share the first, but a year's model
    is held by one. Large models wait in a file, and then take twice their size to fill in."""

    def of_each(processes: int) -> float:
        own = models * -(-years // processes) / years
        is_set_aside = own * 1e9 >= MODEL_BYTES * LARGE_MODEL
        both = max(solver / processes, 2 * own) if is_set_aside else solver / processes + own
        return LIBRARY_GIGABYTES + both

    count, free = settings.processes, settings.memory_limit or free_gigabytes()
    where = f"in each of the {count} processes" if count > 1 else "of memory"
    yield (
        f"Solving by hours takes about {_duration(seconds)} on one core, "
        f"and {of_each(count):.2g} GB {where}."
    )
    needed = next((n for n in range(1, 10_001) if of_each(n) <= HEADROOM * free), None)
    if needed == 1:
        yield f"One process is enough, since {free:.2g} GB are free."
    elif needed:
        yield (
            f"Only {free:.2g} GB are free. With as much on each machine, it needs "
            f"`solve.processes: {needed}` on {needed} of them."
        )
    else:
        yield f"Only {free:.2g} GB are free, and each process needs at least {of_each(10_000):.2g}."
