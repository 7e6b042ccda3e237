"""Rule curves from a spreadsheet, dates of crossing, and holding water back."""

from datetime import date

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.support.browser import (
    Held,
    chart_traces,
    expect_chart,
    figure,
    inspect,
    labelled,
    open_asset,
    open_tab,
    press,
    section,
)
from tests.support.processes import wait_for

NAME = "<b>Rule</b> curve"
TWO_POINTS = {"01-15": 120.5, "06-01": 260}
MONTHLY = {f"{month:02}-01": month + 20.5 for month in range(1, 13)}
WEEKLY = {f"{date.fromisocalendar(2001, week, 1):%m-%d}": week for week in range(1, 53)}
WITH_COMMAS = [str(level).replace(".", ",") for level in MONTHLY.values()]
MONTHS = ["Jan", "feb.", "März", "April", "mai", "Jun", "Jul", "Aug", "Sept", "okt", "Nov", "December"]
# Each text with its points, or None where the order must be asked, or words of its refusal.
PASTED = {
    "Day\tLevel (hm³)\r\n15 Jan\t120,5\r\n1 June\t260\r\n\t\r\n": TWO_POINTS,
    "15.01.;120,5;\n01.06.;260;": TWO_POINTS,
    "day,level\n01-15,120.5\n06-01,260": TWO_POINTS,
    '"June 1st",260\n15-Jan,"120,5"': TWO_POINTS,
    "15 Jan 120,5\n1 Jun 260": TWO_POINTS,
    "15.1,120.5\n1.6,260": TWO_POINTS,
    "1 Jan\t1.250\n1 Feb\t980,5\n1 Mar\t2,125": {"01-01": 1250, "02-01": 980.5, "03-01": 2.125},
    "29 Feb\t45%": {"02-29": 45},
    "2027-06-01 00:00:00\t1\n2028/2/29\t2\nMar 2028\t3": {"2027-06-01": 1, "2028-02-29": 2, "2028-03-01": 3},
    "6/30/27,1\n7/1/27,2": {"2027-06-30": 1, "2027-07-01": 2},
    "\n".join(["Level", *WITH_COMMAS]): MONTHLY,
    "\t".join(WITH_COMMAS): MONTHLY,
    ",".join(map(str, MONTHLY.values())): MONTHLY,
    "\t".join(["Month", *MONTHS]) + "\n" + "\t".join(["Level", *WITH_COMMAS]): MONTHLY,
    "\n".join(f"{month},{level}" for month, level in enumerate(MONTHLY.values(), 1)): MONTHLY,
    "\n".join(f"{month},{100 * month}" for month in range(1, 13)): {day: 100 * int(day[:2]) for day in MONTHLY},
    "Week\tLevel\n1\t1\n5\t2\n9\t3\n12\t4": {"01-01": 1, "01-29": 2, "02-26": 3, "03-19": 4},
    "Month\tMean of week\n1\t1\n5\t2": {"01-01": 1, "05-01": 2},
    "Uke;1;5\nNivå;1;2": {"01-01": 1, "01-29": 2},
    "W1\t1\nWeek 53\t2": {"01-01": 1, "12-31": 2},
    "\n".join(f"{week}\t{week}" for week in WEEKLY.values()): WEEKLY,
    "\n".join(f"{week},{week}" for week in WEEKLY.values()): WEEKLY,
    "1 Jan\t1 Apr\t1 Jun\n35\t40\t50": {"01-01": 35, "04-01": 40, "06-01": 50},
    "1\t4\t6\n35\t40\t50": {"01-01": 35, "04-01": 40, "06-01": 50},
    "15 Jan\t1 Jun\n120,5\t260": TWO_POINTS,
    "Week\tLevel\n1\t1\n54\t2": "“54” is not a week",
    "Month\tLevel\n1\t1\n13\t2": "not a day of the calendar",
    "1,3,5\n6,4,5": "3 columns",
    "01/02\t1\n01/03\t2": None,
    "01-06\t1": None,
    "01/02/2027;1": None,
    "13/01\t1\n01/14\t2": "Some dates have the day first",
    "Jan-27\t1\nFeb-27\t2": "a day or a year",
    "30 Feb\t1": "not a day of the calendar",
    "Janury\t1\nFeb\t2": "“Janury” is not a day",
    "1 Jan\t1\nJan\t2": "comes twice",
    "1 Jan\t1\n2027-06-01\t2": "Some days have a year",
    "1 Jan\tlow\n1 Feb\t2": "“low” is not a number",
    "1 Jan\t1,250": "two ways",
    "1 Jan\t1\n1 Feb\t": "needs both",
    "01-15,120,5\n06-01,260,5": "3 columns",
    "1\n2\n3": "needs 12 levels",
}


def test_what_spreadsheets_give_is_read_asked_about_or_refused(page, server):
    read = """async (texts) => {
        const { readPoints, writePoints } = await import("./console/asset/curves/pasted.js");
        return texts.map((text) => {
            try {
                const found = readPoints(text, { dayOfMonth: 1 });
                return found.points && readPoints(writePoints(found), {}).points;
            } catch (error) {
                return error.message;
            }
        });
    }"""
    page.goto(f"{server.url}/healthz")
    for (text, expected), found in zip(PASTED.items(), page.evaluate(read, list(PASTED)), strict=True):
        assert expected in found if isinstance(expected, str) else found == expected, (text, found)


def save(page, lake):
    press(page, "Save settings")
    expect(page.get_by_text("The settings are saved.")).to_be_visible()
    return wait_for(lambda: (asset := lake.get())["up_to_date"] and asset)


def test_a_pasted_curve_is_shown_kept_drawn_and_escaped_by_holding_back(page, lake):
    dated = {"name": None, "points": {"2009-11-15": 90, "2010-02-10": 97.125}}
    lake.change(alerts=[{"above": dated}], horizon=4)
    open_asset(page, lake, "settings")
    press(page, "Add an alert")
    press(page, "Use a curve")
    page.get_by_label("Name of the curve").last.fill(NAME)
    pasted, order = page.get_by_label("Paste the curve").last, page.get_by_label("Which comes first").last
    pasted.fill("Week\tLevel\n1\t35\n5\t40")
    expect(page.get_by_text("Each level is that of the Monday")).to_be_visible()
    pasted.fill("Dato;Nivå\n01.01.2026;0,5\n01.03.2026;80\n01.12.2026;1")
    press(page, "Save settings")
    expect(order).to_be_focused()
    order.select_option("month")
    expect(page.get_by_text("3 points from 1 Jan 2026 to 12 Jan 2026.")).to_be_visible()
    order.select_option("day")
    page.get_by_label("repeat it each year").last.check()
    expect(page.get_by_text("3 points from 1 Jan to 1 Dec, repeated each year.")).to_be_visible()
    page.get_by_role("button", name="Use one level").last.click()
    press(page, "Use a curve")
    inspect(page, "curve")
    curve = {"name": NAME, "points": {"01-01": 0.5, "03-01": 80, "12-01": 1}}
    assert save(page, lake)["alerts"][1]["below"] == curve

    labelled(page, "Name").fill("Tarn")
    for chance in page.get_by_label("With a chance of").all():
        chance.fill("30")
    above, below = save(page, lake)["alerts"]
    assert (above["above"]["points"], below["below"], below["probability"]) == (dated["points"], curve, 0.3)

    open_tab(page, "Outlook")
    expect(figure(page, f"below {NAME}")).to_contain_text("Probably from")
    expect(figure(page, "above the curve")).to_contain_text("by Apr 2010")
    expect_chart(page)
    issued, traces = lake.get("/forecast")["forecast"], chart_traces(page)
    for name, risk in zip(("Curve", "&lt;b&gt;Rule&lt;/b&gt; curve"), issued["risk"], strict=True):
        assert traces[name]["y"][-4:] == pytest.approx(risk["levels"])

    slow = Held(page, "what-if")
    page.get_by_label("Hold back each day (%)").fill("-1")
    press(page, "Compare")
    slow.wait()
    page.get_by_label("Hold back each day (%)").fill("0,5")
    with page.expect_request("**/what-if") as sent:
        slow.release()
        expect(section(page, "What if").locator(".callout")).to_have_count(0)
        press(page, "Compare")
    assert sent.value.post_data_json["extra_inflow"] == (0.5 * np.array([31, 31, 28, 31])).tolist()
    expect(section(page, "What if")).to_contain_text("Holding back 0.5% a day comes to 60.5% by then.")
    expect(page.get_by_role("row", name=f"Probably below {NAME} from")).to_contain_text("2010")

    text = lake.get()["crossing"]["text"]
    open_tab(page, "Events")
    expect(section(page, "Events")).to_contain_text(text)
    page.goto(f"{lake.server.url}/#fleet?q={lake.key}")
    expect(page.locator(".fleet-row .risk").last).to_contain_text(text, ignore_case=True)
    assert page.locator("main b").count() == 0
