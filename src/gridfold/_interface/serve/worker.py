"""A process of its own for the work that reads data, so that a huge file cannot end the server.

It stays, since importing PyPSA takes seconds. It ends once its parent closes the pipe or dies.
"""

import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from gridfold._base.errors import GridfoldError

MOST_SECONDS = 900

T = TypeVar("T")


class Worker:
    def __init__(self, folder: Path) -> None:
        self._folder, self._busy = folder, threading.Lock()
        self._process: subprocess.Popen | None = None

    def call(self, function: Callable[..., T], *arguments: Any) -> T:
        """Call a module's function there. Its `GridfoldError` is raised here."""
        with self._busy:
            if self._process is None or self._process.poll() is not None:
                command = [sys.executable, "-P", "-m", __name__]
                pipes: dict = dict.fromkeys(("stdin", "stdout"), subprocess.PIPE)
                self._process = subprocess.Popen(
                    command, cwd=self._folder, stderr=subprocess.DEVNULL, **pipes
                )
            process, watch = self._process, threading.Timer(MOST_SECONDS, self._process.kill)
            assert process.stdin and process.stdout
            watch.start()
            try:
                process.stdin.write(pickle.dumps((function, arguments)))
                process.stdin.flush()
                result, fault = pickle.load(process.stdout)
            except (OSError, EOFError, pickle.UnpicklingError):
                process.kill()
                process.wait()
                result, fault = None, "The data could not be read. `gridfold check` may say why."
            finally:
                watch.cancel()
        if fault:
            raise GridfoldError(fault)
        return result


def _serve() -> None:
    # Whatever a library prints must not get into the answers.
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    while sys.stdin.buffer.peek(1):  # type: ignore[union-attr]
        function, arguments = pickle.load(sys.stdin.buffer)
        answer: tuple[Any, str | None]
        try:
            answer = function(*arguments), None
        except GridfoldError as error:
            answer = None, str(error)
        answers.write(pickle.dumps(answer))
        answers.flush()


if __name__ == "__main__":
    _serve()
