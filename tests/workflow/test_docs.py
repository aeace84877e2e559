"""The commands and examples in the docs work. Those that solve at length are dry runs."""

import re
import shlex
import shutil

import pytest

import gridfold
from gridfold._base.paths import workflow_root
from gridfold._config.document import parse
from gridfold._config.load import read_documents
from gridfold._config.variants import load_variants
from gridfold._interface.cli import main

ROOT = workflow_root()
PAGES = [page for page in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))) if page.exists()]


def blocks(pages, language):
    pattern = re.compile(rf"^```{language}\n(.*?)^```", re.MULTILINE | re.DOTALL)
    return [block for page in pages for block in pattern.findall(page.read_text("utf-8"))]


def commands():
    """Each distinct call of gridfold or Snakemake in the shell blocks."""
    text = "".join(blocks(PAGES, "(?:sh|bash)")).replace("\\\n", " ")
    calls = re.findall(r"^(?:\$ )?(?:\.venv/bin/)?((?:gridfold|snakemake) .*)", text, re.MULTILINE)
    return list(dict.fromkeys(shlex.join(shlex.split(call, comments=True)) for call in calls))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """What a user of the docs has: the checkout's examples, and a starter study in `demo`."""
    folder = tmp_path_factory.mktemp("docs")
    for name in ("config", "workflow"):
        shutil.copytree(ROOT / name, folder / name)
    main(["init", str(folder / "demo")])
    return folder


@pytest.mark.parametrize("command", commands())
@pytest.mark.first(4)
def test_command(command, folder, run, monkeypatch, tmp_path):
    program, *arguments = shlex.split(command)
    starts_afresh = arguments[0] == "init"
    monkeypatch.chdir(tmp_path if starts_afresh else folder)
    if missing := [a for a in arguments if a.endswith(".yaml") and not (folder / a).exists()]:
        pytest.skip(f"{missing[0]} is the reader's own file")
    if "--report" in arguments:
        pytest.skip("Snakemake's report has no dry run. test_ways_to_run.py makes it after a run")
    if program == "snakemake":
        run(folder, program, "--dry-run", "--snakefile", gridfold.SNAKEFILE, *arguments)
    elif arguments[0] == "run":
        run(folder, program, *arguments, "--dry-run")
    else:
        main(arguments)


def test_python_example(folder, monkeypatch, capsys):
    monkeypatch.chdir(folder)
    (example,) = blocks([ROOT / "docs/install.md"], "python")
    exec(example, {})
    assert capsys.readouterr().out.startswith("certified")


def test_module_example(folder, run):
    (example,) = blocks([ROOT / "docs/install.md"], "python3")
    (folder / "mine.smk").write_text(example)
    output = run(folder, "snakemake", "--snakefile", "mine.smk", "--dry-run")
    assert "planning_solve_round" in output


def test_sweep_examples():
    examples = [parse(text, "example", ".") for text in blocks([ROOT / "docs/sweeps.md"], "yaml")]
    study = read_documents(ROOT / "config/sweep.yaml", {"sweep": None})
    assert [len(load_variants([*study, example])) for example in examples] == [10, 3]
