"""Braces in a user's paths, which Snakemake would take for wildcards.

The study of `promises/test_results.py` runs to its end in such a folder.
"""

from pathlib import Path

import pytest
import yaml

from gridfold._base.errors import GridfoldError
from gridfold._config.load import load_study, read_entry
from gridfold._interface.cli import snakemake_command
from gridfold._runner.rule_inputs import as_input


def test_each_file_of_a_study_may_lie_in_a_folder_with_braces(tmp_path, write_study, run):
    folder = tmp_path / "{project} {0}"
    study = write_study(
        folder,
        costs={"table": "{costs}.csv"},
        scenarios={"train": 1, "hours": 24},
        validation={"capacities": "{plan}.csv"},
        reliability={"lole": 3},
        sweep={"variants": [{"reliability": None, "scenarios.seed": 2}]},
    )
    (folder / "{costs}.csv").touch()
    (folder / "{plan}.csv").touch()
    output = run(folder, "gridfold", "run", study, "validate", "reliability", "sweep", "--dry-run")
    for rule in ("read_history", "prepare_trial", "plan_step", "solve_variant"):
        assert rule in output


def test_a_network_may_have_braces_in_its_path(tmp_path, run):
    (tmp_path / "{grid}.nc").touch()
    (tmp_path / "study.yaml").write_text('network: "{grid}.nc"\nsweep: {grid: {solve.gap: [0.1]}}')
    output = run(tmp_path, "gridfold", "run", "study.yaml", "plan", "sweep", "--dry-run")
    for rule in ("build_system", "solve_variant"):
        assert rule in output


def test_a_link_is_older_than_any_result_and_goes_with_its_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    file = tmp_path / "{a}.csv"
    file.write_text("mine")
    link = Path(as_input(file))
    assert (link.read_text(), link.lstat().st_mtime) == ("mine", 0)
    file.unlink()
    assert not Path(as_input(file)).is_symlink()
    assert as_input("plain.csv") == "plain.csv"


@pytest.mark.parametrize("path", ["data/{a}/costs.csv", "{a}/costs.csv", "a, [b]/costs.csv"])
def test_a_path_on_the_command_line_reaches_the_workflow_whole(
    tmp_path, monkeypatch, write_study, path
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / path).parent.mkdir(parents=True)
    (tmp_path / path).touch()
    command = snakemake_command(write_study(tmp_path), [f"costs.table={path}"], [], slurm=False)
    entry = command[command.index("--config") + 1]
    assert read_entry(entry).values == {"costs": {"table": path}}
    assert yaml.safe_load(entry.partition("=")[2]) == {"table": path}


@pytest.mark.parametrize("line", ["network: {a}/grid.nc", "history: {wind: data/{a}/wind.csv}"])
def test_a_path_with_braces_and_no_quotes_is_explained(tmp_path, line):
    (tmp_path / "study.yaml").write_text(line)
    with pytest.raises(GridfoldError, match=r"line 1: .*Put a path with braces in quotes"):
        load_study(tmp_path / "study.yaml")
