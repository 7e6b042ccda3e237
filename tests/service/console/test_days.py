"""A plant's coming days, and its delivery."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pandas as pd
from playwright.sync_api import expect

from tests.support.assets import Lake, days
from tests.support.browser import Held, fail_once, figure, inspect, open_asset, open_tab, press, section, update
from tests.support.models import noise

QUICK = {"type": "barma", "ar": 1}


def test_tomorrow_is_the_plants_own_and_has_all_its_hours(page, server):
    plant = Lake(server, name="Moor", unit="MW", timezone="Europe/Oslo", horizon=8, model=QUICK)
    times = pd.date_range(end="2024-10-26 00:15", periods=150, freq="15min", tz="Europe/Oslo")
    plant.send([time.isoformat() for time in times], (50 + 5 * noise(150)).round(1).tolist())
    # In Oslo it is already the 26th.
    page.clock.set_fixed_time(datetime(2024, 10, 25, 22, 30, tzinfo=UTC))
    open_asset(page, plant, "days")
    hours, day = section(page, "Hour by hour").locator("tbody tr"), page.get_by_role("combobox", name="Day")
    expect(day.locator(":checked")).to_have_text("Tomorrow, 27 Oct 2024")
    expect(hours).to_have_count(25)
    expect(hours.nth(3)).to_contain_text("02:00 (UTC+01:00)")
    energy = plant.get("/forecast?from=2024-10-26&to=2024-10-27&every=P1D&statistic=energy")["forecast"]["median"]
    expect(figure(page, "Energy: Tomorrow")).to_contain_text(f"{energy[1]:,.0f}\u00a0MWh")
    inspect(page, "days")

    slow = Held(page, "to=2024-10-26")
    day.select_option("2024-10-26")
    slow.wait()
    day.select_option("2024-10-27")
    expect(page.locator("main [inert]")).to_have_count(0)
    slow.release()
    expect(hours).to_have_count(25)
    for title, name, count in (
        ("Hour by hour", "Moor hours of 2024-10-27 (MW).csv", 25),
        ("Energy by day", "Moor energy by day (MWh).csv", 2),
    ):
        with page.expect_download() as download:
            press(section(page, title), "Download CSV")
        assert (download.value.suggested_filename, len(pd.read_csv(download.value.path()))) == (name, count)

    fail_once(page, "to=2024-10-26")
    day.select_option("2024-10-26")
    expect(hours).to_have_count(24)
    page.clock.set_fixed_time(datetime(2025, 1, 1, tzinfo=UTC))
    update(page)
    expect(page.get_by_text("The forecast does not reach today.")).to_be_visible()


def test_a_delivery_lengthens_the_forecast_and_its_what_if(page, server):
    plant = Lake(server, unit="MW", horizon=2, model=QUICK)
    wind = (5 + noise(110)).round(2)
    output = (100 / (1 + np.exp(5 - wind[:100] + 0.1 * noise(100, seed=9)))).round(1).tolist()
    first = datetime.now(UTC).date() - timedelta(days=100)
    plant.send(days(0, 110, first), [*output, *[None] * 10], covariates={"wind": wind.tolist()})
    open_asset(page, plant, "settings")
    page.get_by_label("Daily gate").fill("noon")
    press(page, "Save settings")
    expect(page.get_by_role("alert")).to_contain_text("not a time of day")
    page.get_by_label("Daily gate").fill("9.30")
    page.get_by_label("Days due").fill("4")
    press(page, "Save settings")
    expect(page.get_by_text("The settings are saved.")).to_be_visible()
    assert plant.get()["delivery"] == {"gate": "09:30", "days": 4}

    open_tab(page, "Days ahead")
    expect(section(page, "Energy by day").locator("tbody tr")).to_have_count(5)
    expect(section(page, "Hour by hour")).to_be_hidden()
    open_tab(page, "Outlook")
    expect(figure(page, "In 2 days")).to_have_count(0)
    expect(page.get_by_label("Hold back")).to_be_hidden()
    page.get_by_label("Change wind by").fill("10")
    with page.expect_request("**/what-if") as sent:
        press(page, "Compare")
    expect(section(page, "What if")).to_contain_text("The mean over the horizon would be")
    assert len(sent.value.post_data_json["future_covariates"]["wind"]) >= 5
