"""A file forecast once, and stored models."""

from playwright.sync_api import expect

from tests.service.intake.test_covariates import AHEAD, WEATHER
from tests.service.test_risk_side import FALLING
from tests.support.assets import months
from tests.support.browser import (
    Held,
    chart_traces,
    drop,
    expect_chart,
    expect_picture,
    headline,
    inspect,
    labelled,
    open_asset,
    press,
    section,
)
from tests.support.models import MONTHLY, levels


def test_a_lake_about_to_fall_is_shown_the_chance_of_falling(page, server):
    model = server.ok(
        "/v1/models", {"series": {"values": FALLING, "bounds": [0, 1]}, "model": {"type": "linear", "lags": 1}}
    )
    page.goto(f"{server.url}/#models/{model['id']}")
    page.get_by_label("Threshold").fill("0.65")
    press(page, "Forecast")
    expect(headline(page)).to_have_text("The chance of going below 0.65 by step 27 is >99%.")
    expect(page.locator(".legend-entry:has(.threshold)")).to_have_text("Below 0.65: >99% risk")


def test_covariates_are_chosen_give_the_horizon_and_stay_with_the_stored_model(page, server):
    page.goto(f"{server.url}/#forecast")
    expect(page.get_by_role("button", name="Choose a file")).to_be_visible()
    inspect(page, "file-empty")
    page.locator("[type=file]").set_input_files(
        {"name": "farm.csv", "mimeType": "text/csv", "buffer": WEATHER.encode()}
    )
    roles = {"output": "Readings", "wind": "Known ahead", "sky": "Known ahead", "rain": "Known up to now"}
    for count, (column, role) in enumerate(roles.items(), 1):
        page.get_by_label(f"What {column} holds").select_option(label=role)
        expect(page.get_by_role("button", name="Undo")).to_have_count(count)
    press(page, "Forecast")
    expect_chart(page)
    assert len(chart_traces(page)["Median"]["y"]) == 1 + AHEAD
    with page.expect_download() as download:
        press(page, "Download CSV")
    assert download.value.path().read_text().startswith("step,timestamp,median")
    inspect(page, "file-forecast")

    expect(page.get_by_label("Name for the model")).to_have_value("farm")
    page.get_by_label("Name for the model").fill("High moor")
    press(page, "Store the model")
    expect(page.get_by_role("heading", level=1)).to_have_text("High moor")
    expect_chart(page)
    held = chart_traces(page)["Median"]["y"]
    page.get_by_label("wind").fill("0")
    press(page, "Forecast")
    page.wait_for_function("(held) => document.querySelector('.chart')?.data?.at(-2).y[1] < held[1]", arg=held)
    stored = server.ok(f"/v1/models/{page.url.rpartition('/')[2]}/export")
    assert set(stored["series"]["covariates"]) == {"wind", "sky", "rain"}
    expect_picture(page, "Residuals")
    inspect(page, "model")


def test_a_forecast_of_a_file_belongs_to_the_series_and_the_model_that_are_chosen(page, server):
    capacities = {"fixed": [500] * 60, "grown": [1000] * 30 + [2000] * 30}
    lines = [
        f"{month},{lake},{level * capacity / 100:.1f},{capacity}"
        for lake, column in capacities.items()
        for month, level, capacity in zip(months(0, 60), levels(60), column, strict=True)
    ]
    page.goto(f"{server.url}/#file")
    drop(page, "two.csv", "\n".join(["date,id,volume,capacity", *lines]))
    page.get_by_label("What volume holds").select_option(label="Readings")
    expect(page.get_by_role("button", name="Undo")).to_have_count(1)
    page.get_by_label("What capacity holds").select_option(label="Capacity")
    card = section(page, "Forecast it once, and store nothing")
    series, model = (card.get_by_role("combobox", name=name) for name in ("Series", "Model"))
    expect(card.get_by_label("Threshold")).to_have_value("100")
    model.select_option(label="βARMA(1, 1)")
    press(page, "Forecast")
    expect(headline(card)).to_contain_text("below 100 by")

    series.select_option("grown")
    expect(card.get_by_role("button", name="Download CSV")).to_have_count(0)
    expect(labelled(card, "Threshold (% of capacity)")).to_have_value("20")
    slow = Held(page, "v1/forecasts")
    press(page, "Forecast")
    slow.wait()
    model.select_option(label="KARMA(1, 1)")
    slow.release()
    expect(card.get_by_role("button", name="Store the model")).to_have_count(0)
    press(page, "Forecast")
    expect(headline(card)).to_contain_text("below 20% of capacity by")
    expect(card.locator(".ytitle")).to_have_text("% of capacity")
    press(page, "Store the model")
    expect(page.get_by_role("heading", level=1)).to_have_text("grown")
    assert server.ok(f"/v1/models/{page.url.rpartition('/')[2]}")["spec"]["type"] == "karma"


def test_a_model_is_renamed_and_taken_back_to_an_earlier_version(page, server):
    first = server.ok(
        "/v1/models", {"series": {"values": levels().tolist(), **MONTHLY}, "model": {"type": "barma", "ar": 1}}
    )
    path = f"/v1/models/{first['id']}"
    server.ok(f"{path}/refit", {"model": {"type": "karma", "ar": 2}})
    page.goto(f"{server.url}/#models/{first['id']}")
    labelled(page, "Name").fill("North lake")
    press(page, "Rename")
    expect(page.get_by_role("heading", level=1)).to_have_text("North lake")

    press(page, "Go back to version 1")
    server.ok(f"{path}/refit", {"model": {"type": "karma", "ar": 1}})
    press(page, "Use them")
    expect(section(page, "Versions")).to_contain_text("Someone else has changed this model")
    expect(section(page, "Diagnostics")).to_contain_text("Version 3")
    press(page, "Go back to version 1")
    press(page, "Use them")
    expect(section(page, "Diagnostics")).to_contain_text("Version 4")
    assert server.ok(path)["parameters"] == first["parameters"]


def test_an_assets_model_goes_back_through_its_settings_and_is_not_deleted_unwarned(page, lake):
    first = lake.get()["model"]
    lake.change(model={"type": "karma", "ar": 1}, name="Tarn")
    open_asset(page, lake, "model")
    press(page, "Go back to version 1")
    press(page, "Change the model")
    expect(section(page, "Diagnostics")).to_contain_text("βARMA(1, 0), on 60 readings. Version 3")
    assert lake.get()["model"] == first
    inspect(page, "asset-model")

    page.goto(f"{lake.server.url}/#models/{lake.get()['model_id']}")
    with page.expect_event("dialog") as question:
        press(page, "Delete")
    assert "the model that Tarn forecasts with" in question.value.message
