"""`auto` on weather and calendars, beside release 0.1.0 and LightGBM, which must be installed.

It takes about a quarter of an hour on two cores. `python -m benchmarks.weather parking` runs one part: see `PARTS`.
"""

import json
import sys
from collections.abc import Callable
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


def contest_row(track: str, auto: pd.DataFrame) -> list[str]:
    leaderboard = json.loads((DATA.parent / "reference/gefcom_scores.json").read_text())
    recorded = leaderboard["solar" if track == weather.SOLAR else "wind"]["scores"]
    others = [f"{recorded[name]['mean']:.5f}" for name in ("best team", "release 0.1.0")]
    return [track, f"{auto.loss.mean():.5f}", *others, f"{auto.covered.mean():.1%}", f"{auto.megabytes.max():.0f} MB"]


def lightgbm_row(track: str, auto: pd.DataFrame, lightgbm: pd.DataFrame) -> list[str]:
    both = auto.merge(lightgbm, on=["place", "month"], suffixes=("", "_peer"))
    return [
        track,
        f"{both.loss.mean():.5f}",
        f"{both.loss_peer.mean():.5f}",
        f"{(both.loss < both.loss_peer).sum()} of {len(both)}",
        f"{both.seconds.mean():.1f} s",
        f"{both.seconds_peer.mean():.1f} s",
    ]


def month_ahead() -> None:
    tracks = (weather.WIND_WITH_NEIGHBOURS, weather.WIND, weather.SOLAR)
    with ThreadPoolExecutor(2) as pool:
        lightgbm = pool.map(lambda track: measure(False, weather.month_ahead, track, "LightGBM"), tracks)
        auto = list(pool.map(lambda track: measure(False, weather.month_ahead, track, "auto"), tracks))
    headings = ["Track", "`auto`", "Best team", "Release 0.1.0", "80% covers", "Peak memory"]
    print_table("GEFCom2014, a month ahead", headings, map(contest_row, tracks, auto))
    headings = ["Track", "`auto`", "LightGBM", "`auto` wins", "Time of `auto`", "Time of LightGBM"]
    print_table("Beside LightGBM", headings, map(lightgbm_row, tracks, auto, lightgbm))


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
