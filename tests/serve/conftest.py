"""A server of the test's own on the loopback address, for a study in a temporary folder."""

import os
import shutil
import signal
from contextlib import suppress

import pytest
from playwright.sync_api import expect, sync_playwright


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


@pytest.fixture(scope="module")
def browser():
    if not (program := shutil.which("chromium")):
        pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture
def page(browser):
    context, errors = browser.new_context(), []
    page = context.new_page()
    page.on("pageerror", lambda error: errors.append(error))
    expect.set_options(timeout=90_000)
    yield page
    context.close()
    assert errors == []
