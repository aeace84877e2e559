"""Run native code in a child process, so that its crash or overrun does not end the study."""

import multiprocessing
import warnings
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from multiprocessing.connection import Connection
from typing import TypeVar

T = TypeVar("T")


class Crashed(Exception):
    """The child process died, or the work raised."""


def _send_result(work: Callable[[], object], pipe: Connection, far_end: Connection) -> None:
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
    child = context.Process(target=_send_result, args=(work, sender, receiver))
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
