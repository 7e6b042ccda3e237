"""An operator's day in the console."""

import re

import pytest
from playwright.sync_api import expect

from tests.support.assets import Lake, months
from tests.support.browser import (
    NARROW,
    Held,
    chart_traces,
    drop,
    expect_chart,
    expect_picture,
    figure,
    inspect,
    labelled,
    open_tab,
    press,
    section,
)
from tests.support.models import levels
from tests.support.processes import wait_for

NAME = "<b>x</b>"
UNIT = "<img src=x onerror=alert(1)>"


def rows(page):
    return page.locator(".fleet-row:not(.head)")


def test_from_a_dropped_file_to_a_fleet_an_alert_and_a_score(page, embedded):
    server = embedded.serve()
    page.goto(server.url)
    expect(page.get_by_role("button", name="Load the demo")).to_be_visible()
    inspect(page, "welcome")

    lakes = {NAME: 600 + 4 * levels(120, 1), "upper": 600 + 4 * levels(120, 2), "south/low": 2 * levels(120, 3)}
    lines = [
        f"{month},{key},{values[step]:.1f},{step % 7 + 0.5}"
        for step, month in enumerate(months(0, 120))
        for key, values in lakes.items()
    ]
    drop(page, "lakes.csv", "\n".join(["date,lake,first,second", *lines]))
    expect(page.get_by_role("alert").first).to_have_text("Several columns could hold the readings: 'first', 'second'.")
    inspect(page, "file-doubt")
    press(page, "first")
    expect(page.get_by_role("alert").first).to_contain_text("its ceiling is unknown")
    assert "=" not in page.locator("main").inner_text()
    page.get_by_role("textbox", name="Ceiling").first.fill("1000")
    page.keyboard.press("Enter")
    expect(page.get_by_role("cell", name="0 to 1,000")).to_have_count(3)
    labelled(section(page, "Add it to the fleet"), "Unit").fill(UNIT)
    page.get_by_label("Tags").fill("<i>west</i>")
    inspect(page, "file")
    press(page, "Make a fleet of 3 assets")
    expect(page.get_by_text("lakes.csv: 360 readings added, in 3 assets.")).to_be_visible()
    page.get_by_role("link", name="Open the fleet").click()

    expect(rows(page).first).to_contain_text(re.compile("south/low.*Low alert"))
    expect(rows(page).locator(".sparkline .median[d*=L]")).to_have_count(3)
    expect(page.get_by_role("button", name="1 Alerting")).to_be_visible()
    inspect(page, "fleet")
    page.get_by_role("link", name=NAME).click()
    expect(page.get_by_role("heading", level=1)).to_have_text(NAME)
    expect(figure(page, "below 200")).to_contain_text("<1%")
    expect_chart(page)
    expect(page.locator(".chart .ytitle")).to_have_text(UNIT)
    page.locator(".chart").hover(position={"x": 300, "y": 100})
    expect(page.locator(".chart .hoverlayer")).to_contain_text(f"{NAME} : ")
    assert page.locator("main b, main i, .chart img").count() == 0

    issued = server.ok("/v1/assets/%3Cb%3Ex%3C%2Fb%3E/forecast")["forecast"]
    assert chart_traces(page)["Median"]["y"][1:] == issued["median"]
    open_tab(page, "Readings")
    lake = "/v1/assets/%3Cb%3Ex%3C%2Fb%3E"
    for month, reading in {"Jan": "150", "Feb": "140", "Mar": "130"}.items():
        expect(labelled(page, "Time")).to_have_value(f"{month} 2015")
        labelled(page, f"Reading ({UNIT})").fill(reading)
        press(page, "Add")
        expect(labelled(page, f"Reading of {month} 2015")).to_have_value(reading)
        wait_for(lambda: server.ok(lake)["up_to_date"])
    inspect(page, "asset-readings")
    open_tab(page, "Events")
    expect(section(page, "Events")).to_contain_text("Alert raised")
    open_tab(page, "Scores")
    last_scores = section(page, "Scores").get_by_role("row").last
    expect(last_scores).to_contain_text(re.compile(rf"3 months{abs(issued['median'][2] - 130):.1f}"))
    inspect(page, "asset-scores")
    open_tab(page, "Model")
    expect_picture(page, "Residuals")
    open_tab(page, "Outlook")
    expect(figure(page, "below 200")).to_contain_text("The alert is raised")
    page.get_by_role("slider").fill("-3")
    expect(section(page, "Forecast")).to_contain_text("From Dec 2014: 0 of 3 readings fell in its 80% interval.")
    inspect(page, "asset")

    open_tab(page, "Readings")
    page.get_by_label("Reading of Mar 2015").fill("135")
    press(page, "Save corrections")
    expect(page.get_by_text("Mar 2015: 1 reading corrected.")).to_be_visible()
    page.go_back()
    expect(figure(page, "Last reading")).to_contain_text("135")
    page.get_by_role("link", name="<i>west</i>").click()
    expect(page.get_by_role("button", name="2 Alerting")).to_be_visible()

    drop(page, "day.csv", "date,lake,level\n2014-12-01,upper,1\n2015-01-01,south/low,90\n")
    press(page, "“lake” holds the assets' keys")
    press(page, "Add the readings to 2 assets")
    expect(page.get_by_text("Not stored yet: day.csv.")).to_be_visible()
    expect(page.get_by_role("list", name="What is wrong")).to_contain_text(
        re.compile(r"2014-12-01 \(stored [\d.]+, sent 1.0\)\.")
    )
    assert "correction" not in page.locator("main").inner_text()
    press(page, "Replace the stored readings")
    expect(page.locator(".outcome .callout")).to_contain_text("Earlier files had “first”")
    press(page, "Store it anyway")
    expect(page.get_by_text("1 reading added, 1 reading corrected, in 2 assets.")).to_be_visible()
    page.get_by_role("link", name="Open the fleet").click()
    expect(rows(page).filter(has_text="upper")).to_contain_text("1 of 1,000")


def test_a_long_fleet_is_paged_sorted_searched_and_narrowed(page, embedded):
    server = embedded.serve()
    for number in range(60):
        Lake(server, f"lake {number:02}", tags=["odd" if number % 2 else "even"], alerts=[{"below": 20}])
    Lake(server, "lake 59", model={"type": "barma", "ar": 1}, alerts=[{"below": 99}]).filled()
    page.goto(server.url)
    expect(rows(page)).to_have_count(50)
    expect(rows(page).first).to_contain_text("lake 59")
    expect(rows(page).last.locator(".risk")).to_have_text("Not known yet")
    labelled(page, "Order").select_option("key")
    expect(rows(page).first).to_contain_text("lake 00")
    press(page, "Next")
    expect(page.get_by_text("51 to 60 of 60 assets")).to_be_visible()
    expect(page.get_by_role("link", name="lake 50")).to_be_focused()
    page.get_by_role("link", name="lake 50").click()
    expect(figure(page, "below 20")).to_contain_text("Not known yet")
    page.go_back()
    expect(page.get_by_text("51 to 60 of 60 assets")).to_be_visible()
    expect(rows(page).first).to_contain_text("lake 50")

    slow_search = Held(page, r"assets\?q=59")
    page.get_by_label("Search").fill("59")
    slow_search.wait()
    page.get_by_label("Search").fill("LAKE 1")
    expect(rows(page)).to_have_count(10)
    slow_search.release()
    expect(rows(page)).to_have_count(10)
    press(page, "odd")
    expect(rows(page)).to_have_count(5)
    page.get_by_role("link", name="lake 13").click()
    expect(page.get_by_text("There is no forecast yet.")).to_be_visible()
    page.go_back()
    expect(rows(page)).to_have_count(5)
    press(page, "0 Failed")
    expect(page.get_by_text("No asset matches.")).to_be_visible()

    page.get_by_role("link", name="New asset").click()
    page.get_by_label("Key", exact=True).fill("lake 13")
    press(page, "Create the asset")
    expect(page.get_by_role("alert")).to_contain_text("already")
    press(page, "Add an alert")
    page.get_by_label("Level").fill("30")
    inspect(page, "new-asset")
    page.get_by_label("Key", exact=True).fill("50% / new?#")
    press(page, "Create the asset")
    expect(page.get_by_role("heading", level=1)).to_have_text("50% / new?#")
    [alert] = server.ok("/v1/assets/50%25%20%2F%20new%3F%23")["alerts"]
    assert (alert["below"], alert["probability"]) == (30, 0.25)
    open_tab(page, "Settings")
    press(page, "Delete the asset")
    expect(page.get_by_role("button", name="60 Assets")).to_be_visible()


def test_by_keyboard_on_a_narrow_screen_with_a_key(page, embedded):
    key = embedded.run("keys", "create").stdout.strip()
    page.set_viewport_size(NARROW)
    page.goto(embedded.serve().url)

    def tab_to(words):
        expect(page.get_by_text(words, exact=True).first).to_be_visible()
        for _ in range(60):
            page.keyboard.press("Tab")
            if page.evaluate("(document.activeElement.labels?.[0] ?? document.activeElement).textContent") == words:
                return
        pytest.fail(f"{words} cannot be reached by keyboard")

    expect(page.get_by_label("API key", exact=True)).to_be_focused()
    page.keyboard.type(key + "\n")
    for words in ("Use a simulated example", "Make it an asset", "Open the asset"):
        tab_to(words)
        page.keyboard.press("Enter")
    expect_chart(page)
    expect(page.get_by_role("heading", level=1)).to_be_focused()
    tab_to("The forecast as a table")
    page.keyboard.press("Enter")
    expect(page.get_by_role("region", name="Forecast").locator("tbody tr")).to_have_count(12)
    tab_to("Readings")
    page.keyboard.press("Enter")
    tab_to("Reading")
    page.keyboard.type("61.5\n")
    expect(page.get_by_text("1 reading added")).to_be_visible()
    tab_to("Dark")
    page.keyboard.press("Enter")
    page.reload()
    expect(page.locator("html")).to_have_attribute("data-theme", "dark")


def test_the_api_page_loads_nothing_from_outside(page, server):
    page.goto(f"{server.url}/docs")
    expect(page.get_by_text("/v1/forecasts/file").first).to_be_visible()
