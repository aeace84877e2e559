"""The study's lock, whole files, and tables that are safe to open."""

import csv
import errno
import fcntl
import os

import pandas as pd
import pytest

from gridfold import GridfoldError
from gridfold._base.files import atomic
from gridfold._base.tables import write_csv
from gridfold._runner.run import Run


def started(results):
    run = Run(results, results / "work")
    run.start()
    return run


def test_a_study_runs_only_once_at_a_time(tmp_path):
    first, other = started(tmp_path / "a"), started(tmp_path / "b")
    with pytest.raises(GridfoldError, match=f"in use by another run .process {os.getpid()}"):
        started(tmp_path / "a")
    first.succeed()
    other.fail()
    started(tmp_path / "a").succeed()


def test_a_stale_lock_says_which_file_to_delete(tmp_path, monkeypatch):
    def no_locks(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(fcntl, "flock", no_locks)
    killed = started(tmp_path)
    with pytest.raises(GridfoldError, match=f"delete {killed.lock} and repeat"):
        started(tmp_path)
    killed.lock.unlink()
    started(tmp_path).succeed()
    started(tmp_path).succeed()


def test_results_outlive_a_kill_and_then_a_failure(tmp_path):
    summary, litter = tmp_path / "summary.json", tmp_path / ".partial-1-summary.json"
    summary.write_text("earlier")
    killed = started(tmp_path)
    summary.unlink()
    litter.write_text("ha")
    killed._held.close()
    started(tmp_path).fail()
    assert summary.read_text() == "earlier"
    assert not litter.exists()


def test_a_full_disk_is_named_and_the_old_file_stays(tmp_path):
    path = tmp_path / "table.csv"
    path.write_text("old")
    with pytest.raises(GridfoldError, match="disk or the quota is full"), atomic(path) as partial:
        partial.write_text("ne")
        raise OSError(errno.ENOSPC, "No space left on device")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_names_stay_text_in_a_spreadsheet(tmp_path):
    names = ["=1+1", "+a", "-a", "@a", "\t=a", "NO", 'a,"b"\nc']
    values = [-1.5, float("nan"), 0, 0, 0, 0, 0]
    write_csv(pd.DataFrame({"=name": names, "value": values}), tmp_path / "table.csv")
    with open(tmp_path / "table.csv", newline="") as file:
        header, *rows = csv.reader(file)
    assert header == ["'=name", "value"]
    assert [row[0] for row in rows] == [f"'{name}" for name in names[:5]] + names[5:]
    assert [row[1] for row in rows[:2]] == ["-1.5", ""]
