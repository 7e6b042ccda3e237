"""Restrictions and the faults of a feed, in the console and in the plots."""

import re
from datetime import UTC, datetime, timedelta

import numpy as np
from playwright.sync_api import expect

from tests.support.assets import Lake
from tests.support.browser import (
    Held,
    chart_traces,
    expect_chart,
    headline,
    inspect,
    labelled,
    open_asset,
    open_tab,
    press,
    section,
    update,
)
from tests.support.models import noise

HOURS, AHEAD = 30 * 24, 12
MARKUP = "<b>Gearbox</b> 2027-99-99T00:00"


class Farm(Lake):
    """Hourly output that follows the wind, from 1 March 2025. The clocks go forward on its last day."""

    def __init__(self, server, **settings):
        model = {"type": "barma", "ar": 1}
        super().__init__(server, unit="MW", horizon=AHEAD, timezone="Europe/Berlin", model=model, **settings)
        length = HOURS + 100
        self.times = [(datetime(2025, 3, 1, tzinfo=UTC) + timedelta(hours=hour)).isoformat() for hour in range(length)]
        self.wind = (8 + 2 * noise(length)).round(1)
        self.output = (100 / (1 + np.exp(4 - self.wind / 2 + 0.15 * noise(length, seed=9)))).round(1)
        self.deliver(0, HOURS)

    def deliver(self, start, stop):
        values = [*self.output[start:stop].tolist(), *[None] * AHEAD]
        wind = self.wind[start : stop + AHEAD].tolist()
        assert self.send(self.times[start : stop + AHEAD], values, covariates={"wind": wind})["error"] is None

    def restrict(self, name, first, last, **fields):
        body = {"from": self.times[first], "to": self.times[last], **fields}
        self.server.finished(self.server.http.put(f"{self.path}/restrictions/{name}", json=body).json()["job_id"])

    def restrictions(self):
        items = self.get("/restrictions")["items"]
        return [
            {name: value for name, value in item.items() if value is not None and value is not False} for item in items
        ]


def act(page, action, effect):
    page.get_by_role("button", name=f"{action}: {effect}").click()


def test_restrictions_are_added_changed_ended_and_removed(page, server):
    farm = Farm(server)
    open_asset(page, farm, "restrictions")
    labelled(page, "From").fill("30 Mar 2025, 12:00")
    labelled(page, "To").fill("29 Mar 2025")
    labelled(page, "Available (%)").fill("57,5")
    labelled(page, "Reason").fill(MARKUP)
    press(page, "Add")
    expect(page.get_by_role("alert").first).to_contain_text("It would end before it begins")
    labelled(page, "To").clear()
    slow = Held(page, "/restrictions/")
    press(page, "Add")
    slow.wait()
    page.get_by_label("Kind").first.select_option("Limit")
    labelled(page, "Limit (MW)").fill("30")
    labelled(page, "From").fill("2 Mar 2099")
    labelled(page, "To").fill("4 Mar 2099")
    slow.release()
    expect(page.get_by_text("Recorded: 57.5% available from 30 Mar 2025, 12:00, with no end.")).to_be_visible()
    expect(labelled(page, "Current")).to_contain_text(MARKUP)
    press(page, "Add")
    expect(labelled(page, "Coming")).to_contain_text("Limit of 30 MW2 Mar 2099 to 4 Mar 2099")
    derating, limit = farm.restrictions()
    assert (derating["available"], limit["limit"], limit["to"]) == (0.575, 30, "2099-03-04")

    act(page, "End", "57.5% available")
    expect(labelled(page, "To")).not_to_have_value("")
    labelled(page, "To").fill("31 Mar 2025, 06:00")
    farm.restrict(derating["id"], 700, 701, exclude=True)
    update(page)
    expect(labelled(page, "Past")).to_contain_text("Excluded30 Mar 2025, 06:00 to 30 Mar 2025, 07:00")
    press(page, "Save")
    expect(page.get_by_text("has been changed meanwhile. It is now: Excluded")).to_be_visible()
    inspect(page, "restrictions")
    press(page, "Save mine anyway")
    expect(labelled(page, "Past")).to_contain_text("57.5% available30 Mar 2025, 12:00 to 31 Mar 2025, 06:00")
    assert farm.restrictions()[0]["from"] == derating["from"]

    act(page, "Remove", "Limit of 30 MW")
    press(page, "Remove it")
    expect(labelled(page, "Coming")).to_have_count(0)
    assert [one["id"] for one in farm.restrictions()] == [derating["id"]]


def test_thousands_are_paged_and_found_and_a_read_key_changes_none(page, lake):
    first = datetime(2000, 1, 1)
    days = [str((first + timedelta(day)).date()) for day in range(5000)]
    items = [
        {"id": day, "from": day, "to": day, "exclude": True, "reason": f"Visit {n}."} for n, day in enumerate(days)
    ]
    page.route("**/v1/assets/*/restrictions", lambda route: route.fulfill(json={"items": items}))
    page.route("**/v1/assets/*/restrictions/*", lambda route: route.fulfill(status=403, json={"code": "read_only_key"}))
    open_asset(page, lake, "restrictions")
    rows = labelled(page, "Past").get_by_role("listitem")
    expect(rows).to_have_count(10)
    press(page, "Next of the past ones")
    expect(rows.first).to_contain_text("Visit 4989.")
    page.get_by_label("Find by").fill("visit 14.")
    expect(rows).to_have_text([re.compile("15 Jan 2000 to 15 Jan 2000")])
    act(page, "Remove", "Excluded")
    press(page, "Remove it")
    page.locator("#key-close").click()
    expect(section(page, "Restrictions")).to_contain_text("This needs a key that may write.")


def test_charts_shade_each_kind(page, server):
    farm = Farm(server)
    farm.deliver(HOURS, HOURS + 2)
    farm.restrict("a", HOURS - 40, HOURS - 34, exclude=True)
    farm.restrict("b", HOURS - 20, HOURS + 1, limit=90)
    farm.restrict("c", HOURS + 4, HOURS + 4, available=0, reason=MARKUP)
    farm.restrict("d", HOURS + 8, HOURS + 60, available=0.5)
    kinds = ["Outage", "Partly available", "Limit", "Excluded"]
    open_asset(page, farm)
    expect_chart(page)
    expect(page.locator(".legend-entry:has(.shade)")).to_have_text(kinds)
    shapes = {shape.get("name"): shape for shape in page.evaluate("document.querySelector('.chart').layout.shapes")}
    assert shapes["outage"]["path"] == "M2025-03-31_05:30:00,0V1H2025-03-31_06:30:00V0Z"
    assert "Outage: &lt;b&gt;Gearbox&lt;/b&gt; 2027-99-99T00:00" in chart_traces(page)["Restriction"]["text"]
    page.get_by_label("Change wind by").fill("20")
    press(page, "Compare")
    expect(page.locator(".legend")).to_contain_text(re.compile("What-if.*Outage"))
    inspect(page, "restricted-outlook")
    open_tab(page, "Scores")
    expect(page.get_by_text("not fully available are not scored")).to_be_visible()

    issued = farm.get("/forecasts")["items"][0]["id"]
    series = {"timestamps": farm.times[:HOURS], "values": farm.output[:HOURS].tolist(), "bounds": [0, 100]}
    request = {
        "series": series | {"restrictions": farm.restrictions()},
        "horizon": AHEAD,
        "model": farm.settings["model"],
    }
    for plot in (
        server.get(f"{farm.path}/forecasts/{issued}?format=svg"),
        server.http.post("/v1/forecasts?format=svg", json=request),
    ):
        assert [kind for kind in kinds if f"<!-- {kind} -->" in plot.text] == kinds


def test_an_outage_is_shown_and_recorded_in_one_click(page, server):
    farm = Farm(server, tags=["stopped"])
    farm.output[HOURS:] = 0
    farm.deliver(HOURS, HOURS + 48)
    (episode,) = farm.get()["episodes"]
    page.goto(f"{server.url}/#fleet?tag=stopped")
    expect(page.locator(".fleet-row .pill", has_text="No output")).to_be_visible()
    open_asset(page, farm, "events")
    expect(section(page, "Events")).to_contain_text("No outputThere has been no output since 31 Mar 2025, 02:00")
    open_tab(page, "Outlook")
    expect(page.get_by_text("There has been no output since")).to_have_count(1)
    page.get_by_role("button", name="Record it as an outage").dblclick()
    expect(page.locator(".confirmation").first).to_contain_text(
        "Recorded: Outage from 31 Mar 2025, 02:00, with no end.Give it its end"
    )
    expect(page.locator(".legend")).to_contain_text("Outage")
    expect(page.get_by_text("No output", exact=True)).to_have_count(0)
    assert [(one["from"], one.get("to"), one["available"]) for one in farm.restrictions()] == [
        (episode["since"], None, 0)
    ]


def test_another_unit_can_be_excluded_and_its_alert_is_doubted(page, server):
    farm = Farm(server, alerts=[{"below": 2, "probability": 0.3}])
    farm.output[HOURS:] /= 1000
    farm.wind[HOURS + 24 :] = 0
    farm.deliver(HOURS, HOURS + 24)
    open_asset(page, farm, "events")
    expect(section(page, "Events")).to_contain_text("That rests on")
    expect(section(page, "Events")).to_contain_text("Suspect covariate'wind' is 0 all the way")
    expect(section(page, "Events")).to_contain_text("add those readings again to replace them")
    open_tab(page, "Outlook")
    expect(headline(page)).to_have_text("The alert may be false.")
    assert not re.search(r'"|\dT\d', page.locator("main").inner_text())
    press(page, "Exclude these readings")
    expect(page.get_by_text("Recorded: Excluded from 31 Mar 2025, 02:00 to 1 Apr 2025, 01:00.")).to_be_visible()
