"""Chromium, and what every page of the console must hold to."""

import os
import re
import shutil
from contextlib import contextmanager
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.node import node_module
from tests.support.processes import wait_for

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
def watched_page(browser, **options):
    """A page that may raise no error, break no security policy, open no alert and ask for nothing from outside."""
    page, trouble = browser.new_page(**{"viewport": WIDE, "locale": "en-GB"} | options), []
    page.on("console", lambda message: "Content Security Policy" in message.text and trouble.append(message.text))
    page.on("pageerror", trouble.append)
    page.on(
        "dialog",
        lambda dialog: (
            dialog.accept() if dialog.type == "confirm" else (trouble.append(dialog.message), dialog.dismiss())
        ),
    )
    page.on(
        "request",
        lambda request: re.match(r"(blob:)?https?://127\.0\.0\.1|data:", request.url) or trouble.append(request.url),
    )
    yield page
    page.close()
    assert not trouble


class Held:
    """Keeps the service's first answer to a matching request from the page, until it is released."""

    def __init__(self, page, pattern):
        self.page, self.caught = page, []
        self.is_armed = True
        # With `times=1`, Playwright would let the request go as soon as the route was used up.
        page.route(re.compile(pattern), self._catch)

    def _catch(self, route):
        was_armed, self.is_armed = self.is_armed, False
        if was_armed:
            self.caught.append((route, route.fetch()))
        else:
            route.fallback()

    def wait(self):
        # Playwright runs the handler only during one of its own calls.
        wait_for(lambda: self.page.evaluate("true") and self.caught, 30, 0.01)
        return self

    def release(self):
        """Returns once the page has had the answer, and time to draw it."""
        route, response = self.wait().caught[0]
        with self.page.expect_event("requestfinished", lambda request: request == route.request):
            route.fulfill(response=response)
        self.page.evaluate("async () => { for (let n = 0; n < 4; n++) await new Promise(requestAnimationFrame); }")


def fail_once(page, pattern):
    page.route(re.compile(pattern), lambda route: route.abort(), times=1)


def update(page):
    """Starts a background update at once, as coming back to the browser's tab does."""
    page.evaluate("document.dispatchEvent(new Event('visibilitychange'))")


def open_asset(page, lake, tab=None):
    page.goto(f"{lake.server.url}/#{lake.path.removeprefix('/v1/')}{f'?tab={tab}' if tab else ''}")
    expect(page.get_by_role("navigation", name="This asset")).to_be_visible()


def open_tab(page, name):
    tab = page.get_by_role("navigation", name="This asset").get_by_role("link", name=name)
    tab.click()
    expect(tab).to_have_attribute("aria-current", "page")
    expect(page.locator("main [inert]")).to_have_count(0)


def labelled(page, label):
    return page.get_by_label(label, exact=True)


def figure(page, words):
    return page.locator(".figure", has_text=words)


def headline(page):
    return page.locator(".verdict").first


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def section(page, name):
    return page.locator(f'section[aria-label="{name}"]')


def drop(page, name, content):
    transfer = page.evaluate_handle(
        """([name, bytes]) => {
            const transfer = new DataTransfer();
            transfer.items.add(new File([new Uint8Array(bytes)], name));
            return transfer;
        }""",
        [name, list(content.encode() if isinstance(content, str) else content)],
    )
    page.dispatch_event("body", "drop", {"dataTransfer": transfer})
    expect(page.get_by_role("heading", level=1)).to_have_text(name)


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
