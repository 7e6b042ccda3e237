"""Storing a file: the asset that it goes to, how it is read, and what is said of it."""

import io
from uuid import uuid4

import pytest
from openpyxl import Workbook
from playwright.sync_api import expect

from tests.support.assets import Lake, days, months
from tests.support.browser import Held, drop, inspect, labelled, open_asset, open_tab, press, section


@pytest.fixture
def name():
    return f"lake{uuid4().hex[:8]}"


def csv(header, *columns):
    return "\n".join([header, *(",".join(map(str, row)) for row in zip(*columns, strict=True))])


def said(page):
    return section(page, "Add it to the fleet").locator(".callout")


def test_a_late_preview_does_not_wipe_a_refusal(page, lake, name):
    page.goto(f"{lake.server.url}/#file")
    drop(page, f"{name}.csv", csv("date,level", months(58, 61), [41, 42, 43]))
    expect(labelled(page, "Asset key")).to_have_value(name)
    older = Held(page, "series/preview")
    labelled(page, "Asset key").fill("another")
    older.wait()
    newer = Held(page, "series/preview")
    labelled(page, "Asset key").fill(lake.key)
    page.keyboard.press("Enter")
    newer.release()
    # The button spoke of a new asset, and this key is not new.
    press(page, "Add them")
    expect(said(page)).to_contain_text("is already stored for 2009-11-01")
    older.release()
    expect(said(page)).to_contain_text("Not stored yet")
    expect(page.get_by_role("button", name=f"Add the readings to {lake.key}")).to_be_visible()
    assert lake.get()["last"]["timestamp"] == "2009-12-01"

    press(page, "Replace the stored readings")
    expect(said(page)).to_contain_text("1 reading added, 2 readings corrected.")
    assert lake.get("/readings")["values"][-3:] == [41, 42, 43]


def test_each_lake_is_offered_its_own_key_and_its_next_file_finds_it(page, server, name):
    key, level = labelled(page, "Asset key"), lambda first: csv("date,level %", months(first, first + 3), [41, 42, 43])
    page.goto(f"{server.url}/#file")
    drop(page, f"{name}.north-2005-03.csv", level(0))
    expect(key).to_have_value(f"{name}.north")
    press(page, "Make it an asset")
    expect(said(page)).to_contain_text("3 readings added.")
    drop(page, f"{name}.south-2005-03.csv", level(0))
    expect(key).to_have_value(f"{name}.south")
    drop(page, f"{name}.north-2005-06.csv", level(3))
    press(page, f"Add the readings to {name}.north")
    page.get_by_role("link", name="Open the asset").click()
    expect(page.get_by_role("heading", level=1)).to_have_text(f"{name}.north")
    drop(page, "export.csv", level(6))
    expect(key).to_have_value(f"{name}.north")

    book, content = Workbook(), io.BytesIO()
    book.remove(book.active)
    for sheet in map(book.create_sheet, ("East", "West")):
        for row in [("date", "level %"), *zip(months(0, 3), [41, 42, 43], strict=True)]:
            sheet.append(row)
    book.save(content)
    page.get_by_role("link", name="File", exact=True).click()
    expect(page.get_by_role("heading", level=1)).to_have_text("Add a file")
    drop(page, f"{name}.xlsx", content.getvalue())
    press(page, "Read “West”")
    expect(key).to_have_value(f"{name}-West")
    page.get_by_label("Or an asset that you have").select_option(f"{name}.north")
    press(page, f"Add the readings to {name}.north")
    expect(said(page)).to_contain_text("Nothing has changed. The readings were stored already.")


def test_an_asset_remembers_monthly_means_and_back_returns_to_the_preview(page, server, name):
    content = csv("date,level %", days(0, 91), [40 + day % 7 for day in range(91)])
    page.goto(f"{server.url}/#file")
    drop(page, f"{name}.csv", content)
    page.get_by_text("Something else is wrong").click()
    page.get_by_label("Resample").select_option(label="Take monthly means")
    expect(page.get_by_role("cell", name="3", exact=True)).to_be_visible()
    page.get_by_label("Tags").fill("hills")
    page.get_by_role("link", name="Jobs").click()
    expect(page.get_by_role("heading", level=1)).to_have_text("Jobs")
    page.go_back()
    expect(page.get_by_role("button", name="Undo: Take monthly means")).to_be_visible()
    press(page, "Make it an asset")
    page.get_by_role("link", name="Open the asset").click()
    expect(page.get_by_role("link", name="hills")).to_be_visible()

    drop(page, "again.csv", content)
    press(page, f"Add the readings to {name}")
    expect(said(page)).to_contain_text("Nothing has changed.")
    page.get_by_role("link", name="Open the asset").click()
    open_tab(page, "Settings")
    expect(section(page, "How its files are read")).to_contain_text("Take monthly means")
    press(page, "Forget these")
    expect(section(page, "How its files are read")).to_contain_text("Nothing is kept.")
    assert server.ok(f"/v1/assets/{name}")["file_options"] is None


def test_a_wind_farms_next_file_keeps_its_future_weather(page, server):
    def delivery(first):
        return csv("date,power,wind", days(first, first + 5), [20, 21, 22, "", ""], [5.5, 6.5, 7.5, 8.5, 9.5])

    farm = Lake(server, bounds=[0, 48])
    open_asset(page, farm)
    drop(page, "first.csv", delivery(0))
    page.get_by_label("What wind holds").select_option(label="Known ahead")
    expect(page.get_by_role("button", name="Undo: “wind”")).to_be_visible()
    press(page, f"Add the readings to {farm.key}")
    page.get_by_role("link", name="Open the asset").click()
    expect(page.get_by_role("navigation", name="This asset")).to_be_visible()
    drop(page, "second.csv", delivery(3))
    press(page, f"Add the readings to {farm.key}")
    expect(said(page)).to_contain_text("5 rows added.")
    assert farm.get("/readings")["covariates"]["wind"][-3:] == [7.5, 8.5, 9.5]

    drop(page, "third.csv", csv("date,power", days(6, 8), [20, 21]))
    page.get_by_label("Or an asset that you have").select_option(farm.key)
    press(page, f"Add the readings to {farm.key}")
    expect(said(page)).to_contain_text("Earlier files had “wind”, which this one lacks.")


def test_a_fleets_file_says_what_changed_and_asks_about_fractions(page, server, lake):
    other, last = Lake(server).filled(), lake.get()["last"]["value"]
    page.goto(f"{server.url}/#file")
    drop(page, "fleet.csv", csv("date,id,level", ["2009-12-01"] * 2, [lake.key, other.key], [last, 1.5]))
    press(page, "Add the readings to 2 assets")
    press(page, "Store the others")
    expect(said(page)).to_contain_text(
        "Nothing has changed. The readings of 1 asset were stored already. 1 series was refused."
    )
    inspect(page, "file-refused")

    drop(page, "fractions.csv", csv("date,id,level", months(60, 62), [lake.key] * 2, [0.55, 0.56]))
    press(page, "Add the readings to 1 asset")
    expect(said(page)).to_contain_text("fractions")
    assert lake.get()["last"]["value"] == last


def test_a_new_assets_alert_is_set_by_its_capacity_as_it_is_now(page, server, name):
    page.goto(f"{server.url}/#file")
    drop(page, f"{name}.csv", csv("date,level,full", months(0, 4), [500, 510, 520, ""], ["", 1000, 2000, 3000]))
    page.get_by_label("What full holds").select_option(label="Capacity")
    expect(page.get_by_role("cell", name="0 to 2,000")).to_be_visible()
    press(page, "Make it an asset")
    expect(said(page)).to_contain_text("added")
    assert server.ok(f"/v1/assets/{name}")["alerts"][0]["below"] == 400
    assert server.ok(f"/v1/assets/{name}/readings")["capacity"][:3] == [1000, 1000, 2000]


def test_a_doubt_about_dates_is_settled_by_a_click(page, server):
    page.goto(f"{server.url}/#file")
    drop(page, "dates.csv", "date,level\n01/02/2024,0.5\n02/01/2024,0.6\n01/02/2025,0.7\n02/01/2025,0.7\n")
    press(page, "The month comes first")
    expect(page.get_by_role("button", name="Undo: The month comes first")).to_be_visible()
    expect(page.get_by_role("cell", name="1 Feb 2025")).to_be_visible()


def test_the_column_that_the_reader_guessed_can_be_chosen_for_the_keys(page, server, name):
    codes, basins = [f"{name}-a"] * 3 + [f"{name}-b"] * 3, ["Colorado"] * 6
    page.goto(f"{server.url}/#file")
    drop(page, "lakes.csv", csv("station,basin name,date,level %", codes, basins, months(0, 3) * 2, range(41, 47)))
    press(page, "station")
    press(page, "Make a fleet of 2 assets")
    expect(said(page)).to_contain_text("6 readings added")
    assert server.ok(f"/v1/assets/{name}-b")["last"]["value"] == 46
