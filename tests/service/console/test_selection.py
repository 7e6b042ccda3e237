"""Selecting a model, comparing it and adopting it, on PostgreSQL with Celery."""

import re

from playwright.sync_api import expect

from tests.support.assets import Lake
from tests.support.browser import expect_picture, headline, inspect, labelled, open_asset, press, section
from tests.support.models import MONTHLY, levels

NAME = "<img src=x onerror=alert(1)>"
STATIC = {"type": "barma", "ar": 0, "ma": 1}
SERIES = {"values": levels().tolist(), **MONTHLY}


def select_a_model(page):
    page.get_by_text("Options").click()
    page.get_by_label("Replications").fill("20")
    page.get_by_label("Largest order").fill("1")
    press(page, "Select a model")
    expect(page.get_by_role("heading", level=1)).to_have_text(f"Model selection of {NAME}")
    expect(page.get_by_role("button", name="Adopt the winner")).to_be_visible()
    return page.url.rpartition("/")[2]


def comparison(page):
    return section(page, "Against the present model")


def test_adopting_for_an_asset_does_not_replace_a_colleagues_model(page, colleague, celery_server):
    lake = Lake(celery_server, name=NAME, model=STATIC, unit="hm³").filled(150)
    open_asset(page, lake, "model")
    selected = celery_server.ok(f"/v1/jobs/{select_a_model(page)}")["result"]["selected"]
    assert selected["model_id"] is None
    expect(comparison(page)).to_contain_text(re.compile(r"The winner had \d+% less error than the present model"))
    assert not re.search("CRPS|EIC|Q4", " ".join(page.locator(".callout, th").all_inner_texts()))
    backtest = comparison(page).get_by_role("link", name="Open the backtest")
    first_backtest = backtest.get_attribute("href")
    page.reload()
    expect(backtest).to_have_attribute("href", first_backtest)
    expect_picture(page, "selection")
    inspect(page, "selection")

    open_asset(colleague, lake, "settings")
    colleague.get_by_text("Model, steps and time zone").click()
    colleague.get_by_role("combobox", name="Model").select_option(label="KARMA(1, 1)")
    labelled(colleague, "Unit").fill("%")
    press(colleague, "Save settings")
    expect(colleague.get_by_text("The settings are saved.")).to_be_visible()
    press(page, "Adopt the winner")
    expect(comparison(page)).to_contain_text("Someone else has changed")
    assert lake.get()["model"]["type"] == "karma"

    press(page, "Compare again")
    expect(comparison(page)).to_contain_text("Present: KARMA(1, 1)")
    press(page, "Adopt the winner")
    expect(section(page, "Diagnostics")).to_contain_text(re.compile(r"βARMA\(1, \d\)"))
    assert lake.get()["model"] == selected["spec"]


def test_adopting_for_a_stored_model_does_not_replace_a_newer_version(page, celery_server):
    model = celery_server.ok("/v1/models", {"series": SERIES, "model": STATIC, "name": NAME})["id"]
    page.goto(f"{celery_server.url}/#models/{model}")
    winner = celery_server.ok(f"/v1/jobs/{select_a_model(page)}")["result"]["selected"]["spec"]
    celery_server.ok(f"/v1/models/{model}/refit", {"model": STATIC | {"ma": 2}})
    press(page, "Adopt the winner")
    expect(comparison(page)).to_contain_text("It is now βARMA(0, 2), in version 2.")
    press(page, "Compare again")
    press(page, "Adopt the winner")
    expect(section(page, "Diagnostics")).to_contain_text("Version 3")
    assert celery_server.ok(f"/v1/models/{model}")["spec"] == winner


def test_a_cancelled_comparison_is_retried_and_its_page_outlives_a_restart(page, cluster):
    server = cluster.launch()
    [worker] = cluster.workers()
    model = server.ready().ok("/v1/models", {"series": SERIES, "model": STATIC})["id"]
    selection = server.submit({"kind": "selection", "model_id": model, "criterion": "aic", "max_ar": 1, "max_ma": 1})
    server.finished(selection)
    # With no worker, a comparison waits for as long as the test needs.
    worker.kill()
    page.goto(f"{server.url}/#jobs/{selection}")
    press(page, "Cancel")
    expect(headline(page)).to_have_text("The comparison was cancelled.")
    press(page, "Compare again")
    expect(page.get_by_role("progressbar")).to_be_visible()

    server.kill()
    expect(page.locator("#error")).to_contain_text("keeps trying")
    restarted = cluster.launch(port=server.port)
    cluster.workers()
    restarted.ready()
    expect(page.get_by_role("button", name="Adopt the winner")).to_be_visible()
    expect(page.locator("#error")).to_be_hidden()
    statuses = [job["status"] for job in restarted.ok(f"/v1/jobs?follows={selection}")["items"]]
    assert statuses == ["succeeded", "cancelled"]
