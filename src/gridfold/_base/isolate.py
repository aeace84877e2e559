"""Run native code in a child process, so that its crash or overrun does not end the study."""

import multiprocessing
import signal
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from multiprocessing.connection import Connection
from typing import TypeVar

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


def isolated(work: Callable[[], T], seconds: float | None = None) -> T:
    """Return `work()` from a forked child. Raise `Crashed`, or `TimeoutError` after `seconds`."""
    if "fork" not in multiprocessing.get_all_start_methods():
        return work()
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)
    deadline = None if seconds is None else time.monotonic() + seconds
    child = context.Process(target=_send_result, args=(work, deadline, sender, receiver))
    with warnings.catch_warnings():
        # Python warns of forking beside threads. The child takes none of their locks.
        warnings.simplefilter("ignore", DeprecationWarning)
        child.start()
    sender.close()
    try:
        if not receiver.poll(None if seconds is None else max(seconds, 0.0)):
            raise TimeoutError
        result, error = receiver.recv()
    except EOFError:
        child.join()
        raise Crashed(f"the process ended with code {child.exitcode}") from None
    finally:
        child.kill()
        child.join()
        receiver.close()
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
