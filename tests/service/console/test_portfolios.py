"""Making a portfolio, seeing its members, and changing them."""

from uuid import uuid4

from playwright.sync_api import expect

from tests.support.assets import Lake, months
from tests.support.browser import Held, expect_chart, inspect, labelled, open_tab, press, section, update
from tests.support.processes import wait_for

NAME = "<b>Big</b> lake"


def test_from_a_tag_to_a_portfolio_whose_members_change(page, server):
    tag = uuid4().hex
    common = {"unit": "%", "model": {"type": "barma", "ar": 1}}
    big = Lake(server, name=NAME, tags=[tag], **common).filled()
    small = Lake(server, tags=[tag], **common).filled(seed=2)
    other = Lake(server, **common).filled(seed=3)
    path = f"/v1/assets/{tag}-total"

    page.goto(f"{server.url}/#fleet?tag={tag}")
    page.get_by_role("link", name="Make a portfolio of this tag").click()
    expect(page.get_by_text("2 members.")).to_be_visible()
    slow = Held(page, "tag=nobody")
    page.get_by_label("Members' tag").fill("nobody")
    slow.wait()
    page.get_by_label("Members' tag").fill(tag)
    expect(page.get_by_text("2 members.")).to_be_visible()
    slow.release()
    press(page, "Create the portfolio")
    expect(page.get_by_role("alert")).to_contain_text("Give each one's size as its weight")
    page.get_by_text("Paste weights from a spreadsheet").click()
    page.get_by_label("Two columns").fill(f"{big.key}\t9\n{big.key}\t8")
    press(page, "Fill in the weights")
    expect(page.get_by_text("comes twice")).to_be_visible()
    page.get_by_label("Two columns").fill(f"Key\tSize\r\n{big.key}\t9\r\n{small.key}\t0,5\r\n")
    press(page, "Fill in the weights")
    expect(labelled(page, f"Weight of {small.key}")).to_have_value("0.5")
    labelled(page, "Unit").fill("hm³")
    labelled(page, "Key").fill(other.key)
    press(page, "Create the portfolio")
    expect(page.get_by_role("alert")).to_contain_text("already")
    inspect(page, "new-portfolio")
    labelled(page, "Key").fill(f"{tag}-total")
    press(page, "Create the portfolio")
    expect_chart(page)
    assert server.ok(path)["members"] == {"tag": tag, "weights": {big.key: 9, small.key: 0.5}}
    expect(page.get_by_role("navigation", name="This asset").get_by_role("link", name="Model")).to_have_count(0)

    # A member is three months late, and a restriction starts with the forecast's first step.
    big.send(months(60, 63), [50, 51, 52])
    assert server.http.put(f"{path}/restrictions/cap", json={"from": "2010-04-01", "exclude": True}).is_success
    wait_for(lambda: server.ok(f"{path}/forecasts?limit=1")["items"][0]["origin"] == "2010-03-01")
    wait_for(lambda: server.ok(path)["up_to_date"])
    update(page)
    shaded = "document.querySelector('.chart').layout.shapes.find(({ name }) => name === 'excluded')?.path"
    assert wait_for(lambda: page.evaluate(shaded)).startswith("M2010-03-16_12:00:00,")
    expect(page.get_by_text("At least one member has no recent reading.")).to_be_visible()

    open_tab(page, "Members")
    expect(section(page, "Most of the risk").get_by_role("listitem").first).to_contain_text(NAME)
    inspect(page, "members")
    open_tab(page, "Readings")
    expect(page.get_by_role("columnheader", name="Sum (hm³)")).to_be_visible()

    open_tab(page, "Settings")
    expect(page.get_by_text("2 members.")).to_be_visible()
    page.get_by_label("Its members are").select_option("assets")
    page.get_by_label("Another member").select_option(other.key)
    press(page, "Add")
    labelled(page, f"Weight of {other.key}").fill("2")
    assert server.http.patch(path, json={"members": {"weights": {big.key: 8}}}).is_success
    press(page, "Save settings")
    expect(section(page, "Settings").locator(".callout")).to_contain_text(f"{big.key} times 8")
    press(page, "Save my changes too")
    expect(page.get_by_text("The settings are saved.")).to_be_visible()
    weights = {big.key: 8, small.key: 0.5, other.key: 2}
    members = server.ok(path)["members"]
    assert (set(members["assets"]), members["weights"]) == (set(weights), weights)
    open_tab(page, "Events")
    expect(section(page, "Events")).to_contain_text(f"'{other.key}' joined")

    server.delete(small.path)
    open_tab(page, "Outlook")
    page.get_by_role("link", name="See the members").click()
    expect(page.locator(".callout", has_text="cannot be added up")).to_contain_text(f"There is no asset '{small.key}'")

    listed = server.ok(f"{path}/members")["items"][0]
    many = [listed | {"key": f"k{row}", "name": None, "risk_share": row / 499_500} for row in range(1000)]
    page.route("**/members", lambda route: route.fulfill(json={"items": many}))
    update(page)
    expect(section(page, "Most of the risk")).to_contain_text("995 others")
    press(page, "Next")
    expect(page.get_by_text("51 to 100 of 1,000 members.")).to_be_visible()
    page.get_by_label("Find a member").fill("K777")
    section(page, "Members").get_by_role("link", name="k777").click()
    assert page.url.endswith("#assets/k777")

    page.goto(f"{server.url}/#fleet?q={tag}-total")
    expect(page.locator(".fleet-row .status").last).to_contain_text("Portfolio")
