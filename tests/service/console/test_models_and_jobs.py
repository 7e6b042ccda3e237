"""A file forecast once, stored models, and the jobs on them."""

import re

import pytest
from playwright.sync_api import expect

from tests.service.intake.test_covariates import AHEAD, WEATHER
from tests.service.test_risk_side import FALLING
from tests.support.assets import Lake
from tests.support.browser import chart_traces, drop, expect_chart, expect_picture, inspect, press, section
from tests.support.models import MONTHLY, levels

NAME = "<img src=x onerror=alert(1)>"
STATIC = {"type": "barma", "ar": 0, "ma": 1}
SERIES = {"id": NAME, "values": levels().tolist(), **MONTHLY}


def headline(page):
    return page.locator(".verdict").first


def test_a_lake_about_to_fall_is_shown_the_chance_of_falling(page, server):
    model = server.ok(
        "/v1/models", {"series": {"values": FALLING, "bounds": [0, 1]}, "model": {"type": "linear", "lags": 1}}
    )
    page.goto(f"{server.url}/#models/{model['id']}")
    page.get_by_label("Threshold").fill("0.65")
    press(page, "Forecast")
    expect(headline(page)).to_have_text("The chance of going below 0.65 by step 27 is >99%.")
    expect(page.locator(".chart .annotation-text")).to_have_text("Below 0.65: >99% risk")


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

    press(page, "Store the model")
    expect(page.get_by_role("heading", level=1)).to_have_text("output")
    expect_chart(page)
    held = chart_traces(page)["Median"]["y"]
    page.get_by_label("wind").fill("0")
    press(page, "Forecast")
    page.wait_for_function("(held) => document.querySelector('.chart').data?.at(-2).y[1] < held[1]", arg=held)
    stored = server.ok(f"/v1/models/{page.url.rpartition('/')[2]}/export")
    assert set(stored["series"]["covariates"]) == {"wind", "sky", "rain"}
    expect_picture(page, "Residuals")
    inspect(page, "model")


@pytest.mark.parametrize("owner", ["model", "asset"])
def test_a_selection_is_compared_with_the_present_model_and_adopted(page, server, owner):
    if owner == "asset":
        lake = Lake(server, name=NAME, model=STATIC).filled(150)
        model_id, path = lake.get()["model_id"], lake.path.removeprefix("/v1/")
    else:
        model_id = server.ok("/v1/models", {"series": SERIES, "model": STATIC, "name": NAME})["id"]
        path = f"models/{model_id}"
    page.goto(f"{server.url}/#{path}")
    page.get_by_text("Options").click()
    page.get_by_label("Replications").fill("20")
    press(page, "Select a model")
    expect(page.get_by_role("heading", level=1)).to_have_text(f"Model selection of {NAME}")
    expect(page.locator(".verdict").last).to_contain_text("is the best of 15 candidates")
    comparison = section(page, "Against the present model")
    expect(comparison).to_contain_text(re.compile(r"The winner had \d+% less error than the present model"))
    winner = server.ok(f"/v1/jobs/{page.url.rpartition('/')[2]}")["result"]["selected"]["spec"]
    backtest = comparison.get_by_role("link", name="Open the backtest")
    first_backtest = backtest.get_attribute("href")
    page.reload()
    expect(backtest).to_have_attribute("href", first_backtest)
    if owner == "asset":
        expect_picture(page, "selection")
        inspect(page, "selection")

    press(page, "Adopt the winner")
    expect(section(page, "Diagnostics")).to_contain_text("Version 2")
    assert page.url.endswith(path)
    assert server.ok(f"/v1/models/{model_id}")["spec"] == winner


def test_each_kind_of_job_leads_with_a_verdict(page, server):
    rainy = SERIES | {"covariates": {"rain": levels(150, 5).tolist()}}
    jobs = [
        ("portmanteau", {"series": SERIES, "model": STATIC, "replications": 50}, "A pattern is left"),
        ("backtest", {"series": SERIES, "horizon": 3}, r"The model had \d+% less error than repeating"),
        ("backtest", {"series": [SERIES, {"values": [0.5]}], "horizon": 3}, "1 of 2 failed"),
        ("exploration", {"series": SERIES, "tools": ["summary", "histogram"]}, "Half of the readings lie between"),
        ("nonlinearity", {"series": SERIES, "replications": 20}, "linear"),
        ("elimination", {"series": rainy, "model": STATIC, "lags": [1]}, "of 1 covariate"),
        ("forecast", {"series": [SERIES], "horizon": 3, "thresholds": [40]}, "It succeeded"),
    ]
    for number, (kind, request, words) in enumerate(jobs):
        page.goto(f"{server.url}/#jobs/{server.submit({'kind': kind, **request})}")
        expect(headline(page)).to_contain_text(re.compile(words))
        expect(page.get_by_role("heading", level=1)).to_contain_text("2 series" if "of 2" in words else NAME)
        if number in (1, 2):
            inspect(page, f"{kind}-{number}")

    long_job = {"kind": "portmanteau", "series": SERIES, "model": STATIC, "replications": 1_000_000}
    page.goto(f"{server.url}/#jobs/{server.submit(long_job)}")
    press(page, "Cancel")
    expect(headline(page)).to_contain_text("cancelled")
    page.get_by_role("link", name="Jobs").first.click()
    expect(page.get_by_role("row").nth(1)).to_contain_text(f"Bootstrap test of {NAME}Cancelled")
    inspect(page, "jobs")
    server.ok("/v1/models", {"series": SERIES, "model": STATIC, "name": NAME})
    page.get_by_role("link", name="Models").click()
    expect(page.get_by_role("link", name=NAME).first).to_be_visible()
    inspect(page, "models")
    page.goto(f"{server.url}/#assets/absent")
    expect(page.get_by_role("alert")).to_contain_text("There is no asset 'absent'")


def test_a_doubt_about_dates_is_settled_by_a_click(page, server):
    page.goto(server.url)
    drop(page, "dates.csv", "date,level\n01/02/2024,0.5\n02/01/2024,0.6\n01/02/2025,0.7\n02/01/2025,0.7\n")
    press(page, "The month comes first")
    expect(page.get_by_role("button", name="Undo: The month comes first")).to_be_visible()
    expect(page.get_by_role("cell", name="1 Feb 2025")).to_be_visible()
