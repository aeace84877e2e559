"""Reading a study: what is taken as meant, and how each kind of fault is named."""

import textwrap
from pathlib import Path

import numpy as np
import pytest

from gridfold import GridfoldError
from gridfold._config.document import parse
from gridfold._config.load import load_study
from gridfold._config.sources import command_line_sources, module_sources

STUDY = """\
name: north
nodes: [NO, SE]
history:
  wind: data/wind.csv
  load: data/load.csv
demand:
  electricity: load
technologies:
  wind:
    kind: variable
    profile: wind
    capital_cost: 1e5
  electrolyser:
    kind: electrolyser
    efficiency: 0.6
    capital_cost: {NO: 5, SE: 6}
lines:
  - {from: NO, to: SE, capacity: 10}
solve:
  gap: 0.01
"""


@pytest.fixture
def write(tmp_path):
    def write(text=STUDY, name="study.yaml", encoding="utf-8"):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_text(textwrap.dedent(text), encoding=encoding)
        return path

    return write


def refusal(*sources):
    with pytest.raises(GridfoldError) as caught:
        load_study(sources)
    return str(caught.value)


def test_yaml_scalars_are_read_as_a_planner_means_them():
    text = "[NO, no, off, on, y, 010, 12:30, 2020-01-01, 1e6, 1_000, -.5, true, null, 2030]"
    expected = ["NO", "no", "off", "on", "y", "010", "12:30", "2020-01-01", 1e6, 1000, -0.5]
    assert parse(text, "x", ".").values == [*expected, True, None, 2030]


def test_anchors_and_merges_work():
    values = parse("a: &base {x: 1, y: 2}\nb: {<<: *base, y: 3}", "x", ".").values
    assert values["b"] == {"x": 1, "y": 3}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_any_encoding(write, encoding):
    study = load_study(write(STUDY.replace("north", "région été"), encoding=encoding))
    assert (study.name, study.nodes) == ("région été", ["NO", "SE"])


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("solve:", "solver:", ["line 19: solver: unknown key", "Did you mean `solve`?"]),
        ("cost: 1e5", "cots: 1e5", ["line 12: technologies.wind.capital_cots", "`capital_cost`?"]),
        ("1e5", "-3", ["line 12: technologies.wind.capital_cost", "-3", "0"]),
        ("1e5", "cheap", ["line 12: technologies.wind.capital_cost", "cheap", "number"]),
        ("1e5", ".nan", ["line 12: technologies.wind.capital_cost", "finite"]),
        ("SE: 6", "SE: -6", ["line 16: technologies.electrolyser.capital_cost.SE", "-6"]),
        ("0.6", "1.2", ["line 15: technologies.electrolyser.efficiency", "1.2", "equal to 1"]),
        ("variable", "varible", ["line 9: technologies.wind", "varible", "variable"]),
        ("    profile: wind\n", "", ["line 9: technologies.wind.profile", "required"]),
        ("profile: wind", "profile: wnd", ["no series `wnd`", "Did you mean `wind`?"]),
        ("to: SE", "to: FI", ["line 18: lines[0].to", "FI"]),
        ("gap: 0.01", "gap: 1%", ["line 20: solve.gap", '"1%"', "a number"]),
        ("gap: 0.01", "method: drect", ["line 20: solve.method", "drect", "'direct'"]),
        ("gap: 0.01", "gap: 0.01\n  gap: 0.02", ["line 21", "`gap` is already on line 20"]),
        ("[NO, SE]", "[NO, SE", ["not valid YAML", "line 2"]),
        ("  gap", "\tgap", ["line 20: not valid YAML"]),
        ("1e5", "!!python/name:os.getcwd ''", ["line 12: not valid YAML"]),
        ("name: north", "network: study.yaml", ["line 1: network", "`nodes`", "`technologies`"]),
        ("name: north", "network: absent.nc", ["line 1: network"]),
    ],
)
def test_a_fault_is_named_once_with_its_place(write, old, new, expected):
    path = write(STUDY.replace(old, new))
    message = refusal(path)
    assert message.startswith(str(path))
    assert len(message.splitlines()) == 1
    assert [part for part in expected if part not in message] == []


@pytest.mark.parametrize(
    "name", ["..", "../x", "/tmp/x", "a/b", "a\\b", "{x}", "", "x" * 61, "a\n"]
)
def test_a_name_cannot_leave_results(write, name):
    assert "cannot name a folder" in refusal(write(), {"name": name})


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("", "a study is a mapping"),
        ("- a", "a study is a mapping"),
        ("name: x", "nodes"),
        ("a: " + "[" * 30 + "]" * 30, "more than 20 levels"),
        ("a: " + "[" * 3000 + "]" * 3000, "more than 20 levels"),
        ("a: &a [*a]", "more than 20 levels"),
        (
            "a0: &a0 1\n" + "".join(f"a{i + 1}: &a{i + 1} [{f'*a{i},' * 9}]\n" for i in range(9)),
            "more than 500,000 values",
        ),
    ],
    ids=range(7),
)
def test_files_that_are_no_study(write, text, expected):
    assert expected in refusal(write(text))


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"nodes": [f"n{i}" for i in range(501)]}, "nodes: there are 501, and the limit is 500"),
        ({"scenarios": {"train": 201}}, "scenarios.train: there are 201 years"),
        ({"scenarios": {"hours": 8761}}, "scenarios.hours: got 8761"),
        (
            {"scenarios": {"test": 1500}, "pathway": {"years": list(range(2030, 2070))}},
            "the limit is 1,000,000,000",
        ),
    ],
)
def test_a_study_beyond_the_limits_is_refused(write, changes, expected):
    assert expected in refusal(write(), changes)


def test_paths_start_from_the_file_that_holds_them(write, tmp_path):
    changes = write("history: {load: data/wind.csv}\nsolve: {method: direct}", "other/more.yaml")
    study = load_study([write(), changes])
    assert Path(study.history["wind"].file) == tmp_path / "data/wind.csv"
    assert Path(study.history["load"].file) == tmp_path / "other/data/wind.csv"
    assert (study.solve.method, study.solve.gap) == ("direct", 0.01)


def test_entries_change_nested_keys_and_null_removes(write):
    entries = ["solve={max_rounds: 3}", "solve.gap=2e-3", "technologies.electrolyser=null"]
    study = load_study(command_line_sources([write()], entries))
    assert (study.solve.gap, study.solve.max_rounds) == (0.002, 3)
    assert list(study.technologies) == ["wind"]


def test_a_fault_in_an_entry_names_the_entry(write):
    message = refusal(*command_line_sources([write()], ["solve={gap: 2}"]))
    assert message.startswith("--config solve: solve.gap: got 2")


def test_the_default_study_is_used_only_when_none_is_named(write):
    assert load_study(command_line_sources([], ["name=other"])).history == "synthetic"
    for sources in (
        command_line_sources([write()], []),
        command_line_sources([], [f"configfile={write()}"]),
        module_sources({"configfile": write()}),
    ):
        study = load_study(sources)
        assert study.nodes == ["NO", "SE"]
        assert (study.pipelines, study.demand.hydrogen) == ([], None)


def test_python_values_are_accepted(write):
    changes = {"scenarios": {"source": "history", "train": range(2010, 2012), "seed": np.int64(3)}}
    scenarios = load_study(write(), changes).scenarios
    assert (scenarios.train, scenarios.seed) == ([2010, 2011], 3)


def test_the_reference_cases_load(shared):
    for case in sorted((shared / "cases").glob("*.yaml")):
        assert load_study(case).name == case.stem
