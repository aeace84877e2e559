"""Changes to the whole process, which several threads may need at the same time."""

import os
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager

Change = Callable[[], AbstractContextManager]


def shared(change: Change) -> Change:
    """Let the first thread that enters make the change, and the last that leaves undo it.

    If each did both, the second would save the first one's change, and restore that for good.
    """
    lock, stack, users = threading.Lock(), ExitStack(), 0
    if hasattr(os, "register_at_fork"):
        # A child would wait for ever on a lock that another of its parent's threads holds.
        os.register_at_fork(
            before=lock.acquire, after_in_parent=lock.release, after_in_child=lock.release
        )

    @contextmanager
    def entered() -> Iterator[None]:
        nonlocal users
        with lock:
            if not users:
                stack.enter_context(change())
            users += 1
        try:
            yield
        finally:
            with lock:
                users -= 1
                if not users:
                    stack.close()

    return entered
