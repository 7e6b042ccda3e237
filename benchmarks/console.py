"""How long the console's pages take with a large fleet, beside the same pages with a small one.

python -m benchmarks.console [ASSETS]
"""

import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

from playwright.sync_api import Page

from benchmarks.common import print_table
from benchmarks.fleet.day import ASSETS_PER_BATCH, HISTORY, HORIZON, THRESHOLD, entries
from tests.support.assets import send
from tests.support.browser import chromium, watched_page
from tests.support.processes import Deployment, Server

SMALL, ROUNDS = 50, 7


def serve_fleet(stack: ExitStack, count: int) -> Server:
    folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
    server = stack.enter_context(Deployment(folder)).serve()
    # The model hardly affects these pages, so a quick one will do.
    settings = {"bounds": [0, 100], "horizon": HORIZON, "model": {"type": "barma", "ar": 1}}
    for number in range(count):
        own = {"alerts": [{"below": THRESHOLD}], "tags": [f"region {number % 20}"]}
        server.http.put(f"/v1/assets/lake-{number}", json=settings | own).raise_for_status()
    for first in range(0, count, ASSETS_PER_BATCH):
        send(server, entries(range(first, min(count, first + ASSETS_PER_BATCH)), slice(HISTORY)))
    return server


def seconds_until(page: Page, action: Callable[[], object], condition: str) -> float:
    started = time.perf_counter()
    action()
    page.wait_for_function(f"() => {condition}")
    return time.perf_counter() - started


def visit(page: Page, server: Server) -> list[float]:
    rows = "document.querySelectorAll('.sparkline').length"
    page.goto("about:blank")
    return [
        seconds_until(page, lambda: page.goto(server.url), f"{rows} === 50"),
        seconds_until(page, lambda: page.get_by_label("Search").fill("lake-49"), f"{rows} < 50"),
        seconds_until(page, page.locator(".fleet-row a").first.click, "document.querySelector('.chart .js-line')"),
    ]


def main(count: int) -> None:
    with ExitStack() as stack:
        servers = [serve_fleet(stack, size) for size in (SMALL, count)]
        page = stack.enter_context(watched_page(stack.enter_context(chromium())))
        rounds = [[visit(page, server) for server in servers] for _ in range(ROUNDS)]
    rows = []
    for index, step in enumerate(("The fleet, from a blank tab", "A search", "An asset, until its chart is drawn")):
        small, large = (statistics.median(times[which][index] for times in rounds) for which in (0, 1))
        rows.append([step, f"{small:.2f} s", f"{large:.2f} s", f"{large / small:.2f}"])
    print_table("The console", ["Page", f"{SMALL} assets", f"{count:,} assets", "Ratio"], rows)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 1000)
