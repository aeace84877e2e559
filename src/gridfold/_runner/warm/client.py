"""Snakemake's side: hand the workflow's own scripts to the server in place of a new Python."""

import atexit
import os
import socket
import subprocess
import sys
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

import psutil
from snakemake.benchmark import BenchmarkRecord, benchmarked
from snakemake.script import PythonScript

from gridfold._base.log import logger
from gridfold._base.paths import workflow_root
from gridfold._runner.warm.server import PID_BYTES

SWITCH = "GRIDFOLD_FRESH_JOBS"
"""Set this variable to start every job as a new Python."""
FRESH_RULES = {"solve_direct", "measure_method"}
"""The one may use threaded linear algebra, and the other measures its own process."""

_THREAD_VARIABLES = [f"{name}_NUM_THREADS" for name in ("OMP", "OPENBLAS", "MKL", "NUMEXPR")]
_OWN_SURROUNDINGS = ("conda_env", "container_img", "env_modules", "shadow_dir")


class Server:
    def __init__(self, python: str) -> None:
        self._requests, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
        with theirs:
            self._process = subprocess.Popen(
                [python, "-P", "-m", "gridfold._runner.warm.server", str(theirs.fileno())],
                pass_fds=[theirs.fileno()],
                env=os.environ | dict.fromkeys(_THREAD_VARIABLES, "1"),
            )

    def run(self, script: str, benchmark: BenchmarkRecord | None = None) -> bool:
        """Run a script to its end. False if the server is gone and has not started it."""
        reading, writing = os.pipe()
        with suppress(OSError):
            socket.send_fds(self._requests, [os.fsencode(script)], [writing])
        os.close(writing)
        with open(reading, "rb") as pipe:
            if not (process := pipe.read(PID_BYTES)):
                return False
            with ExitStack() as watch:
                # A job may have ended before it can be watched.
                with suppress(psutil.NoSuchProcess):
                    if benchmark is not None:
                        watch.enter_context(benchmarked(int.from_bytes(process), benchmark))
                status = pipe.read()
        if not status:
            logger.warning("gridfold: a job was killed, perhaps for lack of memory.")
        if status != b"0":
            raise subprocess.CalledProcessError(int(status or 1), script)
        return True

    def stop(self) -> None:
        self._requests.close()
        try:
            self._process.wait(0.2)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()


def start_jobs_warm(python: str) -> None:
    """From now on, fork this run's jobs. Only on Linux is it safe to fork these libraries."""
    if sys.platform != "linux" or os.environ.get(SWITCH):
        return
    server, start_fresh = Server(python), PythonScript.execute_script
    scripts = (workflow_root() / "scripts").resolve()

    def execute_script(job: Any, fname: str, edit: bool = False) -> None:
        is_plain = (
            job.is_local
            and Path(job.local_path).resolve().parent == scripts
            and job.rulename not in FRESH_RULES
            and not any(getattr(job, name) for name in _OWN_SURROUNDINGS)
        )
        if not (is_plain and server.run(fname, job.bench_record)):
            start_fresh(job, fname, edit)

    # Snakemake has no setting for how a script starts.
    PythonScript.execute_script = execute_script  # type: ignore[method-assign,assignment]
    atexit.register(server.stop)
