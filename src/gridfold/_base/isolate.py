"""Run native code in a child process, so that its crash or overrun does not end the study."""

import os
import signal
import sys
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from multiprocessing import Pipe
from multiprocessing.connection import Connection
from typing import TypeVar

from gridfold._base.shared import shared

T = TypeVar("T")


class Crashed(Exception):
    """The child process died, or the work raised."""


_own_end: float | None = None
"""In a child with a time limit: when it ends, on the clock of `time.monotonic`."""


def _end_by(deadline: float | None) -> None:
    """A child that is killed cannot kill its own children, so each sets itself an alarm."""
    global _own_end
    _own_end = min((end for end in (deadline, _own_end) if end is not None), default=None)
    if _own_end is not None:
        signal.signal(signal.SIGALRM, signal.SIG_DFL)
        signal.setitimer(signal.ITIMER_REAL, max(_own_end - time.monotonic(), 0.0) + 1.0)


def _send_result(
    work: Callable[[], object], deadline: float | None, pipe: Connection, far_end: Connection
) -> None:
    _end_by(deadline)
    # While this end is open here, sending to a parent that was killed would wait for ever.
    far_end.close()
    try:
        # HiGHS keeps its workers by thread, and those of the forked thread are gone.
        with ThreadPoolExecutor(1) as fresh:
            pipe.send((fresh.submit(work).result(), None))
    except Exception as error:
        pipe.send((None, f"{type(error).__name__}: {error}"))


def _flush() -> None:
    """A child must neither repeat what its parent has not yet written, nor lose its own lines."""
    for stream in (sys.stdout, sys.stderr):
        with suppress(AttributeError, OSError, ValueError):
            stream.flush()


@shared
def _no_warning_of_threads() -> warnings.catch_warnings:
    """Python warns of forking beside threads. The child takes none of their locks."""
    return warnings.catch_warnings(action="ignore", category=DeprecationWarning)


def _end(child: int) -> int | None:
    """Kill the child unless it has ended, and return its exit code if that can be had."""
    with suppress(ProcessLookupError, ChildProcessError):
        os.kill(child, signal.SIGKILL)
        return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    return None


def isolated(work: Callable[[], T], seconds: float | None = None) -> T:
    """Return `work()` from a forked child. Raise `Crashed`, or `TimeoutError` after `seconds`."""
    if not hasattr(os, "fork"):
        return work()
    receiver, sender = Pipe(duplex=False)
    deadline = None if seconds is None else time.monotonic() + seconds
    _flush()
    # A `multiprocessing.Process` cannot be started from the worker of a pool.
    with _no_warning_of_threads():
        child = os.fork()
    if not child:
        try:
            _send_result(work, deadline, sender, receiver)
            _flush()
        finally:
            os._exit(1)
    sender.close()
    try:
        if not receiver.poll(None if seconds is None else max(seconds, 0.0)):
            raise TimeoutError
        answer = receiver.recv()
    except EOFError:
        answer = None
    finally:
        code = _end(child)
        receiver.close()
    if answer is None:
        raise Crashed(f"the process ended with code {code}")
    result, error = answer
    if error is not None:
        raise Crashed(error)
    return result


def within(seconds: float | None, work: Callable[[], T]) -> T:
    """Return or raise what `work()` does, or raise `TimeoutError` after `seconds`."""
    if seconds is None:
        return work()

    def caught() -> T | Exception:
        try:
            return work()
        except Exception as error:
            return error

    if isinstance(result := isolated(caught, seconds), Exception):
        raise result
    return result
