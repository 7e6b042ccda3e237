"""`auto` on weather and calendars, beside release 0.1.0 and LightGBM, which must be installed.

It takes about half an hour on two cores. `python -m benchmarks.weather parking` runs one part: see `PARTS`.
"""

import json
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import pandas as pd

from benchmarks.common import DATA, print_table
from benchmarks.release import Interpreter
from benchmarks.tasks import weather


def measure(is_release: bool, function: Callable[..., Any], *arguments: object) -> pd.DataFrame:
    """Each measurement has a fresh process, so that its peak memory is its own."""
    with Interpreter(is_release) as interpreter:
        return pd.DataFrame(interpreter.call(function, *arguments))


def month_ahead_rows() -> Iterator[list[str]]:
    leaderboard = json.loads((DATA.parent / "reference/gefcom_scores.json").read_text())
    tracks = (weather.WIND, weather.WIND_WITH_NEIGHBOURS, weather.SOLAR)
    with ThreadPoolExecutor(2) as pool:
        runs = {
            (track, method): pool.submit(measure, False, weather.month_ahead, track, method)
            for track in tracks
            for method in ("auto", "LightGBM")
        }
        for (track, method), run in runs.items():
            found = run.result()
            yield [
                track if method == "auto" else "",
                "`auto`" if method == "auto" else method,
                f"{found.loss.mean():.5f}",
                f"{found[found.place % 2 == 1].loss.mean():.5f}",
                f"{found.covered.mean():.1%}" if method == "auto" else "",
                f"{found.seconds.mean():.1f} s",
                f"{found.megabytes.max():.0f} MB",
            ]
            if method == "LightGBM":
                best = leaderboard["solar" if track == weather.SOLAR else "wind"]["scores"]["best team"]["mean"]
                yield ["", "The best team (recorded)", f"{best:.5f}", "", "", "", ""]


def month_ahead() -> None:
    headings = ["Track", "Method", "Pinball loss", "Every second farm", "80% covers", "Fit and forecast", "Peak memory"]
    print_table("GEFCom2014, a month ahead", headings, month_ahead_rows())


def both_releases(function: Callable[[], Any]) -> dict[str, pd.DataFrame]:
    with ThreadPoolExecutor(2) as pool:
        ours, theirs = pool.map(measure, (False, True), (function, function))
    return {"`auto`": ours, "Release 0.1.0": theirs}


def day_ahead() -> None:
    rows = [
        [name, f"{found.crps.mean():.4f}", f"{found[found.step == 1].crps.mean():.4f}", f"{found.covered.mean():.1%}"]
        for name, found in both_releases(weather.day_ahead).items()
    ]
    print_table("Wind, a day ahead", ["Method", "CRPS", "At the first hour", "80% covers"], rows)


def parking() -> None:
    rows = []
    for name, found in both_releases(weather.parking).items():
        ratios = [
            f"{part.crps.mean() / part.earlier_weeks.mean():.2f}" for part in (found, found[found.place % 2 == 1])
        ]
        rows.append([name, f"{found.crps.mean():.4f}", *ratios, f"{found.covered.mean():.1%}"])
    rows.append(["The same hour in the last eight weeks", f"{found.earlier_weeks.mean():.4f}", "1", "1", ""])
    print_table("Car parks", ["Method", "CRPS", "Ratio", "Ratio on every second car park", "80% covers"], rows)


PARTS = {part.__name__: part for part in (parking, day_ahead, month_ahead)}

if __name__ == "__main__":
    for name in sys.argv[1:] if len(sys.argv) > 1 else PARTS:
        PARTS[name]()
