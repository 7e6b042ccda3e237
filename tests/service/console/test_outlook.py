"""An asset's first tab: its chart, its warnings and what-ifs."""

from itertools import combinations

import numpy as np
from playwright.sync_api import expect

from tests.support.assets import Lake, days
from tests.support.browser import (
    NARROW,
    Held,
    chart_traces,
    expect_chart,
    inspect,
    open_asset,
    open_tab,
    press,
    section,
    update,
)
from tests.support.models import noise


def test_a_what_if_belongs_to_its_inputs_and_to_its_forecast(page, server):
    lake = Lake(server, model={"type": "barma", "ar": 1}, levels=[50])
    rain = (5 + noise(204)).round(2)
    values = (100 / (1 + np.exp(5 - rain[:200] + 0.1 * noise(200, seed=9)))).round(1).tolist()
    lake.send(days(0, 204), [*values, *[None] * 4], covariates={"rain": rain.tolist()})
    open_asset(page, lake)
    change, typed = page.get_by_label("Change rain by"), page.get_by_label("rain, a line for each step")
    what_if_line = page.locator(".chart .js-line[style*=dasharray]")

    slow = Held(page, "what-if")
    change.fill("-50")
    press(page, "Compare")
    slow.wait()
    change.fill("20")
    slow.release()
    expect(section(page, "What if").locator(".callout")).to_have_count(0)
    press(page, "Compare")
    expect(section(page, "What if")).to_contain_text("The mean over the horizon would be")
    expect(page.get_by_text("what went together with such values in the past")).to_be_visible()
    expect(what_if_line).to_have_count(1)
    traces = chart_traces(page)
    assert min(np.subtract(traces["What-if median"]["y"], traces["Median"]["y"])[1:]) > 5
    inspect(page, "what-if")

    page.get_by_text("Type or paste the values").click()
    typed.fill("7")
    expect(what_if_line).to_have_count(0)
    press(page, "Compare")
    expect(what_if_line).to_have_count(1)
    lake.send(days(200, 201), [50])
    update(page)
    expect(section(page, "What if")).to_contain_text("A new forecast has been issued")
    expect(what_if_line).to_have_count(0)
    expect(typed).to_have_value("7")
    press(page, "Clear")
    expect(change).to_have_value("0")
    expect(typed).to_have_value("\n".join(f"{value:g}" for value in rain[201:]))

    def shown_from():
        return page.evaluate("document.querySelector('.chart').layout.xaxis.range[0]")

    page.locator(".chart").scroll_into_view_if_needed()
    before, box = shown_from(), page.locator(".chart").bounding_box()
    page.mouse.move(box["x"] + 600, box["y"] + 100)
    page.mouse.down()
    page.mouse.move(box["x"] + 900, box["y"] + 100, steps=4)
    page.mouse.up()
    page.wait_for_function("(before) => document.querySelector('.chart').layout.xaxis.range[0] > before", arg=before)
    press(page, "All")
    page.wait_for_function("() => document.querySelector('.chart').layout.xaxis.range[0] === '2024-01-01'")


def overlap(one, other):
    return all(
        one[near] < other[far] and other[near] < one[far] for near, far in (("left", "right"), ("top", "bottom"))
    )


def test_labels_stay_apart_units_are_everywhere_and_notes_are_folded(page, server):
    lake = Lake(server, name="Tarn", unit="hm³", alerts=[{"below": 20}, {"below": 21}, {"above": 22}])
    lake.send(days(0, 60), (50 + 3 * noise(60)).round(1).tolist())
    notes = [warning for warning in lake.get()["warnings"] if warning["severity"] == "note"]
    page.set_viewport_size(NARROW)
    open_asset(page, lake)
    expect_chart(page)
    expect(page.locator(".chart .ytitle")).to_have_text("hm³")
    expect(page.get_by_text("Below 21 hm³: <1% risk")).to_be_visible()
    labels = page.locator(".fan-chart :is(text, .legend-entry)")
    boxes = labels.evaluate_all("(labels) => labels.map((label) => label.getBoundingClientRect().toJSON())")
    assert not any(overlap(*pair) for pair in combinations(boxes, 2))

    expect(page.locator(".notes li").first).to_be_hidden()
    page.get_by_text("routine note").click()
    expect(page.locator(".notes li:visible")).to_have_count(len(notes))
    page.get_by_text("The forecast as a table").click()
    expect(page.get_by_role("columnheader", name="Median (hm³)")).to_be_visible()
    with page.expect_download() as download:
        press(page, "Download CSV")
    assert download.value.suggested_filename == "Tarn forecast (hm³).csv"

    slow = Held(page, "/scores")
    page.get_by_role("link", name="Scores").click()
    slow.wait()
    open_tab(page, "Events")
    slow.release()
    expect(section(page, "Events")).to_be_visible()
    page.reload()
    expect(section(page, "Events")).to_be_visible()


def test_the_chart_library_is_sent_once(server):
    etag = server.get("/console/plotly.js").headers["etag"]
    assert server.get("/console/plotly.js", headers={"If-None-Match": etag}).status_code == 304


def test_a_fit_that_is_due_is_told_of_until_it_is_done(page, server):
    lake = Lake(server)
    page.route("**/v1/assets/*", lambda route: route.fulfill(json=route.fetch().json() | {"refit_due": "drift"}))
    open_asset(page, lake)
    notice = page.get_by_text("Recent readings have often missed its intervals.")
    expect(notice).to_be_visible()
    page.unroute_all(behavior="wait")
    # Sooner than a quiet page would look again.
    expect(notice).to_be_hidden(timeout=10_000)
