import re
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.service.intake.test_covariates import AHEAD, WEATHER
from tests.support.shared import ROOT

NAME = "<img src=x onerror=alert(1)>"
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
expect.set_options(timeout=30_000)


@pytest.fixture
def page():
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("chromium is absent")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=QUIET)
        page, trouble = browser.new_page(), []
        page.on("pageerror", trouble.append)
        page.on("dialog", lambda dialog: (trouble.append(dialog.message), dialog.dismiss()))
        page.on(
            "request",
            lambda request: re.match(r"(blob:)?http://127\.0\.0\.1|data:", request.url) or trouble.append(request.url),
        )
        yield page
        browser.close()
    assert not trouble


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def expect_picture(page, name):
    picture = page.get_by_role("img", name=name)
    expect(picture).to_be_visible()
    expect(picture).not_to_have_js_property("naturalWidth", 0)


def test_the_whole_flow_with_a_name_that_is_a_tag(page, embedded):
    page.goto(embedded.serve().url)
    rows = (ROOT / "examples/reservoir.csv").read_text().splitlines()[2:]
    content = "\n".join([f"date,{NAME},rain", *(f"{row},{step % 7}" for step, row in enumerate(rows))])
    transfer = page.evaluate_handle(
        "(text) => { const t = new DataTransfer(); t.items.add(new File([text], 'lake.csv')); return t; }", content
    )
    page.dispatch_event("#drop", "drop", {"dataTransfer": transfer})
    expect(page.get_by_role("alert")).to_contain_text(f"Several columns could hold the readings: '{NAME}'")
    page.get_by_label("Value column").fill(NAME)
    page.keyboard.press("Enter")
    expect(page.get_by_label("Ceiling")).to_have_attribute("placeholder", "100")
    page.locator("#request").get_by_label("Threshold").fill("40")
    press(page, "Forecast")
    expect_picture(page, "Fan chart")
    expect(page.locator(".risk")).to_contain_text(re.compile(r"below 40 by 2027-06-01 is [1-9]\d\.\d%"))
    expect(page.get_by_role("region", name="Forecast").locator("tbody tr")).to_have_count(12)
    with page.expect_download() as download:
        press(page, "Download CSV")
    assert download.value.path().read_text().startswith("step,timestamp,median")

    press(page, "Store the model")
    expect(page.get_by_role("heading", name=NAME)).to_be_visible()
    expect_picture(page, "Residuals")
    model_page = page.url
    page.get_by_label("Replications").fill("100")
    press(page, "Select a model")
    expect_picture(page, "selection")
    page.get_by_role("link", name="Open the selected model").click()
    expect(page.get_by_role("heading", name=f"{NAME} (selected)")).to_be_visible()
    press(page, "Bootstrap test")
    expect(page.get_by_role("cell", name="q4", exact=True)).to_be_visible()

    page.goto(model_page)
    page.get_by_label("Replications").fill("1000000")
    press(page, "Bootstrap test")
    expect(page.locator("#job-status")).to_contain_text(re.compile(r"running: [1-9]"))
    press(page, "Cancel")
    expect(page.locator("#job-status")).to_contain_text("cancelled")
    page.get_by_role("link", name="Jobs").click()
    expect(page.get_by_role("region", name="jobs").locator("tbody tr")).to_have_count(3)
    page.get_by_role("link", name="Models").click()
    expect(page.get_by_role("link", name=NAME, exact=True)).to_be_visible()


def test_by_keyboard_on_a_narrow_screen_with_a_key(page, embedded):
    key = embedded.run("keys", "create").stdout.strip()
    page.set_viewport_size({"width": 360, "height": 700})
    page.goto(embedded.serve().url)

    def tab_to(label):
        for _ in range(30):
            page.keyboard.press("Tab")
            if (
                page.evaluate("document.activeElement.tagName === 'BUTTON' && document.activeElement.textContent")
                == label
            ):
                return page.keyboard.press("Enter")
        return pytest.fail(f"{label} cannot be reached by keyboard")

    tab_to("Use the simulated example")
    expect(page.get_by_label("API key", exact=True)).to_be_focused()
    page.keyboard.type(key + "\n")
    expect(page.locator("#request")).to_be_visible()
    tab_to("Forecast")
    expect_picture(page, "Fan chart")
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
    tab_to("Store the model")
    expect_picture(page, "Residuals")
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_the_api_page_loads_nothing_from_outside(page, server):
    page.goto(f"{server.url}/docs")
    expect(page.get_by_text("/v1/forecasts/file").first).to_be_visible()


def test_covariates_are_chosen_and_give_the_horizon(page, embedded):
    server = embedded.serve()
    page.goto(server.url)
    page.locator("#file").set_input_files({"name": "farm.csv", "mimeType": "text/csv", "buffer": WEATHER.encode()})
    expect(page.get_by_role("alert")).to_contain_text("Several columns could hold the readings")
    page.get_by_label("Value column").fill("output")
    page.keyboard.press("Enter")
    page.get_by_label("Covariates known ahead").select_option(["wind", "sky"])
    page.get_by_label("Covariates known only up to now").select_option(["rain"])
    expect(page.locator("#request").get_by_label("Steps ahead")).to_have_value(str(AHEAD))
    press(page, "Forecast")
    expect(page.get_by_role("region", name="Forecast").locator("tbody tr")).to_have_count(AHEAD)
    press(page, "Store the model")
    expect(page.get_by_role("heading", name="output")).to_be_visible()
    stored = server.ok(f"/v1/models/{page.url.rpartition('/')[2]}/export")
    assert set(stored["series"]["covariates"]) == {"wind", "sky", "rain"}
