"""Import the libraries once, and fork a job for each script that Snakemake sends.

A request is a script's path, with a pipe. The job writes its process number to it, in
`PID_BYTES` bytes, and then its exit status.
"""

import gc
import os
import runpy
import signal
import socket
import sys
import traceback
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from select import select
from typing import NoReturn

PID_BYTES = 8

EARLY = ("snakemake.iocontainers", "snakemake.logging", "xarray", "netCDF4", "dask.array")
"""What the first jobs need. They need not wait for the rest."""
LATE = (
    "gridfold._system.prepare",
    "gridfold._weather.scenarios",
    "gridfold._runner.rounds",
    "gridfold._methods.adaptive.method",
    "gridfold._plan.solve",
)


def _exit_status(script: str) -> int:
    """Run the script as `python script` would."""
    try:
        runpy.run_path(script, run_name="__main__")
    except SystemExit as stop:
        if stop.code is None or isinstance(stop.code, int):
            return stop.code or 0
        print(stop.code, file=sys.stderr)
        return 1
    except BaseException:
        traceback.print_exc()
        return 1
    return 0


def _be_job(script: str, pipe: int) -> NoReturn:
    status, unshared = 1, [pipe]
    try:
        # The pipe must close when this process dies, even if a solver that it forked lives on.
        os.register_at_fork(after_in_child=lambda: os.close(unshared.pop()) if unshared else None)
        signal.signal(signal.SIGINT, signal.default_int_handler)
        with suppress(OSError):
            Path("/proc/self/comm").write_text(Path(script).stem.rpartition(".")[2])
        os.write(pipe, os.getpid().to_bytes(PID_BYTES))
        status = _exit_status(script)
        sys.stdout.flush()
        sys.stderr.flush()
        os.write(pipe, str(status).encode())
    finally:
        os._exit(status)


def _load_solver() -> None:
    """Numba and the compiled kernels load while the system is being built."""
    with suppress(Exception):
        import_module("gridfold._methods.adaptive.hours.step")
        import_module("gridfold._solver.compile").load_if_compiled()
    gc.freeze()


def _serve_one(requests: socket.socket) -> None:
    script, pipes, *_ = socket.recv_fds(requests, 2**16, 1)
    with suppress(ChildProcessError):
        while os.waitpid(-1, os.WNOHANG if script else 0)[0]:
            pass
    if not script:
        os._exit(0)
    if os.fork() == 0:
        requests.close()
        _be_job(os.fsdecode(script), pipes[0])
    os.close(pipes[0])
    if script.endswith(b"build_system.py"):
        _load_solver()


def serve(requests: socket.socket) -> None:
    """Serve until Snakemake closes its end, or dies."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    for modules in (EARLY, LATE):
        # The collector would walk the growing heap many times, and find nothing.
        gc.disable()
        for module in modules:
            # A job that needs the module says what is wrong with it.
            with suppress(Exception):
                import_module(module)
        gc.freeze()
        gc.enable()
        while select([requests], [], [], 0)[0]:
            _serve_one(requests)
    while True:
        _serve_one(requests)


if __name__ == "__main__":
    serve(socket.socket(fileno=int(sys.argv[1])))
