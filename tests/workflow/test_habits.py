"""Layers, logging and logs: what others who build on gridfold expect."""

import logging
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import gridfold
from gridfold._base.paths import workflow_root

ROOT = workflow_root()


def test_an_import_against_the_layers_fails_the_lint(tmp_path):
    package = tmp_path / "gridfold"
    shutil.copytree(ROOT / "src/gridfold", package, ignore=shutil.ignore_patterns("__pycache__"))
    (package / "_dispatch" / "upward.py").write_text("import gridfold._validation.years\n")
    lint = [Path(sys.executable).with_name("lint-imports"), "--config", ROOT / "pyproject.toml"]
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    done = subprocess.run(lint, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.returncode == 1
    assert "gridfold._dispatch.upward -> gridfold._validation.years" in done.stdout


@pytest.mark.parametrize(("level", "speaks"), [(logging.INFO, True), (logging.ERROR, False)])
def test_a_caller_can_silence_the_progress(level, speaks, tmp_path, write_study, caplog, capfd):
    logger = logging.getLogger("gridfold")
    logger.setLevel(level)
    try:
        gridfold.plan(write_study(tmp_path))
    finally:
        logger.setLevel(logging.NOTSET)
    assert ("Round 1" in caplog.text) == speaks
    assert capfd.readouterr() == ("", "")


def test_every_rule_with_a_script_has_a_log():
    rules = "".join(file.read_text() for file in (ROOT / "workflow/rules").glob("*.smk"))
    bodies = re.findall(r"^( *)(?:rule|checkpoint) (\w+):\n((?:\1 .*\n)+)", rules, re.MULTILINE)
    scripts = {name: body for _, name, body in bodies if " script:" in body}
    assert len(scripts) > 20
    assert [name for name, body in scripts.items() if " log:" not in body] == []


@pytest.mark.first(0)
def test_jobs_leave_their_progress_their_fault_and_their_time(tmp_path, write_study, run):
    run(tmp_path, "gridfold", "run", write_study(tmp_path), "plan")
    work = tmp_path / "results/tiny/work"
    assert "Certified" in (work / "logs/write_plan.log").read_text()
    header, figures = (work / "benchmarks/solve_round-1.tsv").read_text().splitlines()
    assert float(dict(zip(header.split("\t"), figures.split("\t"), strict=True))["max_rss"]) > 0

    (tmp_path / "wind.csv").write_text("time,NO\n")
    run(tmp_path, "gridfold", "run", "study.yaml", "plan", succeeds=False)
    assert "wind.csv" in (work / "logs/read_history.log").read_text()
