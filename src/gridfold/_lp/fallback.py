"""Try one solver after another, each in a process of its own, until one has an answer."""

import time
from collections.abc import Callable, Iterator, Mapping
from typing import TypeVar

from gridfold._base.isolate import Crashed, isolated
from gridfold._base.log import logger

T = TypeVar("T")


def answers(
    attempts: Mapping[str, Callable[[], T]], seconds: float | None
) -> Iterator[tuple[str, T | None]]:
    """Each solver's name and answer, which is None after a crash. Stop at the first good one.

    Raises `TimeoutError` once all attempts together have taken `seconds`.
    """
    deadline = None if seconds is None else time.monotonic() + seconds
    for number, (name, attempt) in enumerate(attempts.items(), start=1):
        try:
            answer = isolated(attempt, None if deadline is None else deadline - time.monotonic())
            reason = "found no optimum"
        except Crashed as crash:
            answer, reason = None, f"crashed ({crash})"
        yield name, answer
        then = " Trying the next solver." if number < len(attempts) else ""
        logger.warning("%s %s.%s", name, reason, then)
