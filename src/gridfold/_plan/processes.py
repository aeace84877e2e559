"""Run a call on the ranks of an MPI job, and pass on its progress, its result and its faults."""

import importlib.util
import json
import logging
import os
import shlex
import shutil
import subprocess
import sys
import tempfile
import threading
import traceback
import warnings
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

from gridfold._base.errors import GridfoldError
from gridfold._base.log import logger
from gridfold._base.pickles import load, save
from gridfold._config.solve import LAUNCHER
from gridfold._lp.ranks import Ranks
from gridfold._system.load import quiet_pypsa

T = TypeVar("T")

LAST_LINES = 12
"""So many of the launcher's own lines are shown if the job fails without a word."""
STOP_SECONDS = 3.0
_MARK = "gridfold says "
_RANK = f"import sys, {__name__} as own; own.be_rank(sys.argv[1])"
_RESUMES = "The same command resumes from the last saved iterate, on any number of processes."


class RankHasEnded(Exception):
    """A rank other than 0 has done its part, and has no result."""


def require_mpi(launcher: str = LAUNCHER) -> list[str]:
    """Return the launcher's command. The one beside this Python fits the MPI that pip installed."""
    program, *options = shlex.split(launcher)
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", "")])
    found = shutil.which(program, path=path)
    if not (found and importlib.util.find_spec("mpi4py")):
        raise GridfoldError(
            f"solve.processes: more than 1 needs mpi4py and the program `{program}`. Install "
            "gridfold with its extra `mpi`, or set `solve.processes: 1`."
        )
    return [found, *options]


@contextmanager
def _started(command: list[str]) -> Iterator[subprocess.Popen]:
    # The ranks must go through sets in one order. They end once their standard input is closed.
    job = subprocess.Popen(
        command,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        errors="replace",
        env=os.environ | {"PYTHONHASHSEED": "0"},
    )
    with job:
        try:
            yield job
        finally:
            for stop in (job.terminate, job.kill):
                stop()
                with suppress(subprocess.TimeoutExpired):
                    job.wait(STOP_SECONDS)


def on_ranks(call: Callable[[Ranks], T], count: int, launcher: str, beside: Path | None) -> T:
    """Return what `call` gives on rank 0. All ranks must be able to reach the folder `beside`,
    or else the present one.
    """
    command, said = require_mpi(launcher), deque[str](maxlen=LAST_LINES)
    with tempfile.TemporaryDirectory(prefix=".ranks-", dir=beside or ".") as name:
        save((call, count), (folder := Path(name).absolute()) / "call")
        own = [sys.executable, "-P", "-c", _RANK, str(folder)]
        with _started([*command, "-n", str(count), *own]) as job:
            for line in job.stdout or ():
                if line.startswith(_MARK):
                    logger.log(*json.loads(line.removeprefix(_MARK)))
                elif line.strip(" =\n"):
                    said.append(line)
            job.wait()
        if faults := sorted(folder.glob("fault-*"), key=lambda file: file.stat().st_mtime_ns):
            raise load(faults[0])
        if (folder / "result").exists():
            return load(folder / "result")
    raise GridfoldError(
        f"one of the {count} processes was killed, perhaps for lack of memory, or did not start. "
        f"{_RESUMES}\n`{launcher}` said:\n{''.join(said).rstrip()}"
    )


class _ToLauncher(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        print(_MARK + json.dumps([record.levelno, record.getMessage()]), flush=True)


def _fault(error: BaseException, rank: int) -> BaseException:
    """Return what the caller is to raise."""
    if isinstance(error, MemoryError):
        return GridfoldError(f"process {rank} has run out of memory. {_RESUMES}")
    if isinstance(error, GridfoldError | OSError | KeyboardInterrupt):
        return error
    return RuntimeError(f"Process {rank} has failed:\n{''.join(traceback.format_exception(error))}")


def be_rank(folder_name: str) -> None:
    """The launcher starts this once for each rank."""
    from gridfold._lp.mpi import World

    folder = Path(folder_name)

    def end_with_caller() -> None:
        while os.read(0, 1):
            pass
        os._exit(1)

    def warn(message: Warning | str, *_: Any, **__: Any) -> None:
        logger.warning("warning: %s", message)

    ranks, warnings.showwarning, logger.propagate = World(), warn, False
    logger.setLevel(logging.INFO)
    logger.addHandler(logging.NullHandler() if ranks.rank else _ToLauncher())
    if ranks.rank == 0:
        threading.Thread(target=end_with_caller, daemon=True).start()
    try:
        call, count = load(folder / "call")
        if ranks.size != count:
            raise GridfoldError(
                f"solve.processes: the launcher has started an MPI job of {ranks.size}, and not of "
                f"{count}. It must belong to the MPI library that mpi4py uses."
            )
        with suppress(RankHasEnded), quiet_pypsa():
            save(call(ranks), folder / "result")
        ranks.barrier()
    except BaseException as error:
        with suppress(Exception):
            save(_fault(error, ranks.rank), folder / f"fault-{ranks.rank}")
        ranks.abort()
