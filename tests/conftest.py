"""Tiny studies, and commands run as a user would run them."""

import gc
import os
import subprocess
import sys
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

os.environ["PYPSA_GENERAL__ALLOW_NETWORK_REQUESTS"] = "false"

SHARED = Path(__file__).resolve().parents[2] / "shared"

# PyPSA and xarray make many small objects, and the collector would walk them all the time.
gc.set_threshold(100_000)

TINY = {
    "name": "tiny",
    "nodes": ["NO"],
    "history": {"wind": "wind.csv"},
    "scenarios": {"source": "history", "train": [2021], "hours": 96},
    "demand": {"electricity": 100},
    "technologies": {
        "wind": {"kind": "variable", "profile": "wind", "capital_cost": 100_000},
        "battery": {"kind": "battery", "hours": 8, "efficiency": 0.9, "capital_cost": 60_000},
    },
    "solve": {"gap": 0.01, "whole_below": 0},
}


@pytest.fixture(scope="session")
def write_study():
    """Write a study of one node and four days, with its data, and return its path."""

    def write(folder, encoding="utf-8", **changes):
        folder.mkdir(parents=True, exist_ok=True)
        hours = np.arange(96)
        wind = 0.4 + 0.25 * np.sin(hours / 3) + 0.1 * np.cos(hours / 11)
        times = pd.date_range("2021-01-01", periods=len(hours), freq="h", name="time")
        pd.DataFrame({"NO": wind.round(4)}, times).to_csv(folder / "wind.csv")
        text = yaml.safe_dump(TINY | changes, allow_unicode=True, sort_keys=False)
        (folder / "study.yaml").write_text(text.replace("'NO'", "NO"), encoding=encoding)
        return folder / "study.yaml"

    return write


@pytest.fixture(scope="session")
def start():
    """Start `python -m <arguments>` in a process group of its own, with its output merged."""

    def start(folder, *arguments, python=sys.executable, **options):
        path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
        return subprocess.Popen(
            [python, "-m", *map(str, arguments)],
            cwd=folder,
            env=os.environ | {"PATH": path} | options.pop("env", {}),
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            start_new_session=True,
            **options,
        )

    return start


@pytest.fixture(scope="session")
def run(start):
    """Run it to its end, and return what it printed."""

    def run(folder, *arguments, succeeds=True, **options):
        process = start(folder, *arguments, **options)
        output, _ = process.communicate(timeout=900)
        assert (process.returncode == 0) == succeeds, output
        return output

    return run


@pytest.fixture(scope="session")
def shared():
    if not SHARED.is_dir():
        pytest.skip("the reference cases and real data (../shared) are absent")
    return SHARED


def pytest_addoption(parser):
    parser.addoption("--thorough", action="store_true", help="run every case of the slow tests")
    parser.addoption(
        "--only-slow", action="store_true", help="run only the cases that a plain run leaves out"
    )


def pytest_configure(config):
    if config.getoption("thorough") and config.getoption("only_slow"):
        raise pytest.UsageError("--thorough runs every case, and --only-slow some. Give only one.")


def pytest_collection_modifyitems(config, items):
    """Of a test marked `first(count)`, the cases after the first `count` are the slow ones."""
    if config.getoption("thorough"):
        return
    seen, quick, slow = Counter(), [], []
    for item in items:
        if mark := item.get_closest_marker("first"):
            seen[item.function] += 1
        is_slow = mark and seen[item.function] > mark.args[0]
        (slow if is_slow else quick).append(item)
    items[:], left_out = (slow, quick) if config.getoption("only_slow") else (quick, slow)
    config.hook.pytest_deselected(items=left_out)
