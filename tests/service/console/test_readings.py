"""Typing and correcting an asset's readings."""

import pytest
from playwright.sync_api import expect

from tests.support.assets import Lake
from tests.support.browser import Held, fail_once, labelled, open_asset, open_tab, press, section, update, watched_page
from tests.support.models import levels

READING = "Reading (%)"


def stored(lake):
    readings = lake.get("/readings")
    return dict(zip(readings["timestamps"], readings["values"], strict=True))


def add(page, time, reading, label=READING):
    labelled(page, "Time").fill(time)
    labelled(page, label).fill(reading)
    press(page, "Add")


def said(page):
    return section(page, "Add a reading").locator(".callout")


def test_a_question_stores_the_reading_that_it_asked_about(page, lake):
    before = stored(lake)
    open_asset(page, lake, "readings")
    add(page, "Dec 2009", "42")
    expect(said(page)).to_contain_text("Not stored yet: 42% for Dec 2009.")
    labelled(page, READING).fill("")
    expect(said(page)).to_have_count(0)

    refusal = Held(page, "v1/readings")
    add(page, "Dec 2009", "43")
    refusal.wait()
    labelled(page, "Time").fill("Nov 2009")
    labelled(page, READING).fill("")
    refusal.release()
    expect(said(page)).to_contain_text("43% for Dec 2009")
    press(page, "Replace it")
    expect(said(page)).to_have_text("43% for Dec 2009: 1 reading corrected.")
    assert stored(lake) == before | {"2009-12-01": 43}
    expect(labelled(page, "Time")).to_have_value("Nov 2009")


def test_background_updates_leave_typed_values_alone_and_are_retried_in_order(page, lake):
    open_asset(page, lake, "readings")
    expect(labelled(page, "Time")).to_have_value("Jan 2010")
    lake.send(["2010-01-01"], [50])
    late = Held(page, r"/readings\?last")
    update(page)
    late.wait()
    lake.send(["2010-02-01"], [51])
    fail_once(page, r"/readings\?last")
    update(page)
    expect(page.locator("#error")).to_contain_text("keeps trying")
    expect(labelled(page, "Time")).to_have_value("Mar 2010")
    expect(page.locator("#error")).to_be_hidden()
    late.release()
    expect(labelled(page, "Time")).to_have_value("Mar 2010")

    labelled(page, READING).press_sequentially("30,5")
    lake.send(["2010-04-01"], [52])
    update(page)
    expect(labelled(page, "Reading of Apr 2010")).to_have_value("52")
    open_tab(page, "Events")
    open_tab(page, "Readings")
    press(page, "Add")
    expect(said(page)).to_have_text("30.5% for Mar 2010: 1 reading added.")
    assert stored(lake)["2010-03-01"] == 30.5


def test_a_doubtful_reading_is_asked_about_before_it_is_stored(page, server, lake):
    farm = Lake(server, bounds=[0, 48], unit="MW", out_of_bounds="gap")
    open_asset(page, farm, "readings")
    for reading in ("57", "-300"):
        add(page, "1 March 2020", reading, "Reading (MW)")
        expect(said(page)).to_contain_text(f"Not stored yet: {reading}\N{NO-BREAK SPACE}MW")
        expect(said(page)).to_contain_text("outside")
    assert stored(farm) == {}
    press(page, "Store it anyway")
    expect(said(page)).to_contain_text("1 reading added")
    expect(said(page)).to_contain_class("warn")
    assert stored(farm) == {"2020-03-01": -300}

    open_asset(page, lake, "readings")
    add(page, "Jan 2010", "0.55")
    expect(said(page)).to_contain_text("fraction")
    press(page, "Cancel")
    assert "2010-01-01" not in stored(lake)


def test_a_refused_correction_ends_the_last_success_and_freezes_nothing(page, lake):
    open_asset(page, lake, "readings")
    add(page, "Jan 2010", "50")
    expect(said(page)).to_contain_text("1 reading added")
    expect(labelled(page, "Reading of Jan 2010")).to_have_value("50")
    labelled(page, "Reading of Dec 2009").fill("900")
    press(page, "Save corrections")
    expect(section(page, "Recent readings")).to_contain_text("Check the number, and the floor and the ceiling")
    expect(page.locator(".callout.good")).to_have_count(0)

    labelled(page, "Reading of Dec 2009").fill("9")
    lake.send(["2010-02-01"], [51])
    update(page)
    expect(labelled(page, "Reading of Feb 2010")).to_have_value("51")
    page.keyboard.type("5")
    expect(labelled(page, "Reading of Dec 2009")).to_have_value("95")
    press(page, "Undo my changes")
    expect(labelled(page, "Reading of Dec 2009")).to_have_value(str(stored(lake)["2009-12-01"]))
    labelled(page, "Reading of Feb 2010").fill("")
    press(page, "Save corrections")
    expect(labelled(page, "Time")).to_have_value("Feb 2010")
    assert stored(lake).get("2010-02-01") is None


def test_times_are_typed_as_the_table_prints_them_on_the_assets_clock(browser, server):
    lake = Lake(server, timezone="Europe/Oslo", frequency="PT1H", unit="%")
    lake.send(["2025-10-26T01:00+02:00", "2025-10-26T02:00+02:00", "2025-10-26T02:00+01:00"], levels(3))
    with watched_page(browser, timezone_id="Asia/Tokyo") as page:
        open_asset(page, lake, "readings")
        expect(labelled(page, "Reading of 26 Oct 2025, 02:00 (UTC+01:00)")).to_be_visible()
        add(page, "26 Oct 2025, 02:00", "40")
        expect(said(page)).to_contain_text("That time comes twice")
        add(page, "26/10/2025", "40")
        expect(said(page)).to_contain_text("Write it like 26 Oct 2025")
        add(page, "26 Oct 2025, 04:00", "40")
        expect(said(page)).to_contain_text("1 reading added")
        add(page, "26 Oct 2025, 04:30", "40")
        expect(said(page)).to_contain_text("1 hour apart")
    assert stored(lake)["2025-10-26T04:00:00+01:00"] == 40


@pytest.mark.parametrize(
    ("locale", "numbers", "time"),
    [
        ("en-US", {"1.234": 1.234, "1,234": None, "1,234.5": 1234.5, "0,125": 0.125, "1,2,3": None}, "Mar 5, 2020"),
        ("de-DE", {"1.234": None, "1,234": 1.234, "1.234,5": 1234.5, "-1 234": -1234, "0x10": None}, "5. März 2020"),
    ],
)
def test_numbers_and_dates_follow_the_browsers_language_and_are_never_guessed(browser, server, locale, numbers, time):
    read = """async ([texts, time]) => {
        const { readNumber } = await import("./console/shared/numbers.js");
        const { Times } = await import("./console/asset/times.js");
        const attempt = (text) => { try { return readNumber(text); } catch { return null; } };
        const midnight = "2020-03-05T00:00:00+01:00";
        const [daily, hourly] = ["P1D", "PT1H"].map((step) => new Times(["2026-01-01T00:00:00+01:00"], step, "CET"));
        return [
            texts.map(attempt),
            new Times(["2026-01-01"], "P1D").read(time),
            [daily.write(midnight), daily.write("2020-03-05T07:00:00+01:00"), hourly.write(midnight)],
            daily.read(time),
        ];
    }"""
    with watched_page(browser, locale=locale) as page:
        page.goto(f"{server.url}/healthz")
        *found, written, zoned = page.evaluate(read, [list(numbers), time])
    assert found == [list(numbers.values()), "2020-03-05"]
    assert (written, zoned) == ([time, f"{time}, 07:00", f"{time}, 00:00"], "2020-03-05T00:00:00")


def test_a_withdrawn_reading_is_not_called_corrected(page, lake):
    open_asset(page, lake, "readings")
    labelled(page, "Reading of Nov 2009").fill("")
    labelled(page, "Reading of Oct 2009").fill("44")
    press(page, "Save corrections")
    expect(section(page, "Recent readings")).to_contain_text("1 reading corrected, 1 reading withdrawn.")
    assert lake.get("/readings")["values"][-3:-1] == [44, None]


def test_a_write_that_fails_after_leaving_names_its_page(page, lake):
    open_asset(page, lake, "readings")
    held = []
    page.route("**/v1/readings?*", lambda route: held.append(route))
    labelled(page, "Reading (%)").fill("41")
    press(page, "Add")
    page.get_by_role("link", name="Jobs").click()
    expect(page.get_by_role("heading", level=1)).to_have_text("Jobs")
    held[0].abort()
    expect(page.locator("#error")).to_contain_text(f"({lake.key}, Add a reading): The service cannot be reached.")
