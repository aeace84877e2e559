"""A server of the test's own on the loopback address, for a study in a temporary folder."""

import os
import signal
from contextlib import suppress

import pytest


@pytest.fixture
def serve(start):
    """Start `gridfold serve` for a study, and return the address that it prints."""
    started = []

    def serve(study):
        process = start(study.parent, "gridfold", "serve", study, "--port", "0", "--no-browser")
        started.append((process, study))
        return process.stdout.readline().removeprefix("Open ").strip()

    yield serve
    for process, study in started:
        process.kill()
        process.communicate()
        for run in study.parent.glob("results/.runs/*/*/"):
            with suppress(OSError):
                if not (run / "ending.json").exists():
                    os.killpg(int((run / "group").read_text()), signal.SIGKILL)
