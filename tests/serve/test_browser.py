"""The page in headless Chromium, as a planner would use it on the starter study."""

import json
import re
import time

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

from gridfold._config.load import load_study, read_document
from gridfold._interface.cli import main
from gridfold._system.stages import history_of

LONG = 400_000
PRICE = "technologies.wind.capital_cost"


@pytest.fixture
def starter(tmp_path):
    """The real file with its comments, on fewer hours and years."""
    main(["init", str(tmp_path / "demo")])
    study = tmp_path / "demo/config.yaml"
    text = study.read_text().replace("  seed: 1\n", "  seed: 1\n  hours: 336\n")
    for old, new in (("train: 4", "train: 2"), ("test: 20", "test: 6"), ("years: 20", "years: 2")):
        text = text.replace(old, new)
    study.write_text(text)
    return study


def values(study):
    return read_document(study).values


def comments(study):
    return [line for line in study.read_text().splitlines() if line.lstrip().startswith("#")]


def field(page, name):
    return page.locator(f'[name="{name}"]')


def named(page, name):
    return page.get_by_role("button", name=name, exact=True)


def press(page, name):
    named(page, name).click()


def press_beside_a_frame(page, name):
    """Chromium may hand a click that follows a scroll at once to the frame that was there."""
    named(page, name).press("Enter")


def edit(page, name):
    """Press a button that reshapes the form, and wait for the new one."""
    with page.expect_response("**/api/edit"):
        press(page, name)
    expect(page.locator("#form")).not_to_have_attribute("inert", "")


def visit(page, view):
    page.get_by_role("link", name=view, exact=True).click()


def unfold(page):
    page.locator("#form > details").evaluate("fold => fold.open = true")


def save(page, said="Saved"):
    with page.expect_response("**/api/save", timeout=LONG):
        press(page, "Save")
    expect(page.locator("#saved")).to_have_text(said)


def start_run(page):
    """Start a run, and wait for the POST's answer. A GET of the same address lists the runs."""
    with page.expect_response(
        lambda response: response.url.endswith("/api/runs") and response.request.method == "POST",
        timeout=LONG,
    ):
        press(page, "Save and run")


def upload(page, name, content):
    page.locator("#upload").set_input_files(
        {"name": name, "mimeType": "text/csv", "buffer": content}
    )


def load_file(columns):
    times = pd.date_range("2021", periods=8760, freq="h", name="time (UTC)")
    load = 50_000 + 9000 * np.sin(np.arange(8760) / 4) + 2000 * np.cos(np.arange(8760) / 77)
    return pd.DataFrame(dict.fromkeys(columns, load.round()), times).to_csv().encode()


@pytest.mark.first(0)
def test_uploads_keep_their_purpose_and_the_other_data(starter, serve, page):
    before = values(starter)
    page.goto(serve(starter))
    visit(page, "Data")
    page.locator("#use").select_option(label="the series load")
    visit(page, "Settings")
    field(page, PRICE).fill("96,000")
    save(page, "Not saved: 1 to mend")
    field(page, PRICE).fill("96000")
    save(page)
    visit(page, "Data")
    assert page.locator("#node option").all_inner_texts() == ["all nodes", "FR", "DE", "BNL"]
    page.locator("#node").select_option("DE")
    upload(page, "de.csv", load_file(["load"]))
    expect(page.locator("#preview")).to_contain_text("load at DE: ")
    save(page)
    stand_in = dict.fromkeys(["solar", "wind"], "synthetic")
    load = {"FR": "synthetic", "DE": "data/de.csv", "BNL": "synthetic"}
    assert values(starter)["history"] == stand_in | {"load": load}
    history, notes = history_of(load_study(starter))
    assert history.attrs["synthetic"] and "stand_in" in [note.issue for note in notes]
    assert history["load"].sel(node="DE", year=2021)[0] == 52_000
    assert history.to_dataarray().notnull().all()

    page.locator("#node").select_option("")
    upload(page, "all.csv", load_file(["FR", "DE", "BNL"]))
    expect(page.get_by_alt_text("The data over time")).to_be_visible()
    expect(page.locator("#preview")).to_contain_text("load at FR, DE, BNL")
    page.locator("#node").select_option("FR")
    page.locator("#pick").select_option("data/de.csv")
    edit(page, "Use this file")
    save(page)
    load = {"FR": "data/de.csv", "DE": "data/all.csv", "BNL": "data/all.csv"}
    before["technologies"]["wind"]["capital_cost"] = 96000
    assert values(starter) == before | {"history": stand_in | {"load": load}}

    page.locator("#use").select_option("network")
    upload(page, "net.nc", b"no network")
    expect(page.get_by_role("dialog")).to_contain_text(re.compile("Nodes.*Technologies.*Lines"))
    press(page, "Cancel")
    expect(page.locator("#saved")).to_have_text("Saved")


@pytest.mark.first(0)
def test_changes_in_an_editor_and_in_another_tab_are_joined(starter, serve, page):
    page.goto(address := serve(starter))
    field(page, "lines.1.capacity").fill("7777")
    starter.write_text(re.sub(r"  - {from: FR, to: DE.*\n", "", starter.read_text()))
    save(page)
    lines = {(line["from"], line["to"]): line["capacity"] for line in values(starter)["lines"]}
    assert lines == {("FR", "BNL"): 7777, ("DE", "BNL"): 5000}

    field(page, "lines.0.capacity").fill("8888")
    starter.write_text(re.sub(r"  - {from: FR, to: BNL.*\n", "", starter.read_text()))
    save(page, "Not saved")
    expect(page.locator("#alert")).to_contain_text(re.compile("FR to BNL: here .*8888.*removed"))
    with page.expect_response("**/api/settle/page"):
        press(page, "Keep my values")
    save(page)
    assert [line["capacity"] for line in values(starter)["lines"]] == [5000, 8888]

    field(page, PRICE).fill("111000")
    (other := page.context.new_page()).goto(address)
    expect(field(other, PRICE)).to_have_value("120000")
    field(other, "solve.gap").fill("0.02")
    page.reload()
    save(other)
    expect(field(page, PRICE)).to_have_value("111000")

    held = []
    page.route("**/api/save", lambda route: held.append(route), times=1)
    press(page, "Save")
    field(page, "demand.margin").fill("0.2")
    held[0].continue_()
    expect(page.locator("#saved")).to_have_text("Not saved")
    kept = len(list(starter.parent.glob(".versions/*/*")))
    with page.expect_response("**/api/save", timeout=LONG):
        named(page, "Save").dblclick()
    expect(page.locator("#saved")).to_have_text("Saved")
    expect(page.locator("#alert")).to_be_hidden()
    assert len(list(starter.parent.glob(".versions/*/*"))) == kept + 1
    study = load_study(starter)
    assert (study.solve.gap, study.demand.margin) == (0.02, 0.2)
    assert study.technologies["wind"].capital_cost == 111_000


@pytest.mark.first(0)
def test_removing_and_going_back(starter, serve, page):
    text, said = starter.read_text(), comments(starter)
    page.goto(serve(starter))
    named(page, "Remove FR to DE").dblclick(delay=150)
    save(page)
    assert [line["to"] for line in values(starter)["lines"]] == ["BNL", "BNL"]
    unfold(page)
    field(page, "lines.0.capacity").fill("lots")
    for name in ("FR to BNL", "DE to BNL", "hydrogen_store"):
        edit(page, f"Remove {name}")
    for _ in range(3):
        with page.expect_response("**/api/edit"):
            page.get_by_role("group", name="Coordinates").get_by_text("Remove").first.click()
    save(page)
    assert not {"lines", "coordinates"} & values(starter).keys() and comments(starter) == said
    assert "hydrogen_store" not in values(starter)["technologies"]

    for name in ("sweep", "reliability", "risk", "pathway"):
        with page.expect_response("**/api/edit"):
            field(page, f"switch {name}").click()
    page.get_by_label("Name of the new entry in Grid").fill("co2.price")
    edit(page, "Add to grid")
    emptied = ["sweep.grid.co2.price.0", "pathway.years.0", "risk.alpha", "risk.omega"]
    for name, value in zip(emptied, ("50", "2030", "0.8", "0.4"), strict=True):
        field(page, name).fill(value)
    field(page, "reliability.lole").fill("")
    save(page)
    assert values(starter)["sweep"] == {"grid": {"co2.price": [50]}}
    assert {"risk", "pathway"} < values(starter).keys() and "reliability" not in values(starter)
    for name in emptied[:2]:
        field(page, name).fill("")
    field(page, "switch risk").click()
    press(page, "Drop them")
    save(page)
    assert not {"sweep", "risk", "pathway"} & values(starter).keys()

    visit(page, "Versions")
    press(page, "Go back to version 1")
    expect(page.locator("#notice")).to_contain_text("as in version 1")
    assert starter.read_text() == text
    expect(named(page, "Go back to version 5")).to_be_visible()


def test_a_fault_stands_at_its_field(starter, serve, page):
    text = starter.read_text()
    page.set_viewport_size({"width": 360, "height": 640})
    page.goto(serve(starter))
    for name, typed, said in (
        ("demand.hydrogen.DE", "1000,5", "decimals with a point"),
        (PRICE, "96.000", r"Is that 96000 or 96\?"),
        (PRICE, "-5", "^Got -5"),
        ("nodes.3", "ES", "no solar for the node ES"),
    ):
        if name == "nodes.3":
            edit(page, "Add to nodes")
        field(page, name).fill(typed)
        save(page, "Not saved: 1 to mend")
        expect(field(page, name)).to_be_focused()
        expect(field(page, name)).to_have_accessible_description(re.compile(said))
        assert page.evaluate("document.documentElement.scrollWidth") <= 360
        press(page, "Undo edits")
        expect(page.locator("#saved")).to_have_text("Saved")
    assert starter.read_text() == text


def test_a_button_waits_for_the_study_and_asks_for_it_again(starter, serve, page):
    held = []
    page.route("**/api/about", lambda route: held.append(route), times=1)
    with page.expect_request("**/api/about"):
        page.goto(serve(starter))
    with page.expect_response("**/api/save", timeout=LONG):
        press(page, "Save")
        held[0].continue_()
    expect(page.locator("#saved")).to_have_text("Saved")
    expect(page.locator("#alert")).to_be_hidden()

    field(page, PRICE).fill("96000")
    page.route("**/api/about", lambda route: route.abort(), times=1)
    page.reload()
    expect(page.locator("#alert")).to_contain_text("The server does not answer")
    save(page)
    assert values(starter)["technologies"]["wind"]["capital_cost"] == 96_000


def finished_run(study, number, hours, cost, lost_hours):
    """Lay down what a run leaves, for the page to list and compare."""
    (folder := study.parent / f"results/.runs/config.yaml/{number}/validation").mkdir(parents=True)
    test = {
        "scenarios": 6,
        "demand_met": 1 if lost_hours else 6,
        "lole_hours": {"mean": lost_hours},
    }
    contents = {
        "../ending.json": {"state": "finished"},
        "../summary.json": {"status": "certified", "cost": cost, "lower_bound": cost, "gap": 0},
        "summary.json": {
            "plan": "study",
            "hours": hours,
            "sets": {"test": test | {"eens_mwh": {"mean": 0}}},
        },
    }
    for name, content in contents.items():
        (folder / name).write_text(json.dumps(content | {"format_version": 1}))
    table = f"technology,node,to,unit,total\nwind,FR,,MW,{number}\n"
    texts = {"log.txt": "", "study.yaml": study.read_text(), "capacities.csv": table}
    for name, text in (texts | {"report.html": "<h1>Report</h1>"}).items():
        (folder.parent / name).write_text(text)


def test_results_are_in_view_and_compare_like_with_like(starter, serve, page):
    for number in range(1, 14):
        finished_run(starter, number, 8760, 1e9, 0)
    finished_run(starter, 14, 876, 0.9e8, 2)
    page.goto(address := serve(starter))
    visit(page, "Progress")
    expect(page.locator("#ending")).to_contain_text("fails to meet demand in 5 of 6 test years")
    visit(page, "Results")
    expect(page.get_by_role("row", name="Run 14")).to_contain_text("5 of 6 fall short")
    for number in (1, 14):
        press_beside_a_frame(page, f"Report {number}")
        expect(page.get_by_title(f"The report of run {number}")).to_be_in_viewport(ratio=0.8)
    press_beside_a_frame(page, "Compare")
    rows = page.locator("#shown tr")
    expect(rows.filter(has_text=re.compile("^Cost, scaled to a year"))).to_contain_text("-10 %")
    expect(rows.filter(has_text="Lost load")).to_contain_text("+20 h, from 0")
    expect(rows.last).to_have_text("FRwind13 MW14 MW+7.69 %")

    page.context.clear_cookies()
    page.goto(re.sub("token=.*", "token=old", address))
    expect(page.locator("h1")).to_have_text("gridfold cannot show this")


@pytest.mark.first(0)
def test_a_late_poll_of_a_stopped_run_does_not_displace_the_next(starter, serve, page):
    page.goto(serve(starter))
    held = []
    page.route("**/api/runs/1", lambda route: held.append(route), times=1)
    with page.expect_request("**/api/runs/1", timeout=LONG):
        press(page, "Save and run")
    press(page, "Stop")
    expect(page.locator("#stage")).to_have_text("Run 1 has stopped.")
    start_run(page)
    expect(page.locator("#stage")).to_contain_text("Run 2: ")
    with page.expect_response("**/api/runs/1"):
        held[0].continue_()
    # One poll may have been in flight, so only a second shows that the page still follows run 2.
    for _ in range(2):
        page.wait_for_event("response", lambda response: response.url.endswith("/api/runs/2"))
    press(page, "Stop")
    expect(page.locator("#stage")).to_have_text("Run 2 has stopped.")


@pytest.mark.first(0)
def test_change_a_price_run_and_compare(starter, serve, page):
    page.goto(serve(starter))
    press(page, "Save and run")
    expect(page.locator("#stage")).to_contain_text("Run 1: Draw a synthetic history", timeout=LONG)
    press(page, "Stop")
    expect(page.locator("#stage")).to_have_text("Run 1 has stopped.")
    start_run(page)
    # No save is as quick as this, and an editor is no less bound to leave the run alone.
    starter.write_text(starter.read_text().replace("capital_cost: 120000", "capital_cost: 96000"))
    expect(page.locator("#stage")).to_contain_text("Run 2: ")
    page.reload()
    expect(page.locator("#stop")).to_be_visible()
    page.context.set_offline(True)
    expect(page.locator("#notice")).to_contain_text("keeps trying")
    time.sleep(1)
    page.context.set_offline(False)
    expect(page.locator(".verdict")).to_contain_text("Certified: the cost is", timeout=LONG)
    expect(page.locator("#notice")).to_be_hidden()
    expect(page.locator("#bounds")).to_contain_text("Proven: the cost")
    kept = starter.parent / "results/.runs/config.yaml"
    solved = values(starter.parent / "results/demo/resolved_config.yaml")
    for own in (solved, values(kept / "2/study.yaml")):
        assert own["technologies"]["wind"]["capital_cost"] == 120_000
    failed = (~pd.read_csv(kept / "2/adequacy.csv").query("set == 'test'")["demand_met"]).sum()
    expect(page.locator("#ending")).to_contain_text(f"in {failed or 6} of 6 test years")

    press(page, "Save and run")
    expect(page.locator("#stage")).to_have_text("Run 3 has finished.", timeout=LONG)
    cost = json.loads((starter.parent / "results/demo/summary.json").read_text())["cost"]
    assert f" {cost / 1e9:.5g} billion" in page.locator(".verdict").inner_text()
    assert json.loads((kept / "2/summary.json").read_text())["cost"] > cost
    press(page, "Open the report")
    expect(page.frame_locator("iframe").locator("h1")).to_contain_text("Certified")
    expect(page.frame_locator("iframe").locator(".plot-container").first).to_be_attached()
    press_beside_a_frame(page, "Compare")
    expect(page.get_by_role("row").filter(has_text=PRICE)).to_have_text(f"{PRICE}12000096000")
    expect(page.locator("#shown tr").filter(has_text=re.compile("^Cost"))).to_contain_text("-")
    expect(page.locator("#shown")).to_contain_text("Lost load in the test years")


@pytest.mark.first(0)
def test_upload_a_network_make_wind_cheaper_compare_and_download(shared, starter, serve, page):
    page.goto(serve(starter))
    visit(page, "Data")
    page.locator("#use").select_option(label="a PyPSA network")
    page.locator("#upload").set_input_files(shared / "data/networks/model-energy.nc")
    press(page, "Drop them")
    expect(page.locator("#preview")).to_contain_text("2,920 snapshots")
    press(page, "Save and run")
    expect(page.locator(".verdict")).to_contain_text("8.0781 billion EUR", timeout=LONG)
    visit(page, "Settings")
    field(page, "network.adjustments.factor.Generator.wind.capital_cost").fill("0.8")
    press(page, "Save and run")
    expect(page.locator("#stage")).to_have_text("Run 2 has finished.", timeout=LONG)
    adjustments = {"factor": {"Generator": {"wind": {"capital_cost": 0.8}}}}
    assert values(starter)["network"] == {
        "file": "data/model-energy.nc",
        "adjustments": adjustments,
    }
    visit(page, "Results")
    press(page, "Compare")
    expect(page.locator("#shown tr").filter(has_text=re.compile("^Cost"))).to_contain_text("-")
    tables = []
    for number in (1, 2):
        press(page, f"Files {number}")
        expect(page.locator("#shown")).to_contain_text(f"results/.runs/config.yaml/{number}")
        with page.expect_download() as download:
            page.locator("#shown").get_by_role("link", name="capacities.csv").click()
        tables.append(pd.read_csv(download.value.path(), index_col="name").loc["wind"])
    old, new = (table["yearly_cost"] / table["total"] for table in tables)
    assert new == pytest.approx(0.8 * old)


@pytest.mark.first(0)
def test_a_bad_upload_and_a_failed_run_that_keeps_its_reason(tmp_path, write_study, serve, page):
    page.goto(serve(write_study(tmp_path)))
    field(page, PRICE).fill("not yet")
    visit(page, "Data")
    press(page, "Preview: The series wind")
    expect(page.get_by_alt_text("The data over time")).to_be_visible()
    expect(page.locator("#preview")).to_contain_text("wind.csv, column 'NO'")
    page.locator("#use").select_option(label="the series wind")
    upload(page, "x.csv", b"no,data\nat,all\n")
    expect(page.locator("#preview .fault")).to_contain_text("x.csv")
    press(page, "Undo edits")
    expect(page.locator("#saved")).to_have_text("Saved")

    visit(page, "Settings")
    field(page, "technologies.wind.max_capacity").fill("10")
    press(page, "Save and run")
    expect(page.locator("#ending .fault")).to_contain_text("The study is infeasible", timeout=LONG)
    page.reload()
    visit(page, "Results")
    press(page, "Why run 1 failed")
    expect(page.locator("#shown")).to_contain_text("The study is infeasible")


def test_keyboard_alone_and_names_that_stay_text(tmp_path, write_study, serve, page):
    node = "<img src=x onerror=document.title='run'>"
    study = write_study(tmp_path, nodes=["NO", node], lines=[{"from": "NO", "to": node}])
    wind = pd.read_csv(tmp_path / "wind.csv")
    wind.assign(**{node: wind["NO"]}).to_csv(tmp_path / "wind.csv", index=False)
    page.goto(serve(study))
    expect(page.locator("legend", has_text=f"NO to {node}")).to_be_visible()
    assert page.locator("img").count() == 0 and page.title() != "run"

    def tab_to(selector, key="Tab"):
        for _ in range(400):
            page.keyboard.press(key)
            if page.evaluate("selector => document.activeElement.matches(selector)", selector):
                return
        pytest.fail(f"{selector} cannot be reached")

    tab_to(f'[name="{PRICE}"]')
    page.keyboard.type("77000")
    tab_to("#save", "Shift+Tab")
    page.keyboard.press("Enter")
    expect(page.locator("#saved")).to_have_text("Saved")
    assert "capital_cost: 77000\n" in study.read_text()
