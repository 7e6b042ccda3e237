"""An asset's settings, with a colleague at them too."""

from playwright.sync_api import expect

from tests.support.assets import Lake, months
from tests.support.browser import figure, inspect, labelled, open_asset, open_tab, press, section, update


def add_alert(page, side, level):
    press(page, "Add an alert")
    page.get_by_label("When it may be").last.select_option(side)
    page.get_by_label("Level").last.fill(level)


def save(page, button="Save settings"):
    press(page, button)
    expect(page.get_by_text("The settings are saved.")).to_be_visible()


def levels_of(lake):
    return [alert.get("below", alert.get("above")) for alert in lake.get()["alerts"]]


def test_two_people_who_change_the_alerts_keep_both_changes(page, colleague, lake):
    lake.change(alerts=[{"below": 10}, {"below": 15}])
    ids = [alert["id"] for alert in lake.get()["alerts"]]
    open_asset(page, lake, "settings")
    open_asset(colleague, lake, "settings")
    page.get_by_label("Level").first.fill("12,5")
    add_alert(page, "above", "90")

    colleague.get_by_role("button", name="Remove").last.click()
    add_alert(colleague, "below", "30")
    labelled(colleague, "Name").fill("Upper lake")
    save(colleague)
    update(page)
    expect(page.get_by_role("heading", level=1)).to_have_text("Upper lake")

    press(page, "Save settings")
    question = section(page, "Settings").locator(".callout")
    expect(question).to_contain_text("Someone else has changed")
    expect(question).to_contain_text("Name now: Upper lake.")
    assert levels_of(lake) == [10, 30]
    inspect(page, "settings-conflict")
    save(page, "Save my changes too")
    assert levels_of(lake) == [12.5, 30, 90]
    assert (lake.get()["name"], lake.get()["alerts"][0]["id"]) == ("Upper lake", ids[0])

    update(colleague)
    expect(colleague.get_by_label("Level")).to_have_count(3)
    labelled(colleague, "Unit").fill("percent")
    save(colleague)
    assert levels_of(lake) == [12.5, 30, 90]


def test_an_edit_sends_only_what_changed(page, lake):
    lake.change(
        levels=[50],
        refit_every=77,
        tags=["a, b"],
        stale_after="P100Y",
        model={"type": "barma", "ar": 2, "link": "probit"},
    )
    before = lake.get()
    open_asset(page, lake, "settings")
    labelled(page, "Name").fill("Renamed")
    with page.expect_request(lambda request: request.method == "PATCH") as sent:
        save(page)
    assert sent.value.post_data_json == {"name": "Renamed"}
    assert {name for name in ("name", *lake.settings) if lake.get()[name] != before[name]} == {"name"}

    page.get_by_text("Model, steps and time zone").click()
    expect(page.get_by_label("Stale after").locator(":checked")).to_have_text("100 years")
    page.get_by_role("combobox", name="Model").select_option(label="βARMA(1, 1)")
    save(page)
    assert lake.get()["model"] == before["model"] | {"ar": 1, "ma": 1, "link": "logit"}


def test_an_edited_alert_keeps_its_id_and_the_fields_that_the_form_lacks(page, server):
    edit = """async (alert) => {
        const { AlertFields } = await import("./console/asset/alert-fields.js");
        const fields = new AlertFields([alert]);
        fields.element.querySelector("select").value = "above";
        return fields.read();
    }"""
    kept = {"id": "low", "probability": 0.07, "note": "Ring the dam"}
    page.goto(f"{server.url}/healthz")
    assert page.evaluate(edit, kept | {"below": 10}) == [kept | {"above": 10}]


def test_an_alert_on_the_bound_is_raised_and_one_beyond_it_is_refused_or_warned_of(page, server):
    lake = Lake(server, unit="%")
    lake.send(months(0, 24), [97, 99, 100, 100, 100, 100] * 4)
    open_asset(page, lake, "settings")
    add_alert(page, "above", "120")
    press(page, "Save settings")
    expect(page.get_by_role("alert")).to_contain_text("not between 0 and 100%")
    page.get_by_label("Level").fill("100")
    save(page)
    expect(page.get_by_text("High alert")).to_be_visible()

    lake.change(alerts=[{"above": 120}])
    open_tab(page, "Outlook")
    expect(figure(page, "above 120%")).to_contain_text("<1%")
    expect(page.locator(".warnings:not(.notes)")).to_contain_text("120")


def test_only_another_step_is_asked_about(page, lake):
    open_asset(page, lake, "settings")
    page.get_by_text("Model, steps and time zone").click()
    step = page.get_by_role("combobox", name="Step")
    step.select_option("P1D")
    press(page, "Save settings")
    expect(page.get_by_role("button", name="Set this step")).to_be_visible()
    assert lake.get()["frequency"] is None
    step.select_option("P1M")
    save(page)
    assert lake.get()["frequency"] == "P1M"
