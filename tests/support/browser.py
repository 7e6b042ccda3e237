"""Chromium, and what every page of the console must hold to."""

import os
import re
import shutil
from contextlib import contextmanager
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.node import node_module

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
WIDE, NARROW = {"width": 1280, "height": 900}, {"width": 390, "height": 800}
expect.set_options(timeout=30_000)


@contextmanager
def chromium():
    if not (program := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("chromium is absent")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=QUIET)
        yield browser
        browser.close()


@contextmanager
def watched_page(browser):
    """A page that may raise no error, open no alert and ask for nothing from outside."""
    page, trouble = browser.new_page(viewport=WIDE, locale="en-GB"), []
    page.on("pageerror", trouble.append)
    page.on(
        "dialog",
        lambda dialog: (
            dialog.accept() if dialog.type == "confirm" else (trouble.append(dialog.message), dialog.dismiss())
        ),
    )
    page.on(
        "request",
        lambda request: re.match(r"(blob:)?http://127\.0\.0\.1|data:", request.url) or trouble.append(request.url),
    )
    yield page
    page.close()
    assert not trouble


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def section(page, name):
    return page.locator(f'section[aria-label="{name}"]')


def drop(page, name, text):
    transfer = page.evaluate_handle(
        "([name, text]) => { const t = new DataTransfer(); t.items.add(new File([text], name)); return t; }",
        [name, text],
    )
    page.dispatch_event("body", "drop", {"dataTransfer": transfer})


def expect_picture(page, name):
    picture = page.get_by_role("img", name=name)
    expect(picture).to_be_visible()
    expect(picture).not_to_have_js_property("naturalWidth", 0)


def expect_chart(page):
    expect(page.locator(".chart .scatterlayer .js-line").last).to_be_attached()


def chart_traces(page):
    return {trace["name"]: trace for trace in page.evaluate("document.querySelector('.chart').data") if "name" in trace}


def inspect(page, name):
    """Wide and light, and then narrow and dark: axe finds no serious fault, and nothing sticks out.

    With BRIMCAST_TEST_SCREENSHOTS set to a folder, each is also saved there.
    """
    if not page.evaluate("'axe' in window"):
        page.evaluate(node_module("axe-core/axe.min.js").read_text())
    for viewport, theme in ((WIDE, "light"), (NARROW, "dark")):
        page.set_viewport_size(viewport)
        page.emulate_media(color_scheme=theme)
        expect(page.locator("html")).to_have_attribute("data-theme", theme)
        faults = page.evaluate("axe.run({resultTypes: ['violations']}).then((found) => found.violations)")
        serious = [fault for fault in faults if fault["impact"] in ("serious", "critical")]
        assert not [(fault["id"], [node["html"] for node in fault["nodes"][:3]]) for fault in serious], name
        assert page.evaluate("document.documentElement.scrollWidth") <= viewport["width"], name
        if folder := os.environ.get("BRIMCAST_TEST_SCREENSHOTS"):
            page.screenshot(path=Path(folder, f"{name}-{viewport['width']}.png"), full_page=True)
    page.set_viewport_size(WIDE)
    page.emulate_media(color_scheme="light")
