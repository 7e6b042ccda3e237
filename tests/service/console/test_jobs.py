"""A job's page: its verdict, and what it rests on."""

import re

from playwright.sync_api import expect

from tests.support.browser import NARROW, fail_once, headline, inspect, open_asset, press
from tests.support.models import MONTHLY, levels

NAME = "<img src=x onerror=alert(1)>"
STATIC = {"type": "barma", "ar": 0, "ma": 1}
SERIES = {"id": NAME, "values": levels().tolist(), **MONTHLY}


def test_each_kind_of_job_leads_with_a_verdict(page, server):
    rainy = SERIES | {"covariates": {"rain": levels(150, 5).tolist()}}
    jobs = [
        ("portmanteau", {"series": SERIES, "model": STATIC, "replications": 50}, "A pattern is left"),
        ("backtest", {"series": SERIES, "horizon": 3}, r"The model had \d+% less error than repeating"),
        ("backtest", {"series": [SERIES, {"values": [0.5]}], "horizon": 3}, "1 of 2 failed"),
        ("exploration", {"series": SERIES, "tools": ["summary", "histogram"]}, "Half of the readings lie between"),
        ("nonlinearity", {"series": SERIES, "replications": 199}, "linear"),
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


def test_too_few_replications_give_no_all_clear(page, lake):
    page.set_viewport_size(NARROW)
    for test, replications in (("Bootstrap test", "10"), ("Nonlinearity test", "99")):
        open_asset(page, lake, "model")
        page.get_by_text("Options").click()
        page.get_by_label("Replications").fill(replications)
        press(page, test)
        expect(headline(page)).to_have_text(
            f"With {replications} replications, this test could not have found anything."
        )
        expect(page.locator(".callout.good")).to_have_count(0)
        expect(page.locator(".page-head")).to_contain_text("βARMA(1, 0), version 1.")


def test_a_page_that_failed_to_load_is_tried_again_and_a_phone_shows_the_quoted_number(page, server):
    job = server.submit(
        {"kind": "portmanteau", "series": SERIES, "model": {"type": "barma", "ar": 2}, "replications": 50}
    )
    server.finished(job)
    page.set_viewport_size(NARROW)
    fail_once(page, f"v1/jobs/{job}")
    page.goto(f"{server.url}/#jobs/{job}")
    press(page, "Try again")
    quoted = re.search(r"p = ([\d.]+\d)", page.locator(".callout").first.inner_text())[1]
    cell = page.get_by_role("row").nth(1).get_by_role("cell").nth(1)
    expect(cell).to_have_text(quoted)
    box = cell.bounding_box()
    assert box["x"] + box["width"] < NARROW["width"]
    inspect(page, "bootstrap")
