"""The command, plain Snakemake, a module, a cluster executor, the wheel and the Python call."""

import sys
import zipfile
from pathlib import Path

import pypsa
import pytest
import xarray as xr

import gridfold
from gridfold._base.paths import workflow_root
from gridfold._config.load import load_study
from gridfold._interface.cli import main
from gridfold._runner.resources import needs

SNAKEMAKE = ("snakemake", "--snakefile", gridfold.SNAKEFILE, "--cores", "1")


def scenarios_of(folder, name):
    return xr.load_dataset(folder / "results" / name / "scenarios.nc")


@pytest.mark.first(0)
def test_two_studies_run_in_one_folder_at_once(tmp_path, write_study, start):
    first = write_study(tmp_path / "a", encoding="utf-16", name="première")
    second = write_study(tmp_path / "b")
    changes = ("--config", "name=second", "scenarios={hours: 24}")
    (tmp_path / "my env").symlink_to(sys.prefix)
    python = tmp_path / "my env" / Path(sys.executable).relative_to(sys.prefix)
    runs = [
        start(tmp_path, "gridfold", "run", first, "scenarios", python=python),
        start(tmp_path, *SNAKEMAKE, "scenarios", "--configfile", second, *changes),
    ]
    for process in runs:
        output, _ = process.communicate(timeout=600)
        assert process.returncode == 0, output
    assert scenarios_of(tmp_path, "première").sizes["hour"] == 96
    assert scenarios_of(tmp_path, "second").sizes["hour"] == 24
    assert list(scenarios_of(tmp_path, "second")["node"].values) == ["NO"]


def test_the_default_target_ends_with_both_reports(tmp_path, write_study, run):
    command = ("gridfold", "run", write_study(tmp_path), "--cores", "2")
    assert "Certified" in run(tmp_path, *command)
    results = tmp_path / "results" / "tiny"
    assert (results / "adequacy.csv").read_text().splitlines()[1].startswith("2021,train,")
    assert "Certified" in (results / "report.html").read_text("utf-8")
    run(tmp_path, *command, "--report", "workflow.html")
    assert "solve_round" in (tmp_path / "workflow.html").read_text("utf-8")


def test_snakemake_refuses_a_bad_study_in_one_line(tmp_path, write_study, run):
    study = write_study(tmp_path, solve={"gapp": 0.1})
    output = run(tmp_path, *SNAKEMAKE, "--configfile", study, succeeds=False)
    assert "solve.gapp: unknown key. Did you mean `gap`?" in output
    assert "Traceback" not in output
    assert not (tmp_path / "results").exists()


@pytest.mark.first(0)
def test_the_workflow_plans_as_a_module(tmp_path, write_study, run):
    write_study(tmp_path / "study")
    (tmp_path / "Snakefile").write_text(
        "import gridfold\n"
        "module planning:\n"
        "    snakefile: gridfold.SNAKEFILE\n"
        "    config: {'configfile': 'study/study.yaml', 'solve': {'whole_below': 4000}}\n"
        "    prefix: 'grid'\n"
        "use rule * from planning as planning_*\n"
        "rule mine:\n"
        "    input: 'grid/results/tiny/summary.json'\n"
        "    output: 'status.txt'\n"
        "    shell: 'grep status {input} > {output}'\n"
    )
    run(tmp_path, "snakemake", "status.txt", "--cores", "1", "--scheduler", "greedy")
    assert '"certified"' in (tmp_path / "status.txt").read_text()


@pytest.mark.first(0)
def test_jobs_reach_a_cluster_with_their_settings_and_resources(tmp_path, write_study, run):
    study = write_study(tmp_path / "mon étude")
    submit = tmp_path / "submit.sh"
    submit.write_text(f'echo "$1 $2" >> "{tmp_path}/asked"; bash "$3" >&2; echo $$\n')
    cluster = ["--executor", "cluster-generic", "--jobs", "1", "--cluster-generic-submit-cmd"]
    cluster += [f"bash {submit} {{resources.mem_mb}} {{resources.runtime}}"]
    cluster += ["--seconds-between-status-checks", "1"]
    run(tmp_path, "gridfold", "run", study, "scenarios", *cluster, "--config", "scenarios.hours=48")
    assert scenarios_of(tmp_path, "tiny").sizes["hour"] == 48
    (group,) = (tmp_path / "asked").read_text().splitlines()
    megabytes, minutes = map(int, group.split())
    assert 1000 < megabytes < 4000
    assert 10 < minutes < 60


def test_resources_grow_with_the_study_and_on_a_retry():
    starter = workflow_root() / "config" / "starter.yaml"
    small, large = (
        needs("round", load_study(starter, {"scenarios": {"train": n}})) for n in (1, 40)
    )
    assert large.mem_mb(None, 1) > 5 * small.mem_mb(None, 1)
    assert large.runtime(None, 1) > 5 * small.runtime(None, 1)
    assert small.mem_mb(None, 2) == 2 * small.mem_mb(None, 1)


def test_the_wheel_holds_the_workflow(tmp_path, run):
    run(workflow_root(), "hatchling", "build", "--target", "wheel", "--directory", tmp_path)
    site = tmp_path / "site"
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(site)
    env = {"PYTHONPATH": str(site)}
    run(tmp_path, "gridfold", "init", "demo", env=env)
    output = run(tmp_path, "gridfold", "run", "demo/config.yaml", "--dry-run", env=env)
    assert str(site / "gridfold" / "_workflow") in output
    assert "solve_round" in output
    scripts = {path.name for path in (workflow_root() / "scripts").glob("*.py")}
    assert {path.name for path in site.glob("gridfold/_workflow/scripts/*.py")} == scripts


def test_init_overwrites_no_study(tmp_path):
    main(["init", str(tmp_path / "2030")])
    assert load_study(tmp_path / "2030" / "config.yaml").name == "2030"
    with pytest.raises(SystemExit, match="exists already"):
        main(["init", str(tmp_path / "2030")])


def test_check_reads_the_data_and_writes_nothing(tmp_path, write_study, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    study = str(write_study(tmp_path))
    main(["check", study])
    assert "wind: 2021" in capsys.readouterr().out
    with pytest.raises(SystemExit, match="lacks the year 1999"):
        main(["check", study, "--config", "scenarios.train=[1999]"])
    assert {path.name for path in tmp_path.iterdir()} == {"study.yaml", "wind.csv"}


def test_one_call_plans_a_network_and_leaves_it_as_it_was():
    network = pypsa.Network()
    network.set_snapshots(range(2))
    network.add("Bus", "town")
    network.add("Load", "homes", bus="town", p_set=[4.0, 10.0])
    network.add(
        "Generator", "gas", bus="town", p_nom_extendable=True, capital_cost=7, marginal_cost=2
    )
    plan = gridfold.plan(network, {"solve": {"gap": 1e-4}})
    assert isinstance(plan, gridfold.Plan)
    assert plan.summary["status"] == "certified"
    assert plan.summary["cost"] == pytest.approx(10 * 7 + 14 * 2)
    assert plan.network.generators.p_nom_opt["gas"] == pytest.approx(10)
    assert network.generators.p_nom_opt["gas"] == 0
    with pytest.raises(gridfold.GridfoldError, match="nodes: unknown key"):
        gridfold.plan(network, {"nodes": ["a"]})
