"""The tutorials and the guides' scripts run as written, and print what their pages show.

Numbers may differ, since the tests use fewer hours and made-up downloads.
"""

import io
import re
import shlex
from contextlib import redirect_stdout

import numpy as np
import pandas as pd
import pytest

from gridfold._base.paths import workflow_root

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning")
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def plain(text):
    return " ".join(re.sub(r"\d[\d,]*(\.\d+)?(e[-+]\d+)?", "N", text).split())


def confirm(shown, output):
    for part in shown.split("...\n"):
        assert plain(part) in plain(output), output


@pytest.fixture
def follow(tmp_path, run, monkeypatch):
    """`study` names the file for the page's YAML, and `before_runs` may shrink it."""
    monkeypatch.chdir(tmp_path)

    def follow(page, study=None, before_runs=lambda: None, first_blocks=None):
        names, printed = {}, None
        blocks = BLOCK.findall((workflow_root() / "docs" / page).read_text("utf-8"))
        for language, text in blocks[:first_blocks]:
            if language == "text" and printed is not None:
                confirm(text, printed)
            printed = None
            if language == "yaml" and study:
                (tmp_path / study).write_text(text)
            elif language == "python":
                with redirect_stdout(io.StringIO()) as output:
                    exec(text, names)
                printed = output.getvalue()
            elif language == "console":
                command, shown = text.removeprefix("$ ").split("\n", 1)
                if " init " not in command:
                    before_runs()
                confirm(shown, run(tmp_path, *shlex.split(command)))
        return names

    return follow


@pytest.mark.first(0)
def test_a_first_plan(follow, tmp_path):
    def shrink():
        study = tmp_path / "demo/config.yaml"
        section = "scenarios: {train: 1, test: 2, hours: 72, evidence_years: 2}\n\n"
        study.write_text(re.sub(r"(?s)scenarios:.*?\n\n", section, study.read_text(), count=1))

    follow("first-plan.md", before_runs=shrink)
    assert "standard" in (tmp_path / "results/demo/report.html").read_text()


@pytest.mark.first(0)
def test_your_own_network_and_the_guides_that_go_on_from_it(follow):
    follow("own-network.md", "island.yaml")
    assert follow("optimize.md")["condition"] == "optimal"
    assert set(follow("alternatives.md")["found"].table["status"]) == {"certified"}


@pytest.mark.first(0)
def test_many_weather_years(follow, tmp_path):
    follow("own-network.md", "island.yaml", first_blocks=1)
    follow("weather-years.md", "years.yaml")
    results = tmp_path / "results/years"
    years = pd.read_csv(results / "years.csv", index_col="year")
    assert list(years["set"]) == ["train"] * 3 + ["test"] * 2
    assert years["sizing_share"].sum() == pytest.approx(1)
    assert "Year by year" in (results / "report.html").read_text()
    assert pd.read_csv(results / "sweep.csv")["cost"].is_monotonic_increasing


@pytest.mark.first(0)
def test_your_own_weather_and_load_files(follow, tmp_path):
    random, data = np.random.default_rng(0), tmp_path / "data"
    data.mkdir()
    for year in (2022, 2024):
        times = pd.date_range(
            f"{year}", f"{year + 1}", freq="h", inclusive="left", tz="Europe/Brussels"
        )
        load = (
            50_000 + 9_000 * np.sin(np.arange(len(times)) / 4) + random.normal(0, 900, len(times))
        )
        load[289] = 225_893 if year == 2022 else load[289]
        spans = times.strftime("%d.%m.%Y %H:%M") + " - " + times.shift(1).strftime("%d.%m.%Y %H:%M")
        table = pd.DataFrame(
            {"Time (CET/CEST)": spans, "Actual Total Load [MW] - France (FR)": load.round()}
        )
        table.to_csv(data / f"load-{year}.csv", index=False)
    times = pd.date_range("2019", periods=8760, freq="h", name="time")
    sun = np.maximum(-np.cos(times.hour * np.pi / 12), 0) * random.uniform(0.3, 0.9, 8760)
    for name, values in (("wind", random.beta(2, 4, 8760)), ("solar", sun)):
        pd.DataFrame({"electricity": np.round(values, 3)}, times).to_csv(data / f"{name}.csv")
    follow("own-data.md", "study.yaml")
