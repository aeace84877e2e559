"""The page in headless Chromium, as a planner would use it."""

import json
import re
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from gridfold._interface.cli import main

LONG = 180_000
PRICE = "technologies.wind.capital_cost"


@pytest.fixture(scope="module")
def browser():
    if not (program := shutil.which("chromium")):
        pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture
def page(browser):
    page, errors = browser.new_page(), []
    page.on("pageerror", lambda error: errors.append(error))
    expect.set_options(timeout=30_000)
    yield page
    page.close()
    assert errors == []


def field(page, name):
    return page.locator(f'[name="{name}"]')


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def test_change_a_price_run_and_compare(tmp_path, serve, page, run):
    main(["init", str(tmp_path / "demo")])
    study = tmp_path / "demo/config.yaml"
    study.write_text(study.read_text().replace("  seed: 1\n", "  seed: 1\n  hours: 72\n"))
    page.goto(serve(study))
    for name, text in (
        ("scenarios.train", "1"),
        ("scenarios.test", "1"),
        ("scenarios.evidence_years", "2"),
    ):
        field(page, name).fill(text)
    page.reload()
    expect(field(page, "scenarios.test")).to_have_value("1")

    press(page, "Save and run")
    expect(page.locator("#stage")).to_contain_text("Run 1: Draw a synthetic history")
    press(page, "Stop")
    expect(page.locator("#stage")).to_have_text("Run 1 has stopped.")
    press(page, "Save and run")
    expect(page.locator("#stage")).to_contain_text("Run 2: ")
    page.reload()
    expect(page.locator("#stop")).to_be_visible()
    expect(page.locator(".verdict")).to_contain_text("Certified: the cost is", timeout=LONG)
    expect(page.locator("#bounds")).to_contain_text("Proven: the cost")

    page.get_by_role("link", name="Settings").click()
    field(page, PRICE).fill("96000")
    press(page, "Save and run")
    expect(page.locator("#stage")).to_have_text("Run 3 has finished.", timeout=LONG)
    shown = page.locator(".verdict").inner_text()
    press(page, "Open the report")
    expect(page.frame_locator("iframe").locator("h1")).to_contain_text("Certified")
    expect(page.frame_locator("iframe").locator(".plot-container").first).to_be_attached()
    press(page, "Compare")
    expect(page.get_by_role("row").filter(has_text=PRICE)).to_have_text(f"{PRICE}12000096000")
    expect(page.locator("#shown tr").filter(has_text=re.compile("^Cost"))).to_contain_text("-")
    expect(page.locator("#shown")).to_contain_text("Lost load in the test years")

    assert "capital_cost: 96000\n" in study.read_text() and "# MW; the results" in study.read_text()
    run(tmp_path, "gridfold", "run", study, "plan")
    cost = json.loads((tmp_path / "results/demo/summary.json").read_text())["cost"]
    assert f" {cost / 10 ** (9 if cost >= 1e9 else 6):.5g} " in shown


def test_a_bad_value_a_bad_upload_and_an_infeasible_study(tmp_path, write_study, serve, page):
    page.set_viewport_size({"width": 360, "height": 640})
    page.goto(serve(write_study(tmp_path)))
    field(page, PRICE).fill("-5")
    press(page, "Save and run")
    expect(field(page, PRICE)).to_be_focused()
    expect(field(page, PRICE)).to_have_accessible_description(re.compile("line .*got -5"))
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    press(page, "Undo edits")

    page.get_by_role("link", name="Data").click()
    press(page, "Show how the data are read")
    expect(page.get_by_alt_text("The data over time")).to_be_visible()
    expect(page.locator("#preview")).to_contain_text("wind.csv, column 'NO'")
    page.locator("#upload").set_input_files(
        {"name": "x.csv", "mimeType": "text/csv", "buffer": b"no,data\nat,all\n"}
    )
    expect(page.locator("#preview .fault")).to_contain_text("x.csv")
    press(page, "Undo edits")

    page.get_by_role("link", name="Settings").click()
    field(page, "technologies.wind.max_capacity").fill("10")
    press(page, "Save and run")
    expect(page.locator("#ending .fault")).to_contain_text("The study is infeasible", timeout=LONG)


def test_keyboard_alone_and_names_that_stay_text(tmp_path, write_study, serve, page):
    node = "<img src=x onerror=document.title='run'>"
    study = write_study(tmp_path, nodes=["NO", node], lines=[{"from": "NO", "to": node}])
    page.goto(serve(study))
    expect(page.locator("legend", has_text=f"NO to {node}")).to_be_visible()
    assert page.locator("img").count() == 0 and page.title() != "run"

    def tab_to(selector, key="Tab"):
        for _ in range(200):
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
