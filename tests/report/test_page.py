"""What the report says, how large it gets, and how a browser draws it."""

import html
import json
import os
import re
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from playwright.sync_api import expect, sync_playwright
from small_systems import small_network, thermal

from gridfold._base.pickles import load
from gridfold._config.load import load_study
from gridfold._methods.rounds.state import Status
from gridfold._report.adequacy import Adequacy
from gridfold._report.answer import reliability_notice
from gridfold._report.chart import grouped
from gridfold._report.plot_data import plot_data_of
from gridfold._report.plots import plan_charts
from gridfold._report.provenance import as_yaml, provenance, resolved
from gridfold._report.report import render

CONFIGS = sorted((Path(__file__).parents[2] / "config").glob("*.yaml"))


def words(page):
    return html.unescape(page.partition('<script id="chart-data"')[0])


def adequacy(plan="study"):
    estimate = {"mean": 4.5, "low": 1.0, "high": 12.0}
    measures = ["lole_hours", "eens_mwh", "hydrogen_lole_hours", "hydrogen_eens_kg"]
    years = dict.fromkeys([*measures, "shortfall_hours", "operated_cost"], estimate)
    years |= {"scenarios": 2, "demand_met": 1, "storage_restored": 2}
    summary = {"plan": plan, "look_ahead": 24, "hours": 48, "confidence": 0.95}
    rows = {"scenario": ["a", "b"], "set": "test", "shortfall_hours": ["0", "9"]}
    rows |= dict.fromkeys(["unserved_mwh", "unserved_hydrogen_kg", "unserved_other_mwh"], "0")
    event = {"scenario": "b", "period": "", "carrier": "electricity", "start": "2001-01-02 03:00"}
    event |= {"nodes": "<b>x</b>", "hours": "9", "unserved": "1500", "unit": "MWh"}
    return Adequacy(summary | {"sets": {"test": years}}, pd.DataFrame(rows), pd.DataFrame([event]))


def test_it_opens_with_the_answer(page):
    answer = words(page("one_node", adequacy())).partition("</section>")[0]
    for part in (
        "Certified",
        "1,450 EUR",
        "36.2 EUR",
        "1 of 2",
        "4.5 h in 48 hours (1 to 12,",
        "20 MW",
    ):
        assert part in answer
    assert "A note of the method." in answer
    assert "Synthetic" not in answer


def test_banner_and_table_tell_one_story_under_a_reliability_target(page):
    fared = adequacy()
    test = fared.summary["sets"]["test"]
    none = {"mean": 0.0, "low": None, "high": None}
    fresh = test | {"scenarios": 4, "demand_met": 3}
    test |= {"scenarios": 4, "demand_met": 4, "shortfall_hours": none}
    target = {"target": 3, "target_met": False, "lole": fresh["shortfall_hours"], "steps": 2}
    fared = replace(fared, reliability=target | {"fresh": fresh})
    notice = reliability_notice(fared, {"reliability": {"lole": 3}})
    assert notice.title == "The plan misses its fresh years."
    assert "in none of 4 test years. It falls short in 1 of 4 fresh years" in notice.text
    assert fared.overview().header[1:] == ["Test years", "Fresh years"]
    assert fared.overview().rows[0][1:] == ["4 of 4", "3 of 4"]
    assert "met all demand: 4 test and 3 fresh years" in words(page("one_node", fared))


def test_one_test_year_is_spoken_of_as_one(page):
    fared = adequacy()
    fared.summary["sets"]["test"] |= {"scenarios": 1, "demand_met": 1}
    said = words(page("one_node", fared))
    assert "It is never short in its 1 test year." in said
    assert "in 1 test year that it was not made for, the plan met all demand." in said


def test_intervals_are_announced_only_where_there_are_some():
    fared = adequacy()
    assert "confidence intervals" in fared.overview().note
    fared.summary["sets"]["test"]["lole_hours"].update(low=None, high=None)
    assert "confidence intervals" not in fared.overview().note


@pytest.mark.first(0)
def test_a_solve_by_hours_shows_its_iterations_and_a_sweep_its_variants(tmp_path, write_study, run):
    sweep = {"grid": {"technologies.wind.capital_cost": [50_000, 100_000]}}
    study = write_study(tmp_path, solve={"resolution": "hours"}, sweep=sweep)
    run(tmp_path, "gridfold", "run", study, "report")
    results = tmp_path / "results/tiny"
    (count,) = pd.read_csv(results / "convergence.csv")["solver_iterations"]
    gaps, costs = load(results / "work/charts.pickle")[1]["convergence"].views[""]
    assert list(gaps.x) == list(costs.x) == list(range(1, count + 1))
    assert gaps.traces[0].values[0] > 10 and gaps.traces[0].values[-1] < 1e-3
    text = words((results / "report.html").read_text())
    assert f"after {count} iterations" in text
    assert "capital_cost = 50000" in text and 'data-chart="sweep_cost"' in text


def test_a_brought_plans_test_years_are_not_credited_to_the_studys(page):
    text = words(page("one_node", adequacy("brought")))
    assert "Not tested" in text
    assert "not of the plan above" in text


@pytest.mark.parametrize(
    ("ending", "said"),
    [
        ({"bound_share": 0.9, "status": Status.ROUND_LIMIT}, "save at most 145 EUR, or 10 %"),
        ({"bound_share": None, "status": Status.HALTED}, "proves no lower bound"),
        ({"has_dispatch": False, "status": Status.TIME_LIMIT}, "found no plan that is known"),
        ({"bound_share": 1.5}, "failed the independent check"),
    ],
)
def test_an_uncertified_plan_says_so(page, ending, said):
    text = words(page("one_node", **ending))
    assert "Not certified" in text
    assert said in text
    assert not re.search(r"\bnan\b", text)


def test_the_size_is_bounded_with_many_nodes_and_scenarios(case):
    """Noise stands in for a dispatch, since nothing takes more room."""
    names = [f"zone {k}" for k in range(30)]
    plants = {f"plant {k}": thermal(capital_cost=1) for k in range(5)}
    settings = {"nodes": names, "demand": {"electricity": 1}, "technologies": plants}
    network = small_network(settings, weights=[1] * 4, hours=8760)
    noise = np.random.default_rng(0).normal(size=(8760, len(network.generators)))
    network.generators_t["p"] = pd.DataFrame(noise, network.snapshots, network.generators.index)
    plan = case("one_node")[0]
    plot_data = plot_data_of(network, plan.summary, plan.convergence)
    assert 3 < len(plot_data.dispatch) < 3 + 30
    assert len(render(plot_data, plan_charts(plot_data), {"name": "large"}).encode()) < 9e6


@pytest.mark.parametrize("config", CONFIGS, ids=lambda path: path.stem)
def test_the_resolved_config_gives_the_same_study(config):
    study = load_study(config)
    settings = resolved(study)
    assert load_study(yaml.safe_load(as_yaml(settings))).model_dump() == study.model_dump()
    assert provenance(settings)["seeds"]["scenarios.seed"] == study.scenarios.seed


def test_an_address_loses_its_secrets(case):
    _, plot_data, charts = case("one_node")
    settings = {"name": "x", "history": {"url": "https://me:hidden@example.org/a.csv?key=hidden"}}
    text = words(render(plot_data, charts, settings)).partition("</style>")[2]
    assert "https://example.org/a.csv" in text
    assert "hidden" not in text


@pytest.fixture
def browse(tmp_path):
    """Open a page with no network. Returns the document as drawn, and the console's lines."""
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None:
        pytest.skip("Chromium is not on PATH")

    def browse(page):
        (tmp_path / "report.html").write_text(page, encoding="utf-8")
        flags = [
            *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
            *("--disable-background-networking", "--disable-component-update"),
            "--host-resolver-rules=MAP * ~NOTFOUND",
            f"--user-data-dir={tmp_path / 'profile'}",
            *("--enable-logging=stderr", "--virtual-time-budget=30000", "--dump-dom"),
            *(["--no-sandbox"] if os.geteuid() == 0 else []),
        ]
        command = [program, *flags, (tmp_path / "report.html").as_uri()]
        done = subprocess.run(command, capture_output=True, text=True, timeout=300, check=True)
        return done.stdout, [line for line in done.stderr.splitlines() if "CONSOLE" in line]

    return browse


def test_the_browser_reports_an_error(browse):
    assert "missing" in "".join(browse("<script>missing()</script>")[1])


@pytest.mark.parametrize("name", ["grid", "pathway", "thirty_nodes"])
@pytest.mark.first(1)
def test_a_browser_draws_every_chart(page, browse, name):
    source = page(name, adequacy())
    document, console = browse(source)
    assert console == []
    assert '<body data-ready="true">' in document
    charts = json.loads(re.search(r'id="chart-data"[^>]*>(.*?)</script>', source)[1])["charts"]
    figures = dict(re.findall(r'<figure data-chart="(\w+)">(.*?)</figure>', document, re.DOTALL))
    assert set(figures) == set(charts) >= {"network", "dispatch", "prices", "adequacy"}
    for chart, figure in figures.items():
        plots = figure.split("js-plotly-plot")[1:]
        assert len(plots) == len(charts[chart][0]["panels"]), chart
        for plot in plots:
            assert re.search(r'class="trace (bars|scatter).*?<path[^>]* d="M', plot), chart
    if name == "grid":
        for chart in ("network", "capacities", "energy_balance"):
            assert ">&lt;b&gt;x&lt;/b&gt;</text>" in figures[chart]
        assert ">&lt;i&gt;tank&lt;/i&gt;</text>" in figures["capacities"]
        assert "<td>&lt;b&gt;x&lt;/b&gt;</td>" in document
        assert "Synthetic weather" in document


ZOOM = """<script>(async () => {
  const pause = () => new Promise((resume) => setTimeout(resume, 300));
  while (!document.body.dataset.ready) await pause();
  const figure = document.querySelector("[data-chart=dispatch]");
  const plots = () => [...figure.querySelectorAll(".plot")];
  const time = (text) => Date.parse(text.replace(" ", "T").padEnd(16, "T00:00") + "Z");
  const span = ({ layout }) => (time(layout.xaxis.range[1]) - time(layout.xaxis.range[0])) / 36e5;
  const seen = [span(plots()[0])];
  figure.querySelectorAll("button")[1].click();
  await pause();
  seen.push(span(plots()[0]));
  await Plotly.relayout(plots()[0], { "xaxis.range": ["2019-03-02 06:00", "2019-03-03 06:00"] });
  await pause();
  seen.push(span(plots()[1]));
  Object.assign(figure.querySelector("select"), { selectedIndex: 1 }).onchange();
  await pause();
  document.title = JSON.stringify([...seen, plots().length]);
})()</script></body>"""


def test_the_dispatch_zooms_and_offers_each_node(page, browse):
    before, _, after = page("foreign").rpartition("</body>")
    document, console = browse(before + ZOOM + after)
    assert console == []
    # From the first to the last of 56 and of 72 snapshots, then a day, then a node's one panel.
    assert json.loads(re.search("<title>(.*?)</title>", document)[1]) == [165, 213, 24, 1]


FAULTS = """() => {
  const boxes = [...document.querySelectorAll("[data-chart=network] .textpoint text")]
    .filter((text) => text.style.visibility !== "hidden" && text.textContent)
    .map((text) => text.getBoundingClientRect());
  const meet = (a, b) =>
    a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
  const seen = (selector) =>
    [...document.querySelectorAll(selector)].filter((one) => one.checkVisibility());
  return {
    labels: boxes.length > 1,
    overlaps: boxes.filter((a, i) => boxes.slice(i + 1).some((b) => meet(a, b))).length,
    cut: seen("td, .plot").filter((cell) => cell.getBoundingClientRect().right > innerWidth).length,
    small: seen(".plot text").filter((text) => parseFloat(text.style.fontSize) < 10).length,
    squeezed: seen(".plot .nsewdrag").filter((area) => area.getAttribute("height") < 20).length,
    pictures: document.images.length,
  };
}"""


def test_a_narrow_window_cuts_nothing_and_the_heading_follows_the_buttons(page, sectors, tmp_path):
    if not (program := shutil.which("chromium")):
        pytest.skip("Chromium is not on PATH")
    pages = page("thirty_nodes", adequacy()), render(*sectors[1:], {"name": "sectors"})
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program)
        window = browser.new_page(viewport={"width": 390, "height": 800})
        for number, text in enumerate(pages):
            (file := tmp_path / f"{number}.html").write_text(text, encoding="utf-8")
            window.goto(file.as_uri())
            window.wait_for_selector("body[data-ready]", timeout=180_000)
            found = window.evaluate(FAULTS)
            assert found.pop("labels") and set(found.values()) == {0}, found
        figure = window.locator("[data-chart=dispatch]")
        figure.get_by_role("button", name="All hours").click()
        expect(figure.locator("h3")).to_have_text("Dispatch over all 96 hours")
        expect(figure.locator("figcaption")).to_contain_text("Every snapshot")
        figure.get_by_role("button", name="Hardest week").click()
        expect(figure.locator("h3")).to_have_text("Dispatch in the hardest 48 hours")


PRINT_AT_ONCE = """<script>
  dispatchEvent(new Event("beforeprint"));
  const drawn = (figure) => figure.querySelector(".trace path");
  document.title = [...document.querySelectorAll("figure")].filter((one) => !drawn(one)).length;
</script></body>"""


def test_printing_at_once_leaves_no_chart_out(page, browse):
    before, _, after = page("one_node").rpartition("</body>")
    assert "<title>0</title>" in browse(before + PRINT_AT_ONCE + after)[0]


def test_a_print_has_the_technologies_that_are_folded_away(page, browse, monkeypatch):
    monkeypatch.setattr("gridfold._report.building._MOST_IN_VIEW", 1)
    before, _, after = page("one_node").rpartition("</body>")
    printed = browse(before + PRINT_AT_ONCE + after)[0]
    assert re.findall("<details[^>]* open[^>]*><summary>([^<]*)", printed) == [
        "Other technologies: 1"
    ]


def test_a_missed_cap_on_co2_is_given_in_tonnes():
    fared = adequacy()
    missed = {"scenarios": 1, "worst": "b", "overshoot": 9.3e6}
    fared.summary["sets"]["test"]["missed_caps"] = {"cap": missed, "other": missed}
    fared = replace(fared, co2_caps={"cap"}, nodes={"<b>x</b>": "north"})
    assert fared.missed_caps("test") == [
        "The cap 'cap' is missed in 1 of 2 test years, by 9.3 Mt.",
        "The other limits that it misses are under Adequacy.",
    ]
    assert [row[-1] for row in fared.cap_rows().rows] == ["9.3 Mt", "9,300,000"]
    assert fared.worst_events().rows[0][2:4] == ["2\N{NO-BREAK SPACE}Jan, 03:00", "north"]


def test_a_plant_that_runs_only_in_the_week_in_view_is_not_merged():
    table = pd.DataFrame({"a": 5.0, "b": 4.0, "c": 3.0, "peak": 0.0}, range(100))
    table.loc[:1, "peak"] = 50.0
    assert "peak" not in grouped(table, 3)
    assert list(grouped(table, 3, slice(2))) == ["a", "peak", "all others"]


def test_a_lower_bound_is_never_rounded_up(page):
    assert "less than 1,449.85 EUR" in words(page("one_node", bound_share=0.9999))
